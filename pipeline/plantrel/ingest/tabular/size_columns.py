"""Which columns give the capacity, and what was lost or left."""

from __future__ import annotations

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import (
    BY_POSITION,
    Column,
    Mapping,
    ignoring,
    is_number,
    rank_columns,
    take_best,
    using,
)
from plantrel.ingest.vocabulary import fold_text, word_list


def map_sizes(mapping: Mapping, source: Source) -> None:
    def is_size(text: str) -> bool:
        return is_number(text) or fold_text(text) in word_list("whole_unit")

    _map_bare_fractions(mapping)
    for field in reversed(SIZE_FIELDS):
        take_best(mapping, field, is_size if field != "capacity_mw" else is_number)
    for field in SIZE_FIELDS[1:3]:
        # A sure header over unreadable values must not leave the records to count as full outages.
        mapping.take(field, next((column for column in rank_columns(mapping, field) if column.terms.has("mw")), None))
    mapping.take(
        "capacity_mw", next((each for each in rank_columns(mapping, "available_mw") if each.terms.has("rated")), None)
    )
    for field in SIZE_FIELDS[1:3]:
        column = mapping.fields.get(field)
        unitless = column and column.header not in mapping.given and not column.terms.has("mw", "capacity", "load")
        if column and unitless and mapping.wants("capacity_mw") and column.share(lambda text: text[-1].isdecimal()):
            mapping.findings.append(BY_POSITION.once(f"{column.header} as {field}", **source.place))
    if mapping.wants(*SIZE_FIELDS[1:]):
        _map_bare_megawatts(mapping, source)


def size_choices(column: Column, in_percent: bool) -> list[Choice]:
    """The ways in which a column of numbers could be the size."""
    in_mw = {} if column.terms.has("percent") else {"lost_mw": "The MW lost", "available_mw": "The MW remaining"}
    shares = {"lost_percent": "The percentage lost", "available_percent": "The percentage remaining"}
    fields = in_mw | (shares if (in_percent and not column.terms.has("mw")) or not in_mw else {})
    return [using(column, field, label) for field, label in fields.items()]


def _map_bare_fractions(mapping: Mapping) -> None:
    """A spreadsheet keeps a cell that shows 75% as 0.75, which under a header with no unit would pass for MW."""
    for column in mapping.free:
        side = "lost" if column.is_bare_derating else "".join(column.terms.concepts)
        if side in ("available", "lost") and not column.terms.unknown_words:
            values = read_numbers(column.values).drop_nulls()
            if values.is_between(0, 1).all() and values.is_between(0, 1, "none").any():
                mapping.take(f"{side}_percent", column)


def _map_bare_megawatts(mapping: Mapping, source: Source) -> None:
    """A column headed only `MW` is the capacity if it never varies for a unit. Otherwise it could be anything."""
    capacity = mapping.fields.get("capacity_mw")
    vague = [
        column
        for column in mapping.free
        if column.terms.concepts - {"net", "gross", "total", "kw", "gw"} in ({"mw"}, {"percent"})
        or (column.terms.has("derated") and column.terms.has("mw", "capacity", "percent", "load"))
        or column.is_bare_derating
        if column.share(is_number) >= 0.5 and not column.terms.unknown_words
    ]
    is_sure = capacity and (capacity.terms.has("rated", "dependable", "unit") or capacity.header == "capacity_mw")
    if capacity and not is_sure and _varies_by_row(capacity, mapping, changes=2):
        vague.insert(0, capacity)
    for column in vague:
        if column.terms.has("percent", "derated", "event") or capacity or _varies_by_row(column, mapping):
            kind = "percent" if column.terms.has("percent") else "mw"
            choices = size_choices(column, in_percent=kind == "percent" or column.is_bare_derating)
            choices += (
                []
                if capacity not in (None, column) or kind == "percent"
                else [using(column, "capacity_mw", "The capacity")]
            )
            mapping.ask(
                "size-unclear", f"What does {column.header!r} give?", *choices, ignoring(column, "None of these")
            )
            raise PlantrelError(
                "Nothing shows whether this column is what the unit lost, what it had left or its capacity",
                file=source.file,
                value=column.header,
                rule="size-unclear",
                remedy=f"In a [[files]] table of plantrel.toml, set `columns.lost_{kind}`, `columns.available_{kind}` "
                "or `columns.capacity_mw` to that header.",
            )
        mapping.take("capacity_mw", column)
        mapping.findings.append(BY_POSITION.once(f"{column.header} as capacity_mw", **source.place))
        return


def _varies_by_row(column: Column, mapping: Mapping, changes: int = 1) -> bool:
    """Whether a unit's values differ by more than an uprating would explain. One that the settings name never does."""
    if column.header in mapping.given:
        return False
    keys: dict[str, pl.Series] = {
        name: mapping.fields[name].values for name in ("station", "unit") if name in mapping.fields
    }
    rows = pl.DataFrame({**keys, "mw": read_numbers(column.values)}).filter(pl.col("mw") > 0)
    megawatts = pl.col("mw")
    varies = (megawatts.min() < 0.8 * megawatts.max()) & (megawatts.n_unique() > changes)
    return bool(rows.select(varies.over(list(keys) or pl.lit(0)).any()).item())
