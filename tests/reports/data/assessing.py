"""Assessments of records written in a line each, and of the example."""

from contextlib import contextmanager

from plantrel.api.direct_files import analyse_logs, in_memory
from plantrel.config.settings import load_settings
from plantrel.reports.data.assessment import estimate_fleet
from plantrel.workspace.assessment import solve_models
from tests.timeline.building import observed, window


def settings_of(capacities, end=1000, **station):
    """The station S, with a unit of each capacity."""
    units = [{"name": str(number), "capacity_mw": mw} for number, mw in enumerate(capacities, 1)]
    return window(end=end, stations=[{"name": "S", "units": units, **station}])


def assess(con, settings, workspace, period=None, **more):
    return solve_models(con, estimate_fleet(con, settings, period, workspace), workspace, **more)


def station_of(records, settings, **more):
    with observed(records, settings, **more) as (con, _):
        (station,) = assess(con, settings, None).stations
    return station


def assessed(records, settings, period=None, workspace=None, **more):
    with observed(records, settings) as (con, _):
        return assess(con, settings, workspace, period, **more)


@contextmanager
def example(repository):
    settings = load_settings(repository)
    analysis = analyse_logs(sorted((repository / "raw_data").glob("*logbook*")), settings)
    with in_memory(analysis.timeline, analysis.log) as con:
        yield con, settings
