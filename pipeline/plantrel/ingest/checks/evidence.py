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
        self._texts: dict[Column | None, pl.Series] = {}
        self._numbers: dict[Column | None, pl.Series] = {}
        self._rows: dict[tuple[object, ...], pl.DataFrame] = {}

    def texts(self, column: Column | None) -> pl.Series:
        """A column's cells, trimmed and null where empty; all null if there is no such column."""
        if column not in self._texts:
            cells = column.values.head(self.height) if column else pl.Series([None] * self.height)
            self._texts[column] = pl.Series(
                [(cell or "").strip() or None for cell in cells.cast(pl.String).to_list()], dtype=pl.String
            )
        return self._texts[column]

    def field(self, name: str) -> pl.Series:
        return self.texts(self.mapping.fields.get(name))

    def numbers(self, column: Column | None) -> pl.Series:
        if column not in self._numbers:
            texts, decimal = self.texts(column), self.mapping.options.decimal or "."
            self._numbers[column] = read_numbers(texts, decimal) if column else texts.cast(pl.Float64)
        return self._numbers[column]

    def wall_clock(self, column: Column) -> pl.Series:
        """A column of dates, in the order of day and month that fits the start and end."""
        return read_stamps(self.texts(column)).wall_clock[self._read_times()[1]]

    def rows(self, **more: pl.Series) -> pl.DataFrame:
        """The rows that have a start: `unit` with its station, wall-clock `start` and `end`, `hours` and `more`."""
        key = tuple(map(self.mapping.fields.get, ("station", "unit", *_TIME_FIELDS)))
        if key not in self._rows:
            unit = pl.concat_str(self.field("station"), pl.lit("/"), self.field("unit"), ignore_nulls=True)
            hours = (pl.col("end") - pl.col("start")).dt.total_seconds() / 3600
            self._rows[key] = self._read_times()[0].with_columns(unit=unit, hours=hours)
        rows = self._rows[key].hstack([column.alias(name) for name, column in more.items()])
        return rows.drop_nulls("start") if rows["start"].has_nulls() else rows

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
