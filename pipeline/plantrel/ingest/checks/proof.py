"""The order in which a table's mapping is guessed and then tested against its values."""

from __future__ import annotations

from plantrel.ingest.checks.evidence import Evidence
from plantrel.ingest.checks.revisions import check_revisions
from plantrel.ingest.checks.sizes import check_sizes
from plantrel.ingest.checks.times import ask_unit_of_durations, ask_whether_ends_name_intervals, check_times
from plantrel.ingest.checks.units import check_units, take_units_of_measure
from plantrel.ingest.checks.unused import check_unused_columns
from plantrel.ingest.parse.outage_types import read_type
from plantrel.ingest.rows.exclusions import find_exclusions
from plantrel.ingest.rows.kinds import DESCRIPTIONS, decide_row_kind
from plantrel.ingest.rows.readings import find_hour_columns, map_hour_columns
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.mapping import map_outages
from plantrel.schema.findings import Rule

ROW_KIND = Rule(
    "row-kind",
    "note",
    "The rows are not one outage each.",
    "If they are something else, set `rows` in a [[files]] table.",
)


def prove_mapping(mapping: Mapping) -> list[Column]:
    """Complete the mapping and its options, so that they say all about how the table is read.

    Returns:
        The columns of a table that has one for each hour; otherwise none.

    Raises:
        PlantrelError: If the table cannot be read without an answer.
    """
    told = mapping.options.rows
    hours = [mapping.columns[at] for at in find_hour_columns(mapping.source.all_headers)]
    if hours := hours if told in (None, "hour_columns") else []:
        mapping.decide(rows="hour_columns")
        mapping.columns = [column for column in mapping.columns if column not in hours]
    map_outages(mapping)
    if hours:
        map_hour_columns(mapping, hours)
    evidence = Evidence(mapping)
    take_units_of_measure(evidence)
    check_times(evidence)
    if mapping.fields.keys() & {"start", "period"}:
        check_units(evidence)
    kind = decide_row_kind(evidence)
    if kind != "hour_columns":
        # Beside the states, any number may be measured. It is a size only if some states are deratings.
        states = mapping.fields.get("state")
        check_sizes(evidence, may_lack_one=not states or any(map(_is_derating, states.distinct)))
    if kind == "outage":
        ask_whether_ends_name_intervals(evidence)
        ask_unit_of_durations(evidence)
        check_revisions(evidence)
    if kind not in ("state_change", "reading", "hour_columns"):
        find_exclusions(evidence)
    mapping.decide(rows=kind)
    check_unused_columns(mapping)
    if kind != "outage" and not told:
        mapping.findings.append(ROW_KIND.once(f"each is {DESCRIPTIONS[kind]}", **mapping.source.place))
    return hours


def _is_derating(state: str) -> bool:
    stated = read_type(state)
    return stated is not None and stated.extent == "partial"
