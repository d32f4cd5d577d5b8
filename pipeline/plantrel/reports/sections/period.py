"""A period beside earlier ones, and what late data changed in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from plantrel.common.formatting import count_text, hours, number, percent
from plantrel.common.periods import Period
from plantrel.common.types import Row
from plantrel.reports.data.calendar import Levels
from plantrel.reports.document import Block, Cell, Heading, Shown, Table, Text, format_value, tabulate
from plantrel.reports.sections import words
from plantrel.schema.operations import FigureChange

_MAX_CHANGES = 300
_FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "availability": ("Availability", percent),
    "equivalent_availability": ("Equivalent availability", percent),
    "for": ("Forced outage rate, FOR", percent),
    "efor": ("Equivalent forced outage rate, EFOR", percent),
    "failures": ("Failures", format_value),
    "forced_outage_hours": ("Forced outage hours", hours),
    "scheduled_outage_hours": ("Scheduled outage hours", hours),
    "mttr_hours": ("Mean time to repair (h)", words.brief),
    "lost_mwh": ("Energy lost (MWh)", words.whole),
    "period_hours": ("Unit hours in the period", words.whole),
}
_SAME_WITHOUT_DERATINGS = {"equivalent_availability": "availability", "efor": "for"}


def period_title(period: Period) -> str:
    return f"{period.first_day:%B %Y}" if period.grain == "month" else period.label


def comparison(heading: str, own: Row, others: Mapping[str, Levels], station: str) -> list[Block]:
    """A station's hours and indices beside those of other periods."""
    if not others:
        return []
    earlier = [
        next(each.stations.filter(pl.col("period_hours") > 0, station=station).iter_rows(named=True), {})
        for each in others.values()
    ]
    rows = [
        [Cell(name), *(Cell(write(each.get(key))) for each in (own, *earlier))]
        for key, (name, write) in _FIGURES.items()
        if any(each.get(key) not in (None, each.get(_SAME_WITHOUT_DERATINGS.get(key, ""))) for each in (own, *earlier))
    ]
    note = "A column of dashes is a period outside the window." if not all(earlier) else ""
    return [
        Table("Compared with earlier periods", [Heading("", "name"), *map(Heading, (heading, *others))], rows, note)
    ]


def change_blocks(changes: Sequence[FigureChange], timezone: str, max_rows: int = _MAX_CHANGES) -> list[Block]:
    """A notice, and then a table."""
    if not changes:
        return []

    def written(side: str) -> Callable[[Row], str]:
        return lambda row: (
            _FIGURES.get(row["figure"], ("", number))[1](row[side])
            if row["figure"] != "failures"
            else number(row[side])
        )

    columns = [
        Shown("Station", "station", words.station_name, "prose"),
        Shown("Unit", "unit", words.unit_name, "name"),
        Shown(
            "Figure",
            "figure",
            lambda key: _FIGURES[key][0] if key in _FIGURES else key.replace("_", " ").capitalize(),
            "prose",
        ),
        Shown("As reported", written("before")),
        Shown("Now", written("after")),
    ]
    issued = words.moment(max(change.reported_at for change in changes), timezone)
    text = f"{count_text(len(changes), 'figure')} changed since the issue of {issued}, through later data or settings."
    rows = [asdict(change) for change in changes[:max_rows]]
    note = words.left_out(len(rows), len(changes), "changes", "the tables hold the present figures")
    return [
        Text(text, "This report replaces an earlier one.", "warning"),
        tabulate("What changed", rows, columns, note),
    ]
