"""Station adequacy: the fitted model's risk, and then the textbook model against what was observed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from plantrel.adequacy.fitting import StationFit
from plantrel.adequacy.shortage import Expected
from plantrel.adequacy.station_model import Curves, StationModel
from plantrel.common.formatting import count_text, hours, number, percent
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.common.types import Row
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, bars
from plantrel.reports.charts.curves import Level, Series, curves
from plantrel.reports.charts.svg import HALF_WIDTH, THIRD_WIDTH
from plantrel.reports.data.facts import StationFacts
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.diagnostics.risk import risk_blocks
from plantrel.reports.document import Beside, Block, Chart, Figure, Figures, Section, Shown, Table, Text, tabulate
from plantrel.reports.sections import words
from plantrel.reports.sections.words import brief, in_hours, roughly, state_title, unit_name

_MAX_K = 12
_MAX_LEVELS = 12
_MAX_EPISODES = 10
_MAX_SHARES = 8
_NOTABLY_MORE = 1.25
_NOTABLE_HOURS = 0.5


def describe_criterion(fit: StationFit) -> str:
    """The success criterion in words, such as `2 of 3 units`."""
    count, required = len(fit.standing), fit.spec.required_units
    if required is None:
        return f"{number(fit.spec.demand_mw, 6)} MW"
    if required == count:
        return {1: "its one unit", 2: "both units"}.get(count, f"all {count:,} units")
    return f"{required} of {count} units"


def together(station: StationAssessment) -> list[Text]:
    """A remark, if the units were out together for longer, or more often, than independent ones would be."""
    dependence = station.evidence.dependence if station.evidence else None
    longer = _longer_than_modelled(station)
    if dependence and dependence.is_significant:
        return [Text(longer or "Look for shared plant, or a shared cause.", "Units fail together more than by chance.")]
    return [Text(longer, "Units were out together longer than modelled.")] if longer else []


def _longer_than_modelled(station: StationAssessment) -> str:
    fit, expected, observed = station.facts.fit, station.expected, station.facts.observed
    if not (fit and expected):
        return ""
    count = len(fit.standing)
    # The station's own criterion first, then two out at once, three, and so on.
    for required in sorted(range(1, count), key=lambda each: (each != fit.spec.required_units, -each)):
        happened, modelled = observed.hours_short_of(required), expected.hours_short_of[required]
        if happened > max(_NOTABLY_MORE * modelled, modelled + _NOTABLE_HOURS):
            out = f"{count - required + 1}{(' or more' if required > 1 else '')} were out at once"
            return f"{out} for {in_hours(happened)}; independent units would give {in_hours(modelled)}."
    return ""


def adequacy(station: StationAssessment, *, charts: bool) -> list[Block]:
    facts, model, expected = station.facts, station.model, station.expected
    notes: list[Block] = [Text(note, tone="note") for note in (*station.notes, *_derating_notes(facts))]
    if not (facts.fit and model and expected):
        return notes
    if not facts.fit.need_is_set:
        how = "Set “demand_mw” or “required_units” for the station in plantrel.toml to see its risk of falling short."
        tables = [*_capacity_table(model), *_joint_states(facts.fit, model)] if charts else []
        return [Text(how, tone="note"), *notes, *tables]
    fitted = risk_blocks(station.evidence.risk, facts.timezone) if station.evidence else ()
    about = "independent units that are up or out, at constant rates, over the whole window"
    return [*fitted, Section("The textbook model", _textbook(station, notes, charts), subtitle=about)]


def _textbook(station: StationAssessment, notes: list[Block], charts: bool) -> list[Block]:
    facts, model, expected = station.facts, station.model, station.expected
    assert facts.fit and model and expected
    blocks: list[Block] = [_key_figures(facts, model, expected)]
    dependence = station.evidence.dependence if station.evidence else None
    chance = "That may be chance, or the" if dependence and not dependence.is_significant else "The"
    advice = f"{chance} textbook model may understate the risk."
    blocks += [replace(each, text=f"{each.text} {advice}", tone="warning") for each in together(station)]
    blocks += notes
    if len(model.k_of_n) > 1:
        blocks.append(_k_of_n(facts, facts.fit, model, expected))
    if not charts:
        return blocks
    blocks += [*_capacity_table(model), *_times_short(facts), *_joint_states(facts.fit, model)]
    if model.curves and np.ptp(model.curves.lolp) > 0:
        blocks += _curves(facts.fit, model, model.curves)
    return blocks + _risk_shares(facts, model)


def _derating_notes(facts: StationFacts) -> list[str]:
    if not (facts.fit and facts.fit.spec.demand_mw and facts.pooled["equivalent_derated_hours"]):
        return []
    return ["The textbook model has each unit up or out. The observed loss-of-load hours also count deratings."]


def _key_figures(facts: StationFacts, model: StationModel, expected: Expected) -> Figures:
    steady, observed = model.steady, facts.observed
    between = f"about once in {_duration(1 / steady.frequency)}" if steady.frequency else ""
    risk = f"station availability {percent(steady.availability)}"
    if steady.expected_deficiency is None:
        last = Figure("Mean duration", in_hours(steady.mean_down_time), "of a loss of load, modelled")
    else:
        last = Figure(
            "Expected deficiency", f"{brief(steady.expected_deficiency)}\u00a0MW", "the mean shortfall over all hours"
        )
    return Figures(
        [
            Figure("Loss of load, observed", in_hours(observed.short_hours), _times(observed.shortages)),
            Figure("Loss of load, modelled (LOLE)", in_hours(expected.short_hours), between),
            Figure("Loss-of-load probability", number(steady.lolp), risk),
            last,
        ]
    )


def _times(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _duration(length_hours: float) -> str:
    for size, name in ((HOURS_PER_YEAR, "years"), (24, "days")):
        if length_hours >= 2 * size:
            return f"{roughly(float(f'{length_hours / size:.2g}'))} {name}"
    return in_hours(length_hours)


def _k_of_n(facts: StationFacts, fit: StationFit, model: StationModel, expected: Expected) -> Table:
    count, own = len(model.k_of_n), fit.spec.required_units
    # For a large station, show the cases from all its units down to the fewest that it ever had.
    fewest = min((available for _, available in facts.observed.hours_by_units), default=1)
    step = (count - fewest) // _MAX_K + 1
    shown = {*range(count, 0, -step)[:_MAX_K], own or count}
    rows = [
        {
            "required": required,
            "availability": steady.availability,
            "lolp": steady.lolp,
            "a_year": (steady.frequency or 0) * HOURS_PER_YEAR,
            "up": steady.mean_up_time,
            "down": steady.mean_down_time,
            "modelled": expected.hours_short_of[required],
            "observed": facts.observed.hours_short_of(required),
        }
        for required in sorted(shown, reverse=True)
        for steady in [model.k_of_n[required]]
    ]
    columns = [
        Shown(
            "Units required",
            lambda row: f"{row['required']} of {count}" + (" ◂" if row["required"] == own else ""),
            align="name",
        ),
        Shown("Availability", "availability", percent),
        Shown("Loss-of-load probability", "lolp"),
        Shown("Shortages a year", "a_year", brief),
        Shown("Mean up time (h)", "up", roughly),
        Shown("Mean down time (h)", "down", brief),
        Shown("LOLE, modelled (h)", "modelled", hours),
        Shown("Loss of load, observed (h)", "observed", hours),
    ]
    note = "◂ marks the number that the station requires. " if own is not None else ""
    note += words.left_out(len(rows), count, "cases", "tables/k_of_n.csv has all")
    return tabulate("For each number of units required", rows, columns, note.strip())


def _curves(fit: StationFit, model: StationModel, over_time: Curves) -> list[Block]:
    steady = model.steady
    in_mw = steady.expected_deficiency is not None
    plots = [
        (
            "Availability A(t)",
            over_time.availability,
            steady.availability,
            Axis("Station availability", True, from_zero=False),
        ),
        ("Loss-of-load probability", over_time.lolp, steady.lolp, Axis("Probability")),
        ("Expected deficiency", over_time.deficiency, steady.expected_deficiency, Axis("MW" if in_mw else "Units")),
    ]
    charts = [
        Chart(
            title,
            curves(
                [Series("", over_time.hours.tolist(), values.tolist())],
                Axis("Hours from now"),
                axis,
                levels=[] if long_run is None else [Level("Long run", long_run)],
                width=THIRD_WIDTH,
                height=220,
            ),
        )
        for title, values, long_run, axis in plots
    ]
    start = "every unit that ever ran is" if any(unit.initial_state for unit in fit.spec.units) else "all units are"
    return [Section("The risk over time", [Beside(charts)], subtitle=f"if {start} up now")]


def _risk_shares(facts: StationFacts, model: StationModel) -> list[Block]:
    if model.ranking is None:
        return []
    names: dict[str, Callable[[str], str]] = {
        "By unit": unit_name,
        "By cause": partial(state_title, titles=facts.state_titles),
    }
    charts = []
    for (title, name), ranks in zip(names.items(), (model.ranking.units, model.ranking.causes), strict=True):
        drawn = [Bar(name(each.name), each.share) for each in ranks[:_MAX_SHARES] if each.share and each.share > 0]
        if len(drawn) > 1:
            charts.append(Chart(title, bars(drawn, Axis("Share of the risk", percent=True), width=HALF_WIDTH)))
    about = "in proportion to the risk that would go if it never failed"
    return [Section("Where the risk comes from", [Beside(charts)], subtitle=about)] if charts else []


def _capacity_table(model: StationModel) -> list[Block]:
    if model.levels is None:
        return []
    likeliest = model.levels.sort("probability", descending=True, maintain_order=True).head(_MAX_LEVELS)
    columns = [
        Shown("Available (MW)", "capacity_mw", lambda value: number(value, 6), "name"),
        Shown("Probability after a day", "probability_after_day"),
        Shown("After a week", "probability_after_week"),
        Shown("In the long run", "probability"),
        Shown("This or less", "probability_at_most"),
        Shown("Times a year", lambda row: brief(row["frequency_per_hour"] * HOURS_PER_YEAR)),
        Shown("Mean duration (h)", "mean_duration_hours", brief),
    ]
    note = words.left_out(
        likeliest.height, model.level_count, "levels, the likeliest", "see tables/capacity_levels.csv"
    )
    return [tabulate("Capacity outage table", likeliest.sort("capacity_mw", descending=True).to_dicts(), columns, note)]


def _times_short(facts: StationFacts) -> list[Block]:
    longest = facts.observed.episodes.head(_MAX_EPISODES).sort("start")
    if longest.is_empty() or not (facts.fit and facts.fit.need_is_set):
        return []
    columns = [
        Shown("From", "start", lambda start: words.moment(start, facts.timezone), "name"),
        Shown("To", "end", lambda end: words.moment(end, facts.timezone), "name"),
        Shown("Hours", "hours", hours),
        Shown("Most units out", "units_out"),
    ]
    note = words.left_out(longest.height, facts.observed.shortages, "times", "these are the longest")
    table = tabulate("", longest.to_dicts(), columns, note)
    return [Section("Observed shortages", [table], "", _times(facts.observed.shortages), folded=True)]


def _joint_states(fit: StationFit, model: StationModel) -> list[Block]:
    if len(fit.standing) == 1 or not model.joint_states:
        return []
    rows: list[Row] = [
        {
            "out": [
                unit_name(unit.name) for unit, mw in zip(fit.spec.units, state.capacities_mw, strict=True) if not mw
            ],
            "mw": sum(state.capacities_mw),
            "probability": state.probability,
            "a_year": state.frequency * HOURS_PER_YEAR,
            "stay": state.mean_duration,
        }
        for state in model.joint_states
    ]
    columns = [
        Shown("Out", lambda row: ", ".join(row["out"]) or "None", align="prose"),
        *([Shown("Available (MW)", "mw")] if fit.capacities_known else []),
        Shown("Probability", "probability"),
        Shown("Times a year", "a_year", brief),
        Shown("Mean duration (h)", "stay", brief),
    ]
    table = tabulate("", sorted(rows, key=lambda row: (len(row["out"]), row["out"])), columns)
    return [Section("Joint states of the units", [table], "", count_text(len(rows), "state"), folded=True)]
