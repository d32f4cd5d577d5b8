"""The columns that describe the unit further: its type, and what NERC GADS reports about it."""

from __future__ import annotations

import re

from plantrel.common.unit_types import FUEL_ONLY_TYPES, read_unit_type
from plantrel.ingest.tabular.columns import Column, Mapping, is_number, take_best


def map_unit_details(mapping: Mapping) -> None:
    """Map `unit_type`, `utility`, `dependable_mw` and `dominant`. The capacity and the outage's type come first."""
    take_best(mapping, "utility", lambda text: re.fullmatch(r"\w{1,3}", text))
    take_best(mapping, "dominant")
    dependable = [each for each in mapping.free if each.terms.has("ndc") and each.share(is_number) >= 0.5]
    if capacity := mapping.fields.get("capacity_mw"):
        like_for_like = (each for each in dependable if each.terms.has("gross") == capacity.terms.has("gross"))
        mapping.take("dependable_mw", next(like_for_like, None))
    mapping.take("unit_type", max(filter(_gives_unit_types, mapping.free), key=_technology_share, default=None))


def _gives_unit_types(column: Column) -> bool:
    terms = column.terms
    if not terms.has("fuel", "type") or terms.has("cause", "equipment", "event", "description", "remark"):
        return False
    return column.share(read_unit_type) >= (0.3 if terms.has("fuel") else 0.8)


def _technology_share(column: Column) -> float:
    """`CCGT` says more than `Gas`, so a technology column wins over a fuel column."""
    return column.share(lambda text: read_unit_type(text) not in (None, *FUEL_ONLY_TYPES))
