"""How sure a station's figures are, what next year may bring, and how its repairs behave."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from plantrel.adequacy.diagnostics import Diagnostics
from plantrel.adequacy.short_term import ShortTerm
from plantrel.common.formatting import count_text, number, percent
from plantrel.estimate.stats.dependence import TOGETHER_HOURS, Dependence
from plantrel.estimate.stats.forecast import COVERAGE, MIN_UNIT_YEARS, Backtest, Forecast
from plantrel.estimate.stats.intervals import Range
from plantrel.models.result import Steady
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.diagnostics.fits import pooled_blocks
from plantrel.reports.diagnostics.risk import level_blocks
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Heading, Section, Table, Text
from plantrel.reports.sections.words import left_out, unit_name

_IN_TEN = f"{COVERAGE * 10:.0f} years in 10"
_MAX_UNITS_LISTED = 40


def diagnostic_sections(
    evidence: Diagnostics,
    steady: Steady,
    confidence: float,
    state_title: Callable[[str], str],
    *,
    trends: bool,
) -> list[Section]:
    """A section for each question. `steady` is the textbook model's."""
    sections: dict[str, list[Block]] = {
        "How sure the figures are": [
            *_intervals(evidence, steady, confidence),
            *_dependence(evidence.dependence),
        ],
        "Deratings in the fitted model": [*level_blocks(evidence.risk)],
        "Trends and repair times": (
            [
                *pooled_blocks(evidence, state_title),
                *_short_term(evidence.short_term if evidence.criterion_is_set else None),
            ]
            if trends
            else []
        ),
    }
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def _between(ends: Range, write: Callable[[float], str] = lambda value: number(value, 3)) -> str:
    return f"{write(ends.low)} to {write(ends.high)}"


def _intervals(evidence: Diagnostics, steady: Steady, confidence: float) -> Iterator[Block]:
    sure = evidence.uncertainty
    if not sure.lolp.high:
        return
    if not sure.is_bounded:
        yield Text(
            f"The mean time to repair is too uncertain for {sure.unbounded_units} of the units. The estimates could be "
            "far off in either direction, and a longer log would narrow them.",
            "Too few repairs to bound the station's figures.",
        )
        return
    figures = [
        Figure("Availability of units", _between(sure.unit_availability, percent), "their mean"),
        Figure(
            "Station availability", _between(sure.availability, percent), f"estimate {percent(steady.availability)}"
        ),
        Figure(
            "Loss-of-load probability",
            _between(sure.lolp, partial(number, digits=3)),
            f"estimate {number(steady.lolp, 3)}",
        ),
    ]
    meaning = "They are for the long run, and carry the uncertainty of the rates. They are the textbook model's."
    yield Figures(
        figures if evidence.criterion_is_set else figures[:1],
        remarks=[Text(meaning, f"{confidence * 100:g} % intervals.")],
    )


def _dependence(dependence: Dependence | None) -> Iterator[Block]:
    if dependence is None:
        return
    at_once, while_out = dependence.at_once, dependence.while_out
    counts = (
        f"Pairs of failures within {TOGETHER_HOURS:g} hour of each other: {at_once.observed:,}, where chance gives "
        f"{number(at_once.expected, 2)}. Failures while another unit was out: {while_out.observed:,}, where chance "
        f"gives {number(while_out.expected, 2)} (p = {number(dependence.p_value, 2)})."
    )
    if dependence.is_significant:
        yield Text(
            f"{counts} Look for shared plant, or a shared cause.",
            "The units fail together more than chance allows.",
            "warning",
        )
    else:
        yield Text(
            f"{counts} The test cannot rule out a shared cause.",
            "The units fail together no more often than chance allows.",
        )


def _short_term(risk: ShortTerm | None) -> Iterator[Block]:
    if risk is None:
        return
    series = [
        Series("fitted repair times", risk.hours, risk.fitted_lolp),
        Series("exponential repair times", risk.hours, risk.exponential_lolp),
    ]
    day = risk.hours.index(24)
    note = (
        f"After 24 hours the risk is {number(risk.fitted_lolp[day], 2)} with the fitted repair times, and "
        f"{number(risk.exponential_lolp[day], 2)} with a constant repair rate. Independent forced outages only."
    )
    svg = curves(series, Axis("Hours from all units up"), Axis("Loss-of-load probability"))
    yield Chart("The risk of the next two days", svg, note)


def next_year_blocks(evidence: Diagnostics) -> Iterator[Block]:
    if evidence.next_year is None:
        if evidence.forced_years:
            yield Text("A forecast takes half a year of history, of these units or of like ones.", "Not enough data.")
        return
    yield _forecasts(evidence.next_year.forecasts)
    if (years := evidence.next_year.unit_years) < MIN_UNIT_YEARS:
        text = f"With only {count_text(years, 'unit-year')} to go by, the ranges lean on other fleets' spread."
        yield Text(text, "Little history.", "note")
    yield from _backtest(evidence.next_year.backtest)


def _forecasts(forecasts: tuple[Forecast, ...]) -> Table:
    units = [
        [
            Cell("All units" if each.unit is None else unit_name(each.unit)),
            Cell(number(each.median_hours, 2)),
            Cell(_between(each.hours, _whole_hours)),
        ]
        for each in forecasts
    ]
    whole = units.pop() if forecasts[-1].unit is None else []
    note = (
        "Each unit's past years are drawn toward those of like units in the workspace. A total is forecast on its own."
    )
    headings = [Heading("Unit", "name"), Heading("A typical year (h)"), Heading(f"{_IN_TEN} (h)")]
    cut = left_out(min(len(units), _MAX_UNITS_LISTED), len(units), "units", "tables/forecasts.csv has all")
    note = f"{note} {cut}".strip()
    return Table(
        "Forced outage hours to expect",
        headings,
        units[:_MAX_UNITS_LISTED],
        note,
        total=whole if len(units) > 1 else (),
    )


def _whole_hours(hours: float) -> str:
    return number(hours, 2) if hours >= 0.05 else "0"


def _backtest(test: Backtest | None) -> Iterator[Block]:
    if test is None:
        yield Text("A backtest takes two years of history, so these ranges are untested.", "No backtest.")
        return
    yield _verdict(test)
    rows = [
        [
            Cell(f"{trial.start:%Y-%m} to {trial.end:%Y-%m}"),
            Cell(unit_name(trial.forecast.unit or "")),
            Cell(_between(trial.forecast.hours, _whole_hours)),
            Cell(_whole_hours(trial.observed_hours)),
            Cell("inside")
            if trial.held
            else Cell("above" if trial.observed_hours > trial.forecast.hours.high else "below", tone="warning"),
        ]
        for trial in test.trials[-5 * _MAX_UNITS_LISTED :]
    ]
    headings = [
        Heading("Year", "name"),
        Heading("Unit", "name"),
        Heading("Forecast (h)"),
        Heading("Observed (h)"),
        Heading("Result", "name"),
    ]
    yield Section("The backtest year by year", [Table("", headings, rows)], folded=True)


def _verdict(test: Backtest) -> Text:
    score = (
        f"Forecast from the earlier years alone, the range held {test.held} of {len(test.trials)} unit-years "
        f"({test.held / len(test.trials) * 100:.0f} %), where it should hold {COVERAGE * 100:.0f} %."
    )
    if test.is_poor:
        return Text(f"{score} Do not rely on the ranges above.", "The backtest is poor.", "warning")
    return Text(f"{score} That is within what chance allows.", "Backtest.")
