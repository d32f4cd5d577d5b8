"""Timelines from records written in a line each, with times in hours from the start of 2024."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from plantrel.api.direct_files import in_memory
from plantrel.config.settings import Settings
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.windows import unit_windows
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS
from plantrel.timeline.build import build_timeline
from plantrel.workspace.prepare import prepare_log

ORIGIN = datetime(2024, 1, 1, tzinfo=UTC)


def at(hours):
    return None if hours is None else ORIGIN + timedelta(seconds=round(hours * 3600))


def record(start, end, type="forced", **fields):
    return {"file": "log.csv", "station": "S", "unit": "1", "start": at(start), "end": at(end), "type": type, **fields}


def window(start=0, end=1000, **keys):
    return Settings(start=at(start), end=at(end), **keys)


def log_of(records, settings, listings=(), performance=()):
    numbered = [{"line": line, **each} for line, each in enumerate(records, 2)]
    log = Log(
        RECORDS.from_rows(numbered),
        listings=LISTINGS.from_rows(listings),
        performance=PERFORMANCE.from_rows(performance),
    )
    return prepare_log(log, settings, None)


def timeline_of(records, settings=None, **more):
    settings = settings or window()
    log = log_of(records, settings, **more)
    return build_timeline(log.records, log.listings, settings)


@contextmanager
def observed(records, settings=None, period=None, **more):
    settings = settings or window()
    log = log_of(records, settings, **more)
    with in_memory(build_timeline(log.records, log.listings, settings), log) as con:
        yield con, unit_windows(con, settings, period)


def indices(records, settings=None, period=None, **more):
    with observed(records, settings, period, **more) as (con, windows):
        return unit_indices(con, windows).to_dicts()


def only_unit(records, settings=None, **more):
    (row,) = indices(records, settings, **more)
    return row
