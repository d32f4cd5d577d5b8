"""The fitted risk model on the page: its figures, its record, and its units' levels."""

from __future__ import annotations

from collections.abc import Iterator

from plantrel.adequacy.fitted_risk import FittedRisk
from plantrel.adequacy.track_record import MIN_YEARS, POOR_FACTOR, TrackRecord
from plantrel.common.formatting import UNDEFINED, count_text, number, percent
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Heading, Section, Table, Text
from plantrel.reports.sections import words
from plantrel.reports.sections.words import left_out, unit_name

_MAX_LEVELS_LISTED = 160
_ABOUT = (
    "It has deratings, counts only the hours in which a unit was wanted, weighs recent years more, and lets units be "
    "out together as the log shows. It is fitted to this window, and the figures are for a year with no overhauls."
)


def risk_blocks(risk: FittedRisk, timezone: str) -> Iterator[Block]:
    if risk.too_little_data:
        yield Text(f"The fitted model gives no figure, since {risk.too_little_data}.", "Not enough data.", "note")
    else:
        yield Figures(list(_figures(risk)), remarks=[Text(_ABOUT, "From the fitted model.")])
    yield from (Text(note, tone="note") for note in risk.notes)
    if risk.record:
        yield _verdict(risk.record)
        yield _record_table(risk.record, timezone)
    elif not risk.too_little_data:
        yield Text(f"Testing the fitted model on past years takes a window of {MIN_YEARS} years.", "No record.")


def _figures(risk: FittedRisk) -> Iterator[Figure]:
    steady, stress = risk.steady, risk.common_stress
    times = f"shortages a year: {number((steady.frequency or 0) * HOURS_PER_YEAR, 2)}"
    yield Figure("Loss of load a year (LOLE)", _hours(steady.lolp * HOURS_PER_YEAR), times)
    yield Figure("Loss-of-load probability", number(steady.lolp, 2), "in the long run")
    if steady.expected_deficiency is not None:
        mwh = steady.expected_deficiency * HOURS_PER_YEAR
        yield Figure("Energy unserved a year (EENS)", _rough(mwh, "MWh"), "against the demand")
    if risk.unit_count > 1:
        yield Figure("Common stress", f"{stress:g}", "0 is independent; 1 always out together")


def _rough(value: float, unit: str) -> str:
    """Two digits, which is all that a forecast bears."""
    return f"under 0.1\u00a0{unit}" if 0 < value < 0.1 else f"{number(float(f'{value:.2g}'), 2)}\u00a0{unit}"


def _hours(value: float) -> str:
    return _rough(value, "h")


def _verdict(record: TrackRecord) -> Text:
    text = (
        f"Over {count_text(len(record.years), 'past year')}, each forecast from the earlier years alone, it gave "
        f"{_hours(record.forecast_hours)} short in all, and the station was short for "
        f"{words.in_hours(record.observed_hours)}."
    )
    if record.verdict != "near":
        return Text(
            f"{text} It {record.verdict} the risk, so treat its figures as rough.",
            "The model's record is poor.",
            "warning",
        )
    if missed := sum(year.verdict != "near" for year in record.years):
        text += f" In {count_text(missed, 'year')} it was out by more than a factor of {POOR_FACTOR}."
    return Text(text, "The model's record.")


def _record_table(record: TrackRecord, timezone: str) -> Table:
    rows = [
        [
            Cell(words.span(year.start, year.end, timezone)),
            Cell(_hours(year.forecast_hours)),
            Cell(words.in_hours(year.observed_hours)),
            Cell(year.verdict, tone="" if year.verdict == "near" else "warning"),
        ]
        for year in record.years
    ]
    headings = [Heading("Year", "name"), Heading("Forecast"), Heading("Observed"), Heading("The forecast was", "name")]
    note = (
        "Both columns count forced outages and deratings only. "
        f"Near is within a factor of {POOR_FACTOR}, or within a day."
    )
    return Table("Hours short in past years", headings, rows, note)


def level_blocks(risk: FittedRisk) -> Iterator[Block]:
    if not risk.levels:
        return
    if risk.capacities_mw:
        series = Series("", risk.capacities_mw[::-1], risk.at_least[::-1], style="steps")
        svg = curves([series], Axis("Capacity (MW)"), Axis("Chance of at least that much", percent=True))
        yield Chart("Available capacity in the long run", svg, "With every unit wanted, and no overhauls.")
    rows = [
        [
            Cell(unit_name(level.unit)),
            Cell(level.level),
            Cell(number(level.level_mw)),
            Cell(percent(level.probability)),
            Cell(words.whole(level.hours)),
            Cell(number(1 / rate, 3) if (rate := sum(level.rates_per_hour.values())) else UNDEFINED),
        ]
        for level in risk.levels[:_MAX_LEVELS_LISTED]
    ]
    headings = [
        Heading("Unit", "name"),
        Heading("Level", "name"),
        *map(Heading, ("MW", "Probability when wanted", "Hours in the log", "Mean stay (h)")),
    ]
    note = "A deep derating takes half the capacity or more. The rates between levels are in tables/unit_levels.csv."
    cut = left_out(len(rows), len(risk.levels), "levels", "that table has all")
    yield Section("Each unit's levels", [Table("", headings, rows, f"{note} {cut}".strip())], folded=True)
