"""A state and a component for every record, and a type for those that state none."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import polars as pl

from plantrel.classify.causes import classify_both_ways
from plantrel.classify.gads import find_code
from plantrel.classify.taxonomy import HYDRO, RESERVE, SCHEDULED, Taxonomy, configured_taxonomy, load_taxonomy
from plantrel.classify.unit_types import CAUSE_CODE, choose_taxonomies, gads_files
from plantrel.common.distinct import distinct_rows, map_distinct
from plantrel.config.settings import Settings
from plantrel.schema.records import OUTAGE_TYPE, SUBTYPE

_VERDICT_COLUMNS = ["_state", "_rule", "_subtype", "_forced_state", "_forced_rule", "_component"]


def classify_records(
    records: pl.DataFrame, settings: Settings, workspace: Path | None = None, chosen: Mapping[str, str] | None = None
) -> pl.DataFrame:
    """Give every record its Markov state and component.

    A stated type is never overruled: a scheduled record is in the state `scheduled`, and a forced one never is.

    Args:
        records: Validated records, with their `unit_id`.
        settings: The settings, which may name a taxonomy or a unit's type.
        workspace: The folder whose `taxonomies/` may add rules.
        chosen: The taxonomy of each `unit_id` for which more than these records is known.

    Returns:
        The records in order, with `state`, `rule`, `component` and `taxonomy`. An absent `type` or `subtype` is read
        from the cause, and an absent `cause` is the name of the GADS code.
    """
    names = choose_taxonomies(records, settings) | dict(chosen or {})
    # A record that names no unit is classified too, since a correction may release it.
    of_station = pl.col("station").replace_strict(
        _configured_taxonomies(records, settings), default=None, return_dtype=pl.String
    )
    of_unit = pl.col("unit_id").replace_strict(names, default=None, return_dtype=pl.String)
    named = records.with_columns(taxonomy=pl.coalesce(of_station, of_unit, pl.lit(HYDRO)))
    return apply_taxonomies(named, settings, partial(load_taxonomy, workspace=workspace))


def apply_taxonomies(records: pl.DataFrame, settings: Settings, load: Callable[[str], Taxonomy]) -> pl.DataFrame:
    """`classify_records`, for records that have their `taxonomy`. They may have been classified before."""
    taxonomies = {name: load(name) for name in records["taxonomy"].unique()}
    known_numbers = {number for taxonomy in taxonomies.values() for number in taxonomy.numbers}
    is_gads = pl.col("file").is_in(gads_files(records))
    code_name = map_distinct(records.select(CAUSE_CODE).to_series(), _code_name, pl.String)
    # Whoever names a taxonomy asks for its codes, however the file's numbers look.
    configured = list(_configured_taxonomies(records, settings))
    keyed = records.lazy().select(
        "type",
        "subtype",
        "cause_code",
        _gads=is_gads | pl.col("station").is_in(configured),
        _taxonomy=pl.col("taxonomy").cast(pl.Enum(sorted(taxonomies))),
        _cause=_mask_long_numbers(pl.when(pl.col("cause").ne_missing(code_name)).then("cause"), known_numbers),
    )
    # A long log has few kinds of record. Each is decided once, and the rest is a look-up by its number.
    kinds, kind_of_record = distinct_rows(keyed.collect())
    verdicts = _resolve_types(_classify_distinct(kinds, taxonomies, known_numbers))[kind_of_record]
    has_only_code = is_gads & code_name.is_not_null() & (pl.col("cause").is_null() | (pl.col("cause") == CAUSE_CODE))
    return records.with_columns(
        *verdicts,
        cause=pl.when(has_only_code).then(code_name).otherwise("cause"),
        cause_code=pl.when(has_only_code).then(CAUSE_CODE).otherwise("cause_code"),
    )


def _configured_taxonomies(records: pl.DataFrame, settings: Settings) -> dict[str, str]:
    """The taxonomy of each station for which the settings name one."""
    if not settings.taxonomy and not any(station.taxonomy for station in settings.stations):
        return {}
    return {each: name for each in records["station"].unique() if (name := configured_taxonomy(settings, each))}


def _code_name(code: str) -> str | None:
    listed = find_code(code)
    return listed.name if listed else None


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
        component=pl.when(~outage_type.is_in([RESERVE, "inactive"])).then("_component"),
    )


def _classify_distinct(causes: pl.DataFrame, taxonomies: dict[str, Taxonomy], known_numbers: set[str]) -> pl.DataFrame:
    """Distinct causes with their verdicts. Texts that differ only in a work order's number or a time are read once."""
    causes = causes.with_columns(_text=_mask_unknown_numbers(pl.col("_cause"), known_numbers))
    texts = causes.select("_taxonomy", "_text", "cause_code", "_gads").unique()
    both = (classify_both_ways(text, taxonomies[name], code, gads=gads) for name, text, code, gads in texts.iter_rows())
    rows = [(free.state, free.rule, free.subtype, forced.state, forced.rule, forced.component) for free, forced in both]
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
