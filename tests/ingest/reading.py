"""Reading small logs that a test writes out."""

import tempfile
from pathlib import Path
from textwrap import dedent

import polars as pl
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log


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
