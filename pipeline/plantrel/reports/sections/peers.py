"""Units side by side: their main indices, their place among their like, and a heat map of their months."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from datetime import date

import polars as pl

from plantrel.common.formatting import UNDEFINED, count_text
from plantrel.common.types import Row
from plantrel.reports.charts import palette
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, bars
from plantrel.reports.charts.compact import HeatRow, heat_map
from plantrel.reports.data.review import Review
from plantrel.reports.document import Block, Chart, Section, Shown, Table, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.reports.summary.peers import describe_sources, worst_first
from plantrel.reports.summary.summary import MONEY, Summary

_MAX_BARS = 10
_HEAT_ROWS_IN_VIEW = 24
_MAX_HEAT_ROWS = 200
_FEW_ROWS = 16


def measure_columns(summary: Summary) -> list[Shown]:
    """The scorecard's indices, for a table of units, stations or types."""
    writers = {"share": words.observed_percent, "count": words.whole, "mwh": words.whole, "hours": words.whole}
    return [
        Shown(each.name + (" (MWh)" if each.unit == "mwh" else ""), each.key, writers[each.unit])
        for each in summary.measures
        if each is not MONEY
    ]


def _observed_units(review: Review) -> pl.DataFrame:
    return review.units.filter(pl.col("period_hours") > 0)


def unit_scores(summary: Summary, peers: pl.DataFrame, links: Links, max_rows: int, where: str) -> Table:
    """`where` says where to find the units past `max_rows`."""
    review, rate = summary.review, summary.forced_rate
    ranks = peers.select("unit_id", rank=f"{rate.key}_rank", peers=pl.col(rate.key).count().over("peer_group"))
    units = worst_first(_observed_units(review).join(ranks, on="unit_id", how="left", maintain_order="left"))
    rows = units.head(max_rows).to_dicts()

    def name(row: Row) -> str:
        return words.unit_label(row, with_station=review.station_count > 1)

    def place(row: Row) -> str:
        return f"{row['rank']:,} of {row['peers']:,}" if row["rank"] and row["peers"] > 1 else UNDEFINED

    columns = [
        Shown("Unit", name, align="prose", href=lambda row: links.unit(row["unit_id"])),
        *([Shown("MW", "capacity_mw")] if words.any_of(rows, "capacity_mw") else []),
        *(replace(each, href=lambda row: links.rows(row["unit_id"])) for each in measure_columns(summary)),
    ]
    note = words.left_out(len(rows), units.height, "units", where)
    if any(row["rank"] and row["peers"] > 1 for row in rows):
        columns.append(Shown(f"Place by {rate.name}", place))
        note = f"The place is among the fleet's units of the same type, and 1 is the best. {note}"
    return tabulate("Units, the worst first", rows, columns, note.strip(), sortable=len(rows) > _FEW_ROWS)


def peer_chart(summary: Summary, peers: pl.DataFrame, links: Links) -> list[Block]:
    """The units with the highest forced outage rates, beside the median of their like and their class average."""
    review, rate = summary.review, summary.forced_rate
    own = peers.join(review.units, on="unit_id", how="semi", maintain_order="left").drop_nulls(rate.key)
    rows = own.sort(rate.key, descending=True, maintain_order=True).head(_MAX_BARS).to_dicts()
    drawn = [
        Bar(
            words.unit_label(row, with_station=review.station_count > 1), row[rate.key], href=links.unit(row["unit_id"])
        )
        for row in rows
    ]
    medians = {row["peer_group"]: row for row in rows if row["peers"] > 1}
    for group, row in medians.items():
        like = count_text(row["peers"], "unit") + ("" if row["unit_type"] is None else f", {group}")
        drawn.append(Bar(f"Median of {like}", row[f"{rate.key}_peer_median"], colour=palette.RULE))
    classes = {row["benchmark"]: row for row in rows if row[f"benchmark_{rate.key}"] is not None}
    drawn += [Bar(name, row[f"benchmark_{rate.key}"], colour=palette.ORANGE) for name, row in classes.items()]
    if len(drawn) < 2 or not any(bar.value for bar in drawn):
        return []
    notes = [words.left_out(len(rows), own.height, "units, those with the highest rates", "tables/peers.csv has all")]
    if sources := describe_sources((row["benchmark_years"], row["benchmark_source"]) for row in classes.values()):
        notes.append(f"Class averages: {sources}.")
    picture = bars(drawn, Axis(rate.name, percent=True))
    return [Chart(f"{rate.name} among units of the same type", picture, " ".join(notes).strip())]


def unit_heat_map(review: Review, links: Links, max_rows: int = _MAX_HEAT_ROWS) -> list[Block]:
    """The worst units in view, and more of them folded."""
    periods = review.trend["period"].to_list()
    if len(periods) < 2 or (units := _observed_units(review)).is_empty():
        return []
    shown = worst_first(units).head(max_rows)
    cells: dict[str, dict[str, float | None]] = defaultdict(dict)
    trend = review.unit_trend.join(shown, on="unit_id", how="semi")
    for unit_id, period, value in trend.select(
        "unit_id", "period", pl.coalesce("equivalent_availability", "availability")
    ).iter_rows():
        cells[unit_id][period] = value
    rows = [
        HeatRow(
            words.unit_label(unit, with_station=review.station_count > 1),
            cells[unit["unit_id"]],
            links.unit(unit["unit_id"]),
        )
        for unit in shown.iter_rows(named=True)
    ]
    by_day = review.trend_grain == "day"
    columns = {
        key: f"{date.fromisoformat(key if by_day else key + '-01'):{'%d %b' if by_day else '%b %Y'}}" for key in periods
    }
    title = (
        f"EAF by unit and {review.trend_grain}, the worst first" if len(rows) > 1 else f"EAF by {review.trend_grain}"
    )
    note = words.left_out(len(rows), units.height, "units", "tables/indices_by_month.csv has all")
    if any(len(row.availability) < len(periods) or None in row.availability.values() for row in rows):
        title += "; blank where a unit was not counted"
    first, rest = rows[:_HEAT_ROWS_IN_VIEW], rows[_HEAT_ROWS_IN_VIEW:]
    if not rest:
        return [Chart(title, heat_map(first, columns, title), note)]
    more = Section(
        f"The heat map of {count_text(len(rest), 'more unit')}",
        [Chart("", heat_map(rest, columns, title), note)],
        folded=True,
    )
    return [Chart(title, heat_map(first, columns, title)), more]
