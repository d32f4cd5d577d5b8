"""Fitted distributions and trends, of a unit or pooled over a station."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from plantrel.adequacy.diagnostics import Diagnostics, UnitDiagnostics
from plantrel.common.formatting import UNDEFINED, number
from plantrel.distributions.families import Distribution
from plantrel.estimate.stats.fits import MIN_TO_CHOOSE, DurationFit
from plantrel.estimate.stats.trend import MIN_FOR_A_TREND, Trend
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.charts.svg import HALF_WIDTH
from plantrel.reports.document import Beside, Block, Cell, Chart, Heading, Section, Table, Text, Tone
from plantrel.reports.sections.words import left_out, unit_name

_MAX_UNSORTED = 16
_MAX_UNITS = 600
_TREND_TONES: dict[str, Tone] = {"worsening": "warning", "improving": "good"}
_HOW_CHOSEN = (
    "Exponential, Weibull, lognormal and gamma are fitted by maximum likelihood, and the lowest AICc is chosen; "
    f"that takes {MIN_TO_CHOOSE} complete times. A lead of under 2 is no real preference. "
    "The test is Anderson–Darling's, at 5 %."
)


def unit_blocks(evidence: Diagnostics | None, unit_id: str) -> list[Block]:
    """One unit's trend, its fitted up and repair times, and their charts."""
    unit = next((each for each in evidence.units if each.unit_id == unit_id), None) if evidence else None
    if unit is None:
        return []
    fits = {name: fit for name, fit in (("Repair times", unit.repair), ("Up times", unit.up)) if fit}
    charts = [*probability_plot(unit.repair), *_failure_count_chart(unit)]
    blocks: list[Block] = [_trend_text(unit.trend)]
    blocks += [Beside(charts)] if charts else []
    blocks += [_fit_table("Fitted distributions", fits)] if fits else []
    chosen = [f"{_name(unit.repair.law)} repair times"] if unit.repair and not unit.repair.too_few else []
    return (
        [Section("Trend and fits", blocks, subtitle=" · ".join([unit.trend.verdict, *chosen]), folded=True)]
        if fits
        else []
    )


def pooled_blocks(evidence: Diagnostics, state_title: Callable[[str], str]) -> Iterator[Block]:
    """The station's units side by side, and its times pooled and by cause."""
    if evidence.units:
        rows = [
            [
                Cell(unit_name(unit.unit)),
                Cell(f"{unit.trend.failures:,}"),
                _trend_cell(unit.trend),
                *_fit_cells(unit.repair)[1:4],
            ]
            for unit in sorted(evidence.units, key=lambda each: each.trend.verdict != "worsening")[:_MAX_UNITS]
        ]
        headings = [Heading("Unit", "name"), Heading("Failures"), Heading("Trend", "name"), *_FIT_HEADINGS[1:4]]
        headings[3] = Heading("Repair times", "name")
        shown = len(headings) if evidence.in_depth else 3
        note = left_out(len(rows), len(evidence.units), "units", "tables/trends.csv has all")
        yield Table("", headings[:shown], [row[:shown] for row in rows], note, sortable=len(rows) > _MAX_UNSORTED)
    pooled = {"All up times": evidence.pooled_up, "All repair times": evidence.pooled_repair}
    pooled |= {f"Repairs: {state_title(state)}": fit for state, fit in evidence.repair_by_state.items()}
    if fits := {name: fit for name, fit in pooled.items() if fit}:
        yield Section(
            "Distributions pooled over the station", [_fit_table("", fits)], subtitle="and by cause", folded=True
        )


_FIT_HEADINGS = (
    Heading("Events"),
    Heading("Distribution", "name"),
    Heading("Median (h)"),
    Heading("9 in 10 within (h)"),
    Heading("Mean (h)"),
    Heading("AICc lead"),
    Heading("Does it fit?", "name"),
)


def _fit_table(title: str, fits: dict[str, DurationFit]) -> Table:
    rows = [[Cell(name), *_fit_cells(fit)] for name, fit in fits.items()]
    return Table(title, [Heading("", "name"), *_FIT_HEADINGS], rows, _HOW_CHOSEN)


def _fit_cells(fit: DurationFit | None) -> list[Cell]:
    if fit is None:
        return [Cell(UNDEFINED)] * len(_FIT_HEADINGS)
    events = Cell(f"{fit.complete:,}", (f"and {fit.censored:,} unfinished" if fit.censored else ""))
    mean, blank = Cell(number(fit.law.mean, 3)), Cell(UNDEFINED)
    if fit.too_few:
        reason = "too few to choose" if fit.complete < MIN_TO_CHOOSE else "all the same length"
        return [events, Cell(reason), blank, blank, mean, blank, blank]
    best, second = fit.candidates[:2]
    test = f"A² {number(fit.anderson_darling, 2)}, limit {number(fit.critical_value, 2)}"
    return [
        events,
        Cell(_name(fit.law), _parameters(fit.law)),
        *(Cell(number(float(time), 3)) for time in fit.law.quantile(np.array([0.5, 0.9]))),
        mean,
        Cell(f"{(second.aicc or 0) - (best.aicc or 0):.1f}", f"over {_name(second.law)}"),
        Cell("yes" if fit.fits else "poorly", test, tone="" if fit.fits else "warning"),
    ]


def _name(law: Distribution) -> str:
    return "Weibull" if law.family == "weibull" else law.family


def _parameters(law: Distribution) -> str:
    if law.family == "exponential":
        return ""
    return f"σ {number(law.shape, 3)}" if law.family == "lognormal" else f"shape {number(law.shape, 3)}"


def _trend_cell(trend: Trend) -> Cell:
    detail = "" if trend.lewis_robinson_p is None else f"p = {number(trend.lewis_robinson_p, 2)}"
    return Cell(trend.verdict, detail, tone=_TREND_TONES.get(trend.verdict, ""))


def _trend_text(trend: Trend) -> Text:
    if trend.laplace is None:
        return Text(f"A test takes {MIN_FOR_A_TREND} failures, and there are {trend.failures}.", "Trend unknown.")
    lead, meaning = {
        "worsening": ("Worsening.", "Failures are coming faster than they did."),
        "improving": ("Improving.", "Failures are coming more slowly than they did."),
    }.get(trend.verdict, ("No trend.", "The spacing of the failures is what a constant rate could give."))
    tests = (
        f"Lewis–Robinson z = {trend.lewis_robinson:.2f} (p = {number(trend.lewis_robinson_p, 2)}), which allows for "
        "repeat trips. Without that allowance, "
        f"Laplace U = {trend.laplace:.2f} (p = {number(trend.laplace_p, 2)}); "
        f"Crow-AMSAA β = {number(trend.crow_amsaa_beta, 3)} (p = {number(trend.crow_amsaa_p, 2)})."
    )
    return Text(f"{meaning} {tests}", lead, _TREND_TONES.get(trend.verdict, ""))


def probability_plot(
    fit: DurationFit | None, x_title: str = "Length of repair (hours)", y_title: str = "Repairs finished"
) -> Iterator[Chart]:
    if fit is None or fit.too_few:
        return
    times = np.geomspace(fit.plotted_times[0], fit.plotted_times[-1], 40)
    laws = dict.fromkeys([fit.law, *(each.law for each in fit.candidates if each.law.family == "exponential")])
    series = [
        Series("observed", fit.plotted_times, fit.plotted_shares, style="points"),
        *(Series(_name(law), times.tolist(), (1 - law.survival(times)).tolist()) for law in laws),
    ]
    axes = Axis(x_title, log=True), Axis(y_title, percent=True)
    note = "The closer a line keeps to the points, the better it describes the repairs."
    yield Chart("Probability plot of repair times", curves(series, *axes, width=HALF_WIDTH), note)


def _failure_count_chart(unit: UnitDiagnostics) -> Iterator[Chart]:
    if unit.trend.laplace is None or not unit.failures_by_service_hours:
        return
    hours, counts = zip(*unit.failures_by_service_hours, strict=True)
    series = [
        Series("observed", hours, counts, style="steps"),
        Series("constant rate", [0, hours[-1]], [0, counts[-1]]),
    ]
    svg = curves(series, Axis("Service hours"), Axis("Failures so far"), width=HALF_WIDTH)
    yield Chart("Failures against service hours", svg, "Steps that bend upward show a unit getting worse.")
