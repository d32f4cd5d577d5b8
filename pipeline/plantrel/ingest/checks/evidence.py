"""The first rows of a table, read by its mapping as it now stands, for the checks to test."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.cells import clean_cells
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.timestamps import ORDERS, WALL_CLOCK, read_stamps
from plantrel.ingest.records.spans import read_time_columns
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.selection import complete_dates

_TIME_FIELDS = ("start", "start_time", "end", "end_time", "period", "year", "month")


class Evidence:
    def __init__(self, mapping: Mapping, rows: int = 500) -> None:
        self.mapping = mapping
        self.height = min(rows, mapping.columns[0].values.len())
        self._times: dict[tuple[object, ...], tuple[pl.DataFrame, str]] = {}

    def texts(self, column: Column | None) -> pl.Series:
        """A column's cells, trimmed and null where empty; all null if there is no such column."""
        if column is None:
            return pl.repeat(None, self.height, dtype=pl.String, eager=True)
        return column.values.head(self.height).cast(pl.String).str.strip_chars().replace("", None)

    def field(self, name: str) -> pl.Series:
        return self.texts(self.mapping.fields.get(name))

    def numbers(self, column: Column | None) -> pl.Series:
        return read_numbers(self.texts(column), self.mapping.options.decimal or ".")

    def wall_clock(self, column: Column) -> pl.Series:
        """A column of dates, in the order of day and month that fits the start and end."""
        return read_stamps(self.texts(column)).wall_clock[self._read_times()[1]]

    def rows(self, **more: pl.Series) -> pl.DataFrame:
        """The rows that have a start: `unit` with its station, wall-clock `start` and `end`, `hours` and `more`."""
        unit = self.field("station").fill_null("") + "/" + self.field("unit").fill_null("")
        hours = (pl.col("end") - pl.col("start")).dt.total_seconds() / 3600
        return self._read_times()[0].with_columns(unit=unit, hours=hours, **more).drop_nulls("start")

    def _read_times(self) -> tuple[pl.DataFrame, str]:
        fields = {name: self.mapping.fields[name] for name in _TIME_FIELDS if name in self.mapping.fields}
        key = tuple((name, column.position) for name, column in fields.items())
        if key not in self._times:
            cells = complete_dates(pl.DataFrame({name: each.values.head(self.height) for name, each in fields.items()}))
            stamps, _ = read_time_columns(TableContext(clean_cells(cells), self.mapping.source, self.mapping.options))
            told = self.mapping.options.date_order
            orders = [told] if told else ["dmy"] if stamps["start"].one_reading else ORDERS
            nothing = pl.repeat(None, self.height, dtype=WALL_CLOCK, eager=True)
            readings = {
                order: pl.DataFrame(
                    {edge: stamps[edge].wall_clock[order] if edge in stamps else nothing for edge in ("start", "end")}
                )
                for order in orders
            }
            order = max(readings, key=lambda each: _plausibility(readings[each])) if len(orders) > 1 else orders[0]
            self._times[key] = readings[order], order
        return self._times[key]


def _plausibility(times: pl.DataFrame) -> tuple[int, ...]:
    """The likeliest order reads most dates, and puts them closest together."""
    start, end = pl.col("start"), pl.col("end")
    span = (pl.max_horizontal(start.max(), end.max()) - start.min()).dt.total_seconds().fill_null(0)
    return times.select(read=start.count() + end.count(), closeness=-span).row(0)


def share_of(rows: pl.DataFrame, test: pl.Expr) -> float:
    """The share of the rows that pass, among those for which the test is not null; 0 if there are none."""
    return float(rows.select(test.mean()).item() or 0)


def overlaps_earlier(*keys: str) -> pl.Expr:
    """Whether a row starts before the end of an earlier one with the same `keys`."""
    return (pl.col("start") < pl.col("end").cum_max().shift().over(keys, order_by="start")).fill_null(False)
