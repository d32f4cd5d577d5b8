"""Units: their indices, their Markov models, and the log rows behind both."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from plantrel.common.formatting import UNDEFINED, count_text, hours, number, percent
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.common.types import Row
from plantrel.estimate.stats.intervals import TOO_FEW_REPAIRS, bounds_the_mttr
from plantrel.reports.charts.diagram import Arrow, State, state_diagram
from plantrel.reports.data.facts import StationFacts
from plantrel.reports.data.stations import StationAssessment
from plantrel.reports.diagnostics.fits import unit_blocks
from plantrel.reports.document import Block, Cell, Chart, Section, Shown, Table, Text, tabulate
from plantrel.reports.names import Links, record_anchor, rows_anchor, unit_anchor
from plantrel.reports.sections import words
from plantrel.reports.sections.words import any_of, brief, state_title, unit_name, whole

_MAX_UNFOLDED_UNITS = 8
_NOTABLE_SHARE = 5e-5


def shown_units(facts: StationFacts) -> list[Row]:
    """In their own order if they are few, and otherwise the worst first."""
    units = facts.units
    if units.height > _MAX_UNFOLDED_UNITS:
        units = units.sort("hours_lost", "lost_mwh", descending=True, nulls_last=True, maintain_order=True)
    return list(units.iter_rows(named=True))


def index_columns(rows: Sequence[Row]) -> list[Shown]:
    """The hours and indices that these units or stations have any use for."""
    derated, typed = any_of(rows, "equivalent_derated_hours"), any(row["failures"] is not None for row in rows)
    columns = [
        (True, Shown("Availability", "availability", percent)),
        (derated, Shown("Equivalent availability", "equivalent_availability", percent)),
        (typed, Shown("Failures", "failures")),
        (typed, Shown("Forced out (h)", "forced_outage_hours", hours)),
        (any_of(rows, "scheduled_outage_hours"), Shown("Scheduled out (h)", "scheduled_outage_hours", hours)),
        (any_of(rows, "untyped_outage_hours"), Shown("Out, type not given (h)", "untyped_outage_hours", hours)),
        (derated, Shown("Equivalent derated (h)", "equivalent_derated_hours", hours)),
        (any_of(rows, "reserve_shutdown_hours"), Shown("In reserve (h)", "reserve_shutdown_hours", hours)),
        (typed, Shown("EFOR" if derated else "FOR", "efor" if derated else "for", percent)),
        (any_of(rows, "lost_mwh"), Shown("Energy lost (MWh)", "lost_mwh", whole)),
    ]
    return [column for is_useful, column in columns if is_useful]


def leading_to_rows(columns: Sequence[Shown], links: Links) -> list[Shown]:
    return [replace(each, href=lambda row: links.rows(row["unit_id"]) if "unit_id" in row else "") for each in columns]


def unit_table(facts: StationFacts, links: Links) -> Table:
    units = shown_units(facts)
    sizes = [Shown("Capacity (MW)", "capacity_mw")] if any_of(units, "capacity_mw") else []
    if len({unit["period_hours"] for unit in units}) > 1:
        sizes.append(Shown("Period (h)", "period_hours", hours))
    columns = [*sizes, *leading_to_rows(index_columns(units), links)]
    return _with_total("Hours by unit", facts, units, columns, links, "")


def rate_table(facts: StationFacts, links: Links) -> list[Block]:
    units = shown_units(facts)
    if not any(unit["failure_rate_per_hour"] is not None for unit in units):
        return []
    rate_ends = ("failure_rate_low_per_hour", "failure_rate_high_per_hour")
    columns = [
        Shown("In service (h)", "service_hours", whole),
        Shown("Failure rate λ (per\u00a0year)", "failure_rate_per_hour", _per_year, interval=rate_ends),
        _mttr_column(),
        Shown("Repair rate μ (per\u00a0hour)", "repair_rate_per_hour", brief),
        Shown("MTTF (h)", "mttf_hours", whole),
        Shown("MTBF (h)", "mtbf_hours", whole),
    ]
    if any_of(units, "equivalent_derated_hours"):
        columns.append(Shown("FOR", "for", percent))
    if any_of(units, "external_outage_hours"):
        columns.append(Shown("FOR, own causes", "for_excluding_external", percent))
    if any_of(units, "reserve_shutdown_hours"):
        columns.append(Shown("EFORd", "eford", percent))
    note = (
        f"Small figures are {number(facts.confidence * 100)} % confidence intervals. A year is 8,760 hours in service."
    )
    return [_with_total("Failures and repairs", facts, units, leading_to_rows(columns, links), links, note)]


def _mttr_column() -> Shown:
    def write_ends(low: float, high: float) -> str:
        return f"{brief(low)} to {brief(high)}" if bounds_the_mttr(low, high) else TOO_FEW_REPAIRS

    return Shown("MTTR (h)", "mttr_hours", brief, interval=("mttr_low_hours", "mttr_high_hours"), write_ends=write_ends)


def _per_year(rate_per_hour: float | None) -> str:
    return brief(None if rate_per_hour is None else rate_per_hour * HOURS_PER_YEAR)


def _with_total(
    title: str, facts: StationFacts, units: Sequence[Row], columns: Sequence[Shown], links: Links, note: str
) -> Table:
    name = Shown("Unit", "unit", unit_name, "prose", href=lambda row: links.unit(row["unit_id"]))
    table = tabulate(title, units, [name, *columns], note, sortable=len(units) > 2 * _MAX_UNFOLDED_UNITS)
    if facts.units.height == 1:
        return table
    return replace(table, total=[Cell("All units"), *(column.cell(facts.pooled) for column in columns)])


def unit_sections(station: StationAssessment, links: Links, *, alone: bool = False) -> list[Section]:
    """For each unit its Markov model, its trend and fits, and its log rows. `alone` is for a page of its own."""
    facts, evidence = station.facts, station.evidence if station.facts.in_depth else None
    states: dict[str, list[Row]] = defaultdict(list)
    records: dict[str, list[Row]] = defaultdict(list)
    for state in facts.states.iter_rows(named=True):
        states[state["unit_id"]].append(state)
    for record in facts.history.log_rows.iter_rows(named=True) if facts.history else ():
        records[record["unit_id"]].append(record)
    units, sections = shown_units(facts), []
    for unit in units:
        unit_id, name = unit["unit_id"], unit_name(unit["unit"])
        blocks = [*markov_model(facts, unit, states[unit_id], links, diagram=True), *unit_blocks(evidence, unit_id)]
        rows = count_text(records[unit_id][0]["of"] if records[unit_id] else 0, "row")
        listing = [log_rows(facts, records[unit_id]) if records[unit_id] else Text("No record names this unit.")]
        blocks.append(Section(f"Log rows of {name}", listing, rows_anchor(unit_id), rows, folded=not alone))
        is_folded = len(units) > _MAX_UNFOLDED_UNITS
        sections.append(Section(name, blocks, unit_anchor(unit_id), _in_short(unit), is_folded))
    return sections


def _in_short(unit: Row) -> str:
    if not unit["period_hours"]:
        return "no hours in the window"
    parts = [f"{percent(unit['availability'])} available", f"{words.in_hours(unit['hours_lost'])} lost"]
    return " · ".join(parts if unit["failures"] is None else [*parts, count_text(unit["failures"], "failure")])


def markov_model(facts: StationFacts, unit: Row, states: Sequence[Row], links: Links, *, diagram: bool) -> list[Block]:
    """`states` are the unit's rows of the state rates, `up` first."""
    if not unit["period_hours"]:
        return []
    if len(states) == 1:
        bound = unit["failure_rate_high_per_hour"]
        limit = f" Its failure rate is probably below {_per_year(bound)} a year." if bound else ""
        return [Text(f"It was never out in the window, so its model has only the up state.{limit}")]
    rate_ends = ("failure_rate_low_per_hour", "failure_rate_high_per_hour")
    columns = [
        Shown("State", lambda row: _title(row, facts) + (" *" if row["from_observed_share"] else ""), align="name"),
        *leading_to_rows([Shown("Occurrences", "occurrences"), Shown("Hours", "hours", hours)], links),
        Shown("λ (per hour)", "failure_rate_per_hour", brief, interval=rate_ends),
        Shown("μ (per hour)", "repair_rate_per_hour", brief),
        _mttr_column(),
        Shown("MTTF (h)", "mttf_hours", whole),
        Shown("MTBF (h)", "mtbf_hours", whole),
        Shown("Probability", "probability", percent),
        Shown("Frequency (per year)", "frequency_per_hour", _per_year),
    ]
    notes = []
    if any_of(states, "from_observed_share"):
        notes.append("* No beginning or no end in the window, so its observed share of the time is used.")
    if abs(states[0]["probability"] - states[0]["observed_share"]) > _NOTABLE_SHARE:
        notes.append(
            "An outage crosses the window's edge, so the model's probabilities differ from the time observed: "
            f"the unit was in service {percent(states[0]['observed_share'])} of it."
        )
    table = tabulate("", states, columns, " ".join(notes))
    return [_diagram(facts, unit, states, links), table] if diagram else [table]


def _title(state: Row, facts: StationFacts) -> str:
    return state_title(state["state"], facts.state_titles)


def _diagram(facts: StationFacts, unit: Row, states: Sequence[Row], links: Links) -> Chart:
    href = links.rows(unit["unit_id"])
    boxes = [
        State(_title(each, facts), percent(each["probability"]), each["state"] in ("up", "reserve"), href)
        for each in states
    ]
    arrows = [
        Arrow(*ends, f"{symbol} {brief(state[rate])}")
        for place, state in enumerate(states[1:], 1)
        for ends, symbol, rate in (
            ((0, place), "λ", "failure_rate_per_hour"),
            ((place, 0), "μ", "repair_rate_per_hour"),
        )
    ]
    label = f"State diagram of {unit_name(unit['unit'])}"
    return Chart(
        "", state_diagram(boxes, arrows, label), "Rates are per hour; the percentages are long-run probabilities."
    )


def record_columns(facts: StationFacts, records: Sequence[Row]) -> list[Shown]:
    """When a record was, what it says, and what it cost."""

    def cause(row: Row) -> Cell:
        written = words.shorten(row["cause"] or row["cause_code"]) or UNDEFINED
        return Cell(written, (row["raw"] and f"As written: {words.shorten(row['raw'])}") or "")

    def state(row: Row) -> Cell:
        own, owner = row["state"], row["counted_state"]
        if row["type"] == "no_effect" or own is None:
            return Cell(UNDEFINED)
        is_joined = row["type"] == "forced" and owner not in (None, own)
        other = f"counted under {state_title(owner, facts.state_titles)}" if is_joined else ""
        if row["type"] == "untyped":
            return Cell(state_title("untyped", facts.state_titles))
        kind = "" if row["type"] in ("forced", own) else row["type"]
        return Cell(state_title(own, facts.state_titles), other or kind)

    def end(row: Row) -> str:
        return (
            "still out"
            if not row["end"] and row["status"] != "quarantined"
            else words.moment(row["end"], facts.timezone)
        )

    derated = any_of(records, "equivalent_derated_hours")
    return [
        Shown("Start", "start", lambda start: words.moment(start, facts.timezone), "name"),
        Shown("End", end, align="name"),
        *(
            [Shown("Cause", cause, align="prose")]
            if any(any_of(records, key) for key in ("cause", "cause_code", "raw"))
            else []
        ),
        Shown("State", state, align="prose"),
        Shown("Out (h)", "outage_hours", hours),
        *([Shown("Equivalent derated (h)", "equivalent_derated_hours", hours)] if derated else []),
    ]


def log_rows(facts: StationFacts, records: Sequence[Row]) -> Table:
    """One unit's records. The hours are those that each owns in the window, so they add up to the unit's."""
    sources = {words.source(record) for record in records}
    columns = [
        Shown(
            "Line",
            lambda row: Cell(str(row["line"] or UNDEFINED), words.source(row) if len(sources) > 1 else ""),
            align="name",
        ),
        *record_columns(facts, records),
        *([Shown("Failures", "failures")] if any_of(records, "failures") else []),
    ]
    start, end = facts.windows.filter(unit_id=records[0]["unit_id"])["start", "end"].row(0)
    if any(_remark(record, start, end).text for record in records):
        columns.append(Shown("Note", lambda row: _remark(row, start, end), align="prose"))
    cut = words.left_out(len(records), records[0]["of"], "rows, those that cost most", "tables/events.csv has all kept")
    note = (
        f"From {min(sources)}. " if len(sources) == 1 else ""
    ) + f"Times are {facts.timezone}. Hours are those that the row owns in the window. {cut}"
    table = tabulate("", records, columns, note.strip())
    if not cut and len(records) > 1:
        summed = ("outage_hours", "equivalent_derated_hours", "failures")
        sums = {key: sum(record[key] or 0 for record in records) for key in summed}
        total = [column.cell(sums) if column.value in summed else Cell("") for column in columns[1:]]
        table = replace(table, total=[Cell("Total"), *total])
    return replace(table, row_anchors=[record_anchor(record["record_id"]) for record in records])


def _remark(record: Row, start: datetime, end: datetime) -> Cell:
    """Why a row does not count as it reads."""
    rules = ", ".join(record["findings"] or ()).replace("-", " ")
    if record["status"] != "accepted":
        return Cell(record["status"], rules, tone="error" if record["status"] == "quarantined" else "note")
    if record["start"] >= end or (record["end"] and record["end"] <= start):
        return Cell("outside the window")
    return Cell(rules)
