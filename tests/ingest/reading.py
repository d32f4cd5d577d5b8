"""Reading small logs that a test writes out."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from textwrap import dedent

import polars as pl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.config.settings import Settings
from plantrel.ingest.logs import read_log
from plantrel.workspace.questions import measure_log


def read(content, name="log.csv", **options):
    """The log in some bytes, or in indented text. Times are in UTC unless a zone is given."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(dedent(content).lstrip("\n").encode() if isinstance(content, str) else content)
        return read_log(path, ReadOptions(**{"timezone": "UTC", **options}))


def refusal(content, name="log.csv", **options):
    with pytest.raises(PlantrelError) as raised:
        read(content, name, **options)
    assert raised.value.file.startswith(name)
    assert raised.value.remedy
    return raised.value


def rows(log, *columns):
    """These columns of the records, with times as text in UTC; `hours` is the time from start to end."""
    records = log.records.with_columns(hours=(pl.col("end") - pl.col("start")).dt.total_seconds() / 3600)
    chosen = records.with_columns(pl.col("start", "end", "reported_at").dt.strftime("%Y-%m-%d %H:%M")).select(columns)
    return chosen.rows() if len(columns) > 1 else chosen.to_series().to_list()


def found(log):
    """Each finding's rule and line."""
    return log.findings.select("rule", "line").rows()


def totals(log, capacity_mw=None):
    """The log's totals that are not zero, under short names: units, forced, scheduled, reserve, derated, mwh, rows."""
    effect = asdict(measure_log(log, Settings(capacity_mw=capacity_mw)))
    short = {"equivalent_derated_hours": "derated", "lost_mwh": "mwh"}
    return {short.get(name, name.split("_")[0]): total for name, total in effect.items() if total}


def asked(outcome):
    """The rules of the questions of a log or a refusal."""
    return [question.rule for question in outcome.questions]


def answered(content, outcome, choice, **options):
    """The log once the first question has been answered with this choice."""
    return read(content, by_headers=[outcome.questions[0].answer(choice)], **options)
