"""What the planning functions give: the planner's results, which here also show themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from plantrel.common.formatting import number, percent
from plantrel.common.types import Row
from plantrel.planning import outlook, overhauls, spares
from plantrel.reports.display import Displayed, View

if TYPE_CHECKING:
    from plantrel.reports.document import Chart

_MAX_BARS = 12


@dataclass(frozen=True, repr=False)
class Plan(Displayed, overhauls.Plan):
    """An overhaul schedule, and its risk week by week."""

    def _view(self) -> View:
        risk = (
            f"EENS {number(self.load.eens_mwh)} MWh, against {number(self.eens_mwh_without_jobs)} MWh with no jobs. "
            f"LOLE {number(self.load.lole_hours)} h."
        )
        notes = [risk, self.method_in_words, *self.breaches, *self.notes]
        return View(_title("Overhaul plan", self.name), "schedule", notes=notes)

    def _charts(self) -> Sequence[Chart]:
        return [_line_chart("Week", "EENS (MWh a week)", {"": [(each.week, each.eens_mwh) for each in self.weeks]})]


@dataclass(frozen=True, repr=False)
class Outlook(Displayed, outlook.Outlook):
    """The risk of the next week by the hour, and of the next year by the week."""

    def _view(self) -> View:
        from plantrel.reports.document import Shown, tabulate

        spans = {"Next week": self.weeks[:1], "Next 4 weeks": self.weeks[:4], "Next year": self.weeks}
        keys = ("lole_hours", "eens_mwh")
        rows = [
            {"span": name} | {key: sum(getattr(week, key) for week in weeks) for key in keys}
            for name, weeks in spans.items()
        ]
        columns = [Shown("", "span", align="name"), Shown("LOLE (h)", "lole_hours"), Shown("EENS (MWh)", "eens_mwh")]
        title = _title("Outlook", self.name) + (f", from {self.start:%Y-%m-%d %H:%M %Z}" if self.start else "")
        notes = [f"The loss-of-load probability in the next hour is {percent(self.hours[0].lolp)}.", *self.notes]
        return View(title, "weeks", notes=notes, table=tabulate("", rows, columns))

    def _charts(self) -> Sequence[Chart]:
        return [
            _line_chart("Hour", "Loss-of-load probability", {"": [(each.hour, each.lolp) for each in self.hours]}),
            _line_chart("Week", "EENS (MWh a week)", {"": [(each.week, each.eens_mwh) for each in self.weeks]}),
        ]


@dataclass(frozen=True, repr=False)
class SparesAdvice(Displayed, spares.SparesAdvice):
    """The energy lost, and the cost, with each number of spares and crews."""

    def _view(self) -> View:
        columns = ("spares", "crews", "incapability_factor", "lost_mwh_per_year", "cost_per_year", "best")
        verdict = self.verdict or "For costs and the best choice, give `energy_per_mwh` and `spare_per_year`."
        return View(f"{_title('Spares and crews', self.name)}. {verdict}", "choices", columns, self.notes)

    def _charts(self) -> Sequence[Chart]:
        lines: dict[str, list[tuple[float, float]]] = {}
        for each in self.choices:
            value = each.lost_mwh_per_year if each.cost_per_year is None else each.cost_per_year
            lines.setdefault(f"Crews: {each.crews}", []).append((each.spares, value))
        return [_line_chart("Spares", "Cost a year" if self.best else "Lost MWh a year", lines, "line")]


class CauseRanking(Displayed, list[dict[str, Any]]):
    """A list with a dict for each station and state."""

    def _view(self) -> View:
        columns = ("station", "state", "events", "hours_lost_per_year", "hours_won_per_year", "mwh_won_per_year")
        return View("What halving each cause would win back", "causes", columns)

    def _tables(self) -> dict[str, list[Row]]:
        return {"causes": list(self)}

    def _charts(self) -> Sequence[Chart]:
        from plantrel.reports.charts.axes import Axis
        from plantrel.reports.charts.bars import Bar, bars
        from plantrel.reports.charts.svg import HALF_WIDTH
        from plantrel.reports.document import Chart

        gains = [Bar(f"{row['station']} {row['state']}".strip(), row["hours_won_per_year"] or 0.0) for row in self]
        largest = sorted(gains, key=lambda bar: -bar.value)[:_MAX_BARS]
        return [Chart("", bars(largest, Axis("Hours won a year"), width=HALF_WIDTH))] if largest else []


def _title(what: str, name: str) -> str:
    return f"{what} for {name}" if name else what


def _line_chart(
    across: str, up: str, lines: dict[str, list[tuple[float, float]]], style: Literal["line", "steps"] = "steps"
) -> Chart:
    from plantrel.reports.charts.axes import Axis
    from plantrel.reports.charts.curves import Series, curves
    from plantrel.reports.charts.svg import HALF_WIDTH
    from plantrel.reports.document import Chart

    series = [Series(name, [x for x, _ in line], [y for _, y in line], style=style) for name, line in lines.items()]
    return Chart("", curves(series, Axis(across), Axis(up), width=HALF_WIDTH))
