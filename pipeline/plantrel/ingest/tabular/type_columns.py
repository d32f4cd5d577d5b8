"""Which columns give the type and the status. Their values say more than their headers."""

from __future__ import annotations

import polars as pl

from plantrel.config.reading import ReadOptions
from plantrel.ingest.parse.outage_types import (
    TICKED_TYPES,
    holds_causes,
    is_only_a_type,
    is_running,
    is_withdrawn,
    read_type,
    says_whether_planned,
    yes_or_no,
)
from plantrel.ingest.tabular.columns import Column, Mapping, is_number
from plantrel.ingest.vocabulary import fold_text


def map_ticked_types(mapping: Mapping) -> None:
    """Columns headed `Forced`, `Planned` and so on, of which each row fills one."""
    found: dict[str, Column] = {}
    for column in mapping.free:
        stated = read_type(column.words) if len(column.words) > 2 and is_only_a_type(column.words) else None
        if stated and not column.terms.has("start", "end"):
            found.setdefault("is_maintenance" if stated.subtype == "maintenance" else f"is_{stated.type}", column)
    if "is_forced" in found and len(found) > 1 and mapping.wants("type"):
        for name in sorted(found.keys() & TICKED_TYPES):
            mapping.take(name, found[name])


def map_types(mapping: Mapping, options: ReadOptions) -> None:
    own = {fold_text(word) for word in options.types}

    def gives_type(text: str) -> bool:
        return fold_text(text) in own or bool((stated := read_type(text)) and stated.type)

    def gives_extent(text: str) -> bool:
        return bool((stated := read_type(text)) and stated.extent)

    def fit(column: Column) -> float:
        terms = column.terms
        if terms.has("foreign", "unit", "station", "asset", "equipment", "serial", "revision", "remedy", "name"):
            return 0
        # `In service` beside only `Out` is how the unit is now, not what the record is.
        if column.share(is_running) and not column.share(says_whether_planned):
            return 0
        if terms.has("planned") != terms.has("forced") and column.share(lambda text: yes_or_no(text) is not None) > 0.9:
            return 0 if terms.has("hours", "mw", "days", "duration", "number") else 1.25
        if terms.has("type", "status", "planned", "forced") and not terms.has("cause"):
            # `Forced` and `Planned` say more than `Maintenance` and `Inspection`, which may be either.
            return column.share(gives_type) * (1.2 if terms.has("type") else 1.1) + 0.2 * column.share(
                says_whether_planned
            )
        pure = column.share(lambda text: fold_text(text) in own or (len(text) > 1 and is_only_a_type(text)))
        return pure if pure >= (0.5 if holds_causes(terms) else 0.8) else 0

    wordy = [
        column for column in mapping.free if column.share(is_number) < 0.5 or column.terms.has("planned", "forced")
    ]
    best = max(wordy, key=fit, default=None)
    if best and (fit(best) >= 0.5 or (fit(best) > 0 and best.terms.has("type"))):
        mapping.take("type", best)
    for column in mapping.free:
        if column.terms.has("type", "status", "event", "nature") or {"full", "partial"} <= set(
            fold_text(column.words).split()
        ):
            short = column.share(lambda text: len(text) < 25 and read_type(text) is not None)
            if short >= 0.8 and column.share(gives_extent) > 0:
                mapping.take("extent", column)
    marking = [
        column for column in mapping.free if column.terms.has("status", "cancelled") and not column.terms.has("cause")
    ]
    mapping.take("status", max(marking, key=_marks_withdrawals, default=None))


def _marks_withdrawals(column: Column) -> bool:
    if column.terms.has("cancelled"):
        return column.share(lambda text: yes_or_no(text) is not None) > 0.5
    return any(map(is_withdrawn, column.values.cast(pl.String).drop_nulls().unique().head(100)))
