"""A period beside earlier ones and its targets, and what late data changed in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import polars as pl

from plantrel.common.formatting import UNDEFINED, count_text, hours, list_text, number, percent
from plantrel.common.periods import Period
from plantrel.common.types import Row
from plantrel.config.stations import Targets
from plantrel.reports.data.calendar import LAST_TWELVE_MONTHS, Levels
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
_AT_LEAST = ("availability", "equivalent_availability")


def period_title(period: Period) -> str:
    return f"{period.first_day:%B %Y}" if period.grain == "month" else period.label


def movement(own: Row, others: Mapping[str, Levels], station: str) -> list[Text]:
    """How the station's availability has moved from the periods before."""
    earlier = ((name, _observed(each.stations.filter(station=station))) for name, each in others.items())
    before = [(name, row["availability"]) for name, row in earlier if row and name != LAST_TWELVE_MONTHS]
    if not before or own["availability"] is None:
        return []
    points = 100 * (own["availability"] - before[0][1])
    lead = f"{'Up' if points > 0 else 'Down'} {abs(points):.2f} points on" if abs(points) >= 0.005 else "Level with"
    return [
        Text(
            f"Availability was {list_text([f'{percent(value)} in {name}' for name, value in before])}.",
            f"{lead} {before[0][0]}.",
        )
    ]


def comparison(
    heading: str, own: Row, others: Mapping[str, Levels], station: str | None, targets: Targets
) -> list[Block]:
    """A station's figures, or the fleet's, beside those of other periods and beside its targets."""
    aims = {key: aim for key, aim in targets.model_dump(by_alias=True).items() if aim is not None}
    if not others and not aims:
        return []
    earlier = [
        _observed(each.fleet if station is None else each.stations.filter(station=station)) for each in others.values()
    ]
    rows = []
    for key, (name, write) in _FIGURES.items():
        says_nothing = all(
            each.get(key) in (None, each.get(_SAME_WITHOUT_DERATINGS.get(key, ""))) for each in (own, *earlier)
        )
        if key not in aims and (not others or says_nothing):
            continue
        cells = [Cell(name), Cell(write(own[key]))]
        cells += [Cell(write(each.get(key))) for each in earlier]
        if aims:
            cells += _against(own[key], aims.get(key), at_least=key in _AT_LEAST)
        rows.append(cells)
    headings = [
        Heading("", "name"),
        *map(Heading, (heading, *others)),
        *([Heading("Target"), Heading("", "name")] if aims else []),
    ]
    title = "Compared with " + list_text((["earlier periods"] if others else []) + (["the targets"] if aims else []))
    note = "A column of dashes is a period outside the window." if not all(earlier) else ""
    return [Table(title, headings, rows, note)]


def _observed(rows: pl.DataFrame) -> Row:
    return next(rows.filter(pl.col("period_hours") > 0).iter_rows(named=True), {})


def _against(value: float | None, aim: float | None, *, at_least: bool) -> list[Cell]:
    if aim is None:
        return [Cell(""), Cell("")]
    target = Cell(f"{'≥' if at_least else '≤'} {percent(aim)}")
    if value is None:
        return [target, Cell(UNDEFINED)]
    return [
        target,
        Cell("Met", tone="good") if (value >= aim if at_least else value <= aim) else Cell("Missed", tone="error"),
    ]


def change_blocks(changes: Sequence[FigureChange], timezone: str) -> list[Block]:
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
    rows = [asdict(change) for change in changes[:_MAX_CHANGES]]
    note = words.left_out(len(rows), len(changes), "changes", "the tables hold the present figures")
    return [
        Text(text, "This report replaces an earlier one.", "warning"),
        tabulate("What changed", rows, columns, note),
    ]
