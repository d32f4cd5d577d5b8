"""A state for every record, and a type for those that state none."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from plantrel.classify.causes import classify_both_ways
from plantrel.classify.taxonomy import RESERVE, SCHEDULED, Taxonomy, load_taxonomy
from plantrel.common.distinct import distinct_rows
from plantrel.config.settings import Settings
from plantrel.schema.records import OUTAGE_TYPE, SUBTYPE

_VERDICT_COLUMNS = ["_state", "_rule", "_subtype", "_forced_state", "_forced_rule"]


def classify_records(records: pl.DataFrame, settings: Settings, workspace: Path | None = None) -> pl.DataFrame:
    """Give every record its Markov state.

    A stated type is never overruled: a scheduled record is in the state `scheduled`, and a forced one never is.

    Args:
        records: Validated records.
        settings: The settings that choose each station's taxonomy.
        workspace: The folder whose `taxonomies/` may add rules.

    Returns:
        The records in order, with `state` and `rule`, and with `type` and `subtype` read from the cause where absent.
    """
    names = {each: settings.station(each).taxonomy or settings.taxonomy for each in records["station"].unique()}
    taxonomies = {name: load_taxonomy(name, workspace) for name in set(names.values())}
    known_numbers = {number for taxonomy in taxonomies.values() for number in taxonomy.numbers}
    keyed = records.select(
        "type",
        "subtype",
        "cause_code",
        _taxonomy=pl.col("station").replace_strict(names, return_dtype=pl.Enum(sorted(taxonomies))),
        _cause=_mask_long_numbers(pl.col("cause"), known_numbers),
    )
    # A long log has few kinds of record. Each is decided once, and the rest is a look-up by its number.
    kinds, kind_of_record = distinct_rows(keyed)
    return records.with_columns(_resolve_types(_classify_distinct(kinds, taxonomies, known_numbers))[kind_of_record])


def _resolve_types(kinds: pl.DataFrame) -> pl.DataFrame:
    stated, read = pl.col("type").cast(pl.String), pl.col("_state")
    not_forced = [SCHEDULED, RESERVE]
    outage_type = pl.coalesce(stated, pl.when(read.is_in(not_forced)).then(read), pl.lit("forced"))
    return kinds.select(
        type=outage_type.cast(OUTAGE_TYPE),
        subtype=pl.coalesce("subtype", pl.when(outage_type == SCHEDULED).then(pl.col("_subtype").cast(SUBTYPE))),
        state=pl.when(outage_type.is_in(not_forced)).then(outage_type).otherwise("_forced_state"),
        rule=pl.when(stated.is_in(not_forced))
        .then("stated type: " + stated)
        .when(stated.is_null())
        .then("_rule")
        .otherwise("_forced_rule"),
    )


def _classify_distinct(causes: pl.DataFrame, taxonomies: dict[str, Taxonomy], known_numbers: set[str]) -> pl.DataFrame:
    """Distinct causes with their verdicts. Texts that differ only in a work order's number or a time are read once."""
    causes = causes.with_columns(_text=_mask_unknown_numbers(pl.col("_cause"), known_numbers))
    texts = causes.select("_taxonomy", "_text", "cause_code").unique()
    both = (classify_both_ways(text, taxonomies[name], code) for name, text, code in texts.iter_rows())
    rows = [(free.state, free.rule, free.subtype, forced.state, forced.rule) for free, forced in both]
    decided = texts.hstack(pl.DataFrame(rows, schema=dict.fromkeys(_VERDICT_COLUMNS, pl.String), orient="row"))
    return causes.join(decided, on=texts.columns, nulls_equal=True, maintain_order="left")


def _mask_long_numbers(text: pl.Expr, known_numbers: set[str]) -> pl.Expr:
    """The part of `_mask_unknown_numbers` that is cheap enough to do on every record."""
    blank = _number_mask(known_numbers)
    return _where_text_has_letters(text, text.str.replace_all(f"[0-9]{{{len(blank)},}}", blank))


def _mask_unknown_numbers(text: pl.Expr, known_numbers: set[str]) -> pl.Expr:
    piece = pl.element()
    is_other = piece.str.contains("^[0-9]") & ~piece.is_in(known_numbers)
    plain = pl.when(is_other).then(pl.lit(_number_mask(known_numbers))).otherwise(piece)
    return _where_text_has_letters(text, text.str.extract_all("[0-9]+|[^0-9]+").list.eval(plain).list.join(""))


def _number_mask(known_numbers: set[str]) -> str:
    """A number too long to be in any rule."""
    return "0" * (max(map(len, known_numbers), default=0) + 1)


def _where_text_has_letters(text: pl.Expr, changed: pl.Expr) -> pl.Expr:
    """A text without letters may be a cause code, and stays as it is."""
    return pl.when(text.str.contains(r"\p{L}")).then(changed).otherwise(text)
