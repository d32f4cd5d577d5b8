"""Which column is which field: from the settings first, then from the headers and the values together."""

from __future__ import annotations

import re

import polars as pl

from plantrel.config.reading import HOUR_COLUMNS, ReadOptions
from plantrel.ingest.parse.durations import read_duration, unit_in
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.outage_types import holds_causes, is_only_a_type, is_tick
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import Column, Mapping, is_number, rank_columns, take_best
from plantrel.ingest.tabular.name_columns import map_names
from plantrel.ingest.tabular.size_columns import map_sizes
from plantrel.ingest.tabular.time_columns import map_times
from plantrel.ingest.tabular.type_columns import map_ticked_types, map_types
from plantrel.ingest.tabular.unit_columns import map_unit_details
from plantrel.schema.findings import Rule

NO_ID = Rule(
    "revision-without-id",
    "warning",
    "The rows have revisions, but no column says which outage each one revises.",
    "Only rows with one unit and start revise each other. Set `columns.outage_id` in a [[files]] table.",
)
_SERIAL_BELOW = 1_000


def given_mapping(names: tuple[str, ...], body: pl.DataFrame, source: Source, options: ReadOptions) -> Mapping:
    """The table's columns, with those that the settings name already taken."""
    columns = [Column(name, at, values) for at, (name, values) in enumerate(zip(names, body, strict=True))]
    absent = frozenset(field for field, header in options.columns.items() if not header)
    mapping = Mapping(columns, source, options, absent=absent)
    for field, header in options.columns.items():
        if header:
            mapping.take(
                field, Column(header, -1, body[:, 0]) if header == HOUR_COLUMNS else mapping.column(header, field)
            )
    mapping.fallbacks = {field: mapping.column(header, field) for field, header in options.fallback_columns.items()}
    mapping.given = frozenset(column.header for column in mapping.fields.values())
    return mapping


def map_outages(mapping: Mapping) -> None:
    """Find the fields of an outage log among the columns still free."""
    source = mapping.source
    map_times(mapping, source)
    map_names(mapping, source)
    map_ticked_types(mapping)
    _map_durations(mapping)
    map_sizes(mapping, source)
    map_types(mapping, mapping.options)
    map_unit_details(mapping)
    _map_versions(mapping, source)
    _map_causes(mapping)
    take_best(mapping, "timezone")
    if "start" in mapping.fields and mapping.fields["start"].share(lambda text: re.fullmatch(r"\d{7,8}", text)):
        take_best(mapping, "year")


def _map_durations(mapping: Mapping) -> None:
    take_best(mapping, "duration", lambda text: is_number(text) or read_duration(text))
    hours = mapping.fields.get("duration")
    for column in mapping.free:
        if hours and column.position == hours.position + 1 and unit_in(column.words) == "minutes":
            is_part = (
                hours.share(str.isdecimal) > 0.9
                and column.share(lambda text: text.isdecimal() and int(text) < 60) > 0.9
            )
            if is_part and unit_in(hours.words) == "hours":
                mapping.take("duration_minutes", column)


def _map_causes(mapping: Mapping) -> None:
    for column in rank_columns(mapping, "cause_code"):
        if column.share(lambda text: re.search(r"\d", text)) >= 0.5 or len(rank_columns(mapping, "cause")) > 1:
            mapping.take("cause_code", column)
    typed = mapping.fields.get("type")
    if typed and holds_causes(typed.terms) and typed.share(is_only_a_type) < 0.9:
        mapping.take("cause", typed)
    for column in rank_columns(mapping, "cause"):
        if column.share(lambda text: is_number(text) or is_tick(text) is not None) < 0.8 and column.terms.concepts != {
            "message",
            "type",
        }:
            mapping.take("cause", column)
        elif column.terms.has("cause"):
            mapping.take("cause_code", column)
    if typed and holds_causes(typed.terms):
        mapping.take("cause", typed)
    take_best(mapping, "equipment", lambda text: not is_number(text))
    if mapping.wants("unit") and "equipment" in mapping.fields and "cause" not in mapping.fields:
        mapping.take("cause", mapping.fields.pop("equipment"))


def _map_versions(mapping: Mapping, source: Source) -> None:
    take_best(mapping, "revision", lambda text: len(text) < 12)
    candidates = rank_columns(mapping, "outage_id")
    if "revision" in mapping.fields:
        # Each message may have an id of its own, beside the one that an outage's revisions share.
        candidates.sort(key=lambda column: column.values.n_unique())
        candidates += filter(_may_be_a_reference, mapping.free)
    for column in candidates:
        ids = read_numbers(column.values)
        # Row numbers start afresh in each file, and would make one file's outages revisions of another's.
        is_serial = column.share(is_number) > 0.9 and bool((ids < _SERIAL_BELOW).any())
        if column.sample and ("revision" in mapping.fields or not is_serial):
            mapping.take("outage_id", column)
    revision = mapping.fields.get("revision")
    if revision and mapping.wants("outage_id") and len(set(revision.sample)) > 1:
        mapping.findings.append(NO_ID.once(revision.header, **source.place))


def _may_be_a_reference(column: Column) -> bool:
    """A column such as `Ticket` or `Outage`, with values such as T-104."""
    terms = column.terms
    is_named = terms.has("message", "event", "id") and terms.concepts <= {"message", "event", "id", "number"}
    return is_named and column.share(lambda text: re.fullmatch(r"\S*\d\S*", text)) > 0.9
