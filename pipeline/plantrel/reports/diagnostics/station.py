"""How sure a station's figures are, what next year may bring, and the models that drop an assumption."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from plantrel.adequacy.diagnostics import Diagnostics
from plantrel.adequacy.short_term import ShortTerm
from plantrel.adequacy.variants import CommonCause, MultiState
from plantrel.common.formatting import UNDEFINED, number, percent
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.estimate.stats.dependence import TOGETHER_HOURS, Dependence
from plantrel.estimate.stats.forecast import COVERAGE, Backtest, Forecast
from plantrel.estimate.stats.intervals import Range
from plantrel.models.result import Steady
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.diagnostics.fits import pooled_blocks
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Heading, Section, Table, Text
from plantrel.reports.sections.words import left_out, unit_name

_IN_TEN = f"{COVERAGE * 10:.0f} years in 10"
_MAX_UNITS_LISTED = 40


def diagnostic_sections(
    evidence: Diagnostics, steady: Steady, confidence: float, state_title: Callable[[str], str], *, trends: bool
) -> list[Section]:
    """A section for each question. `steady` is the plain model's, with independent two-state units."""
    sections: dict[str, list[Block]] = {
        "How sure the figures are": [
            *_intervals(evidence, steady, confidence),
            *_dependence(evidence.dependence),
            *_common_cause(evidence.common_cause, steady),
        ],
        "With deratings: multi-state units": [*_multi_state(evidence.multi_state)],
        "Trends and repair times": (
            [*pooled_blocks(evidence, state_title), *_short_term(evidence.short_term)] if trends else []
        ),
        "Next year": [*_forecasts(evidence.forecasts), *_backtest(evidence)],
    }
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def _between(ends: Range, write: Callable[[float], str] = lambda value: number(value, 3)) -> str:
    return f"{write(ends.low)} to {write(ends.high)}"


def _intervals(evidence: Diagnostics, steady: Steady, confidence: float) -> Iterator[Block]:
    sure = evidence.uncertainty
    if not sure.lolp.high:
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
    meaning = "They are for the long run, and carry the uncertainty of the rates. The units are taken as independent."
    yield Figures(figures, remarks=[Text(meaning, f"{confidence * 100:g} % intervals.")])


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


def _common_cause(model: CommonCause | None, independent: Steady) -> Iterator[Block]:
    if model is None:
        return
    rows = [
        [
            Cell(name),
            Cell(number(steady.lolp, 3)),
            Cell(number(steady.lolp * HOURS_PER_YEAR, 3)),
            Cell(number((steady.frequency or 0) * HOURS_PER_YEAR, 3)),
        ]
        for name, steady in (("Independent units", independent), ("With common causes", model.steady))
    ]
    events = "; ".join(
        f"units {', '.join(cause.members)}: {seen.events:,} × for {number(seen.hours, 3)} h in all"
        for cause, seen in zip(model.spec.common_causes, model.shared, strict=True)
    )
    headings = [
        Heading("Model", "name"),
        *map(Heading, ("Loss-of-load probability", "LOLE (h a year)", "Shortages a year")),
    ]
    yield Table(
        "The two models side by side", headings, rows, f"Fitted to the times that units were out together: {events}."
    )


def _multi_state(model: MultiState | None) -> Iterator[Block]:
    if model is None:
        return
    yield Figures(
        [
            Figure(f"Chance of less than {number(model.spec.demand_mw)} MW", percent(model.steady.lolp)),
            Figure("Expected deficiency", f"{number(model.steady.expected_deficiency, 3)} MW"),
            Figure("Shortages a year", number((model.steady.frequency or 0) * HOURS_PER_YEAR, 3)),
        ]
    )
    series = Series("", model.capacities_mw[::-1], model.at_least[::-1], style="steps")
    svg = curves([series], Axis("Capacity (MW)"), Axis("Chance of at least that much", percent=True))
    yield Chart("Available capacity in the long run", svg)
    rows = [
        [
            Cell(unit_name(unit.name)),
            Cell(name),
            Cell(number(level_mw)),
            Cell(percent(hours / levels.hours.sum())),
            Cell(f"{moves:,.0f}"),
            Cell(number(hours / moves, 3) if moves else UNDEFINED),
        ]
        for unit, levels in [*zip(model.spec.units, model.levels, strict=True)][:_MAX_UNITS_LISTED]
        for name, level_mw, hours, moves in zip(
            levels.names, unit.levels_mw or (), levels.hours.tolist(), levels.moves.sum(axis=1).tolist(), strict=True
        )
    ]
    headings = [
        Heading("Unit", "name"),
        Heading("Level", "name"),
        *map(Heading, ("MW", "Share of time", "Visits", "Mean duration (h)")),
    ]
    note = "A deep derating takes half the capacity or more. The rates between levels are in tables/unit_levels.csv."
    cut = left_out(min(len(model.levels), _MAX_UNITS_LISTED), len(model.levels), "units", "that table has all")
    yield Section("Each unit's levels", [Table("", headings, rows, f"{note} {cut}".strip())], folded=True)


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
        f"{number(risk.exponential_lolp[day], 2)} with a constant repair rate. Forced outages only."
    )
    svg = curves(series, Axis("Hours from all units up"), Axis("Loss-of-load probability"))
    yield Chart("The risk of the next two days", svg, note)


def _forecasts(forecasts: tuple[Forecast, ...]) -> Iterator[Block]:
    if not forecasts:
        return
    *units, whole = (
        [
            Cell("All units" if each.unit is None else unit_name(each.unit)),
            Cell(number(each.median_hours, 2)),
            Cell(_between(each.hours, _whole_hours)),
        ]
        for each in forecasts
    )
    note = (
        "The range allows for chance and for the uncertainty of the rates. It assumes that the units stay as they were."
    )
    headings = [Heading("Unit", "name"), Heading("A typical year (h)"), Heading(f"{_IN_TEN} (h)")]
    cut = left_out(min(len(units), _MAX_UNITS_LISTED), len(units), "units", "tables/forecasts.csv has all")
    note = f"{note} {cut}".strip()
    yield Table(
        "Forced outage hours to expect",
        headings,
        units[:_MAX_UNITS_LISTED],
        note,
        total=whole if len(units) > 1 else (),
    )


def _whole_hours(hours: float) -> str:
    return number(hours, 2) if hours >= 0.05 else "0"


def _backtest(evidence: Diagnostics) -> Iterator[Block]:
    test = evidence.backtest
    if test is None:
        if evidence.forecasts:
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
