"""A state for every record, and a type for those that state none."""

from __future__ import annotations

from pathlib import Path

import polars as pl

from plantrel.classify.causes import verdicts
from plantrel.classify.taxonomy import RESERVE, SCHEDULED, Taxonomy, load_taxonomy
from plantrel.common.distinct import distinct_rows
from plantrel.config.settings import Settings
from plantrel.schema.records import OUTAGE_TYPE, SUBTYPE

_DECIDED = ["_state", "_rule", "_subtype", "_forced_state", "_forced_rule"]


def classify_records(records: pl.DataFrame, settings: Settings, workspace: Path | None = None) -> pl.DataFrame:
    """`records`, in order, with `state` and `rule`, and with `type` and `subtype` read from the cause where absent.

    A stated type is never overruled: a scheduled record is in the state `scheduled`, and a forced one never is.
    """
    names = {each: settings.station(each).taxonomy or settings.taxonomy for each in records["station"].unique()}
    taxonomies = {name: load_taxonomy(name, workspace) for name in set(names.values())}
    telling = {number for taxonomy in taxonomies.values() for number in taxonomy.numbers}
    keyed = records.select(
        "type",
        "subtype",
        "cause_code",
        _taxonomy=pl.col("station").replace_strict(names, return_dtype=pl.Enum(sorted(taxonomies))),
        _cause=_without_long_numbers(pl.col("cause"), telling),
    )
    # A long log has few kinds of record. Each is decided once, and the rest is a look-up by its number.
    kinds, kind_of_record = distinct_rows(keyed)
    return records.with_columns(_settled(_decided(kinds, taxonomies, telling))[kind_of_record])


def _settled(kinds: pl.DataFrame) -> pl.DataFrame:
    stated, read = pl.col("type").cast(pl.String), pl.col("_state")
    deliberate = [SCHEDULED, RESERVE]
    settled = pl.coalesce(stated, pl.when(read.is_in(deliberate)).then(read), pl.lit("forced"))
    return kinds.select(
        type=settled.cast(OUTAGE_TYPE),
        subtype=pl.coalesce("subtype", pl.when(settled == SCHEDULED).then(pl.col("_subtype").cast(SUBTYPE))),
        state=pl.when(settled.is_in(deliberate)).then(settled).otherwise("_forced_state"),
        rule=pl.when(stated.is_in(deliberate))
        .then("stated type: " + stated)
        .when(stated.is_null())
        .then("_rule")
        .otherwise("_forced_rule"),
    )


def _decided(causes: pl.DataFrame, taxonomies: dict[str, Taxonomy], telling: set[str]) -> pl.DataFrame:
    """Distinct causes with their verdicts. Texts that differ only in a work order's number or a time are read once."""
    causes = causes.with_columns(_text=_without_other_numbers(pl.col("_cause"), telling))
    texts = causes.select("_taxonomy", "_text", "cause_code").unique()
    both = (verdicts(text, taxonomies[name], code) for name, text, code in texts.iter_rows())
    rows = [(free.state, free.rule, free.subtype, forced.state, forced.rule) for free, forced in both]
    decided = texts.hstack(pl.DataFrame(rows, schema=dict.fromkeys(_DECIDED, pl.String), orient="row"))
    return causes.join(decided, on=texts.columns, nulls_equal=True, maintain_order="left")


def _without_long_numbers(text: pl.Expr, telling: set[str]) -> pl.Expr:
    """The part of `_without_other_numbers` that is cheap enough to do on every record."""
    blank = _blank_number(telling)
    return _if_worded(text, text.str.replace_all(f"[0-9]{{{len(blank)},}}", blank))


def _without_other_numbers(text: pl.Expr, telling: set[str]) -> pl.Expr:
    piece = pl.element()
    is_other = piece.str.contains("^[0-9]") & ~piece.is_in(telling)
    plain = pl.when(is_other).then(pl.lit(_blank_number(telling))).otherwise(piece)
    return _if_worded(text, text.str.extract_all("[0-9]+|[^0-9]+").list.eval(plain).list.join(""))


def _blank_number(telling: set[str]) -> str:
    """A number too long to be in any rule."""
    return "0" * (max(map(len, telling), default=0) + 1)


def _if_worded(text: pl.Expr, changed: pl.Expr) -> pl.Expr:
    """A text without letters may be a cause code, and stays as it is."""
    return pl.when(text.str.contains(r"\p{L}")).then(changed).otherwise(text)
