"""Which columns name the station and the unit."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.parse.titles import is_unit_name
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import BY_POSITION, Column, Mapping, rank_columns
from plantrel.ingest.vocabulary import Meaning

_NAME = Meaning(frozenset(["name"]), 0)


def map_names(mapping: Mapping, source: Source) -> None:
    """The station and the unit. An asset or facility is whichever of them is missing."""
    mapping.take("station", _best_identifier(rank_columns(mapping, "station"), None))
    station = mapping.fields.get("station")
    units = [column for column in rank_columns(mapping, "unit") if not column.terms.unknown_words]
    mapping.take("unit", _best_identifier(units, station))
    assets = rank_columns(mapping, "asset")
    if "unit" not in mapping.fields:
        mapping.take("unit", _best_identifier(assets, station))
    elif assets and _groups_units(assets[0], mapping.fields["unit"]):
        mapping.take("station", assets[0])
    unit = mapping.fields.get("unit")
    for column in mapping.free:
        # After the unit, a location is more likely that of the fault.
        if unit and column.position < unit.position and column.terms.concepts == {"place"} and mapping.wants("station"):
            mapping.take("station", column)
            mapping.findings.append(BY_POSITION.once(f"{column.header} as station", **source.place))
    if mapping.wants("unit"):
        shaped = [
            column
            for column in mapping.free
            if column.share(is_unit_name) >= 0.8 and not column.terms.has("type", "status", "cause", "code", "event")
        ]
        # Beside a capacity, or as the first column, a bare `name` is the unit's, not that of whoever kept the log.
        rated = rank_columns(mapping, "capacity_mw") or "capacity_mw" in mapping.fields
        named = [column for column in mapping.free if (rated or not column.position) and column.terms == _NAME]
        tagged = [column for column in rank_columns(mapping, "equipment") if column.terms.has("id", "number")]
        if guess := next(iter(shaped + rank_columns(mapping, "unit") + named + tagged), None):
            mapping.take("unit", guess)
            mapping.findings.append(BY_POSITION.once(f"{guess.header} as unit", **source.place))


def _best_identifier(columns: list[Column], within: Column | None) -> Column | None:
    """The first, unless a name is shared by what another column's codes tell apart, or is often empty."""
    if len(columns) < 2:
        return next(iter(columns), None)

    def told_apart(column: Column) -> tuple[bool, int]:
        keys = [each.values.cast(pl.String).str.to_lowercase() for each in (column, within) if each]
        filled = column.values.count() >= 0.9 * max(each.values.count() for each in columns)
        return filled, pl.DataFrame({str(at): key for at, key in enumerate(keys)}).drop_nulls("0").n_unique()

    return max(columns, key=told_apart)


def _groups_units(asset: Column, unit: Column) -> bool:
    """Whether an asset is the units' station rather than another name for each."""
    pairs = pl.DataFrame({"asset": asset.values, "unit": unit.values}).drop_nulls().unique()
    one_to_one = pairs.height == pairs["asset"].n_unique() == pairs["unit"].n_unique()
    return not one_to_one or not asset.terms.has("id", "code")
