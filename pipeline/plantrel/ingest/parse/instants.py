"""One column of dates and times as instants, for tables that have no start and end to compare."""

from __future__ import annotations

import polars as pl

from plantrel.config.reading import ReadOptions
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.date_order import date_order
from plantrel.ingest.parse.timestamps import read_stamps
from plantrel.ingest.parse.zones import localise
from plantrel.ingest.source import Source


def instants_of(cells: pl.DataFrame, field: str, source: Source, options: ReadOptions) -> pl.Series:
    """`cells[field]` in UTC, null where unreadable. `cells` has `line`, and may have `station` and `<field>_time`."""
    return read_instants(TableContext(cells, source, options), field)


def read_instants(context: TableContext, field: str) -> pl.Series:
    """As `instants_of`, leaving in the context what was decided about the date order and the zone."""
    stamps = read_stamps(context.cells[field], context.cells.get_column(f"{field}_time", default=None))
    order = date_order({field: stamps}, context)
    return localise(stamps.wall_clock[order], stamps.zones, field, context).at.alias(field)
