"""How much of the unit a record takes: MW lost, MW remaining, or a share of either."""

from __future__ import annotations

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.parse.outage_types import yes_or_no
from plantrel.ingest.vocabulary import fold_text, meaning, word_list, words
from plantrel.schema.findings import Rule

SIZE_FIELDS = ("capacity_mw", "available_mw", "lost_mw", "available_percent", "lost_percent")
BAD_SIZE = Rule(
    "size-unreadable",
    "error",
    "The size is not a number of MW or a share of the unit.",
    "Quarantined. Correct the row.",
)
NO_SIZE = Rule(
    "derating-without-size",
    "error",
    "The record is a derating but gives no size.",
    "Quarantined, so as not to count as a full outage. Add the MW lost or remaining.",
)
BAD_CAPACITY = Rule("capacity-unreadable", "warning", "The capacity is not a number of MW.", "The cell is not used.")
FRACTIONS = Rule(
    "percent-as-fraction",
    "warning",
    "No percentage is above 1.",
    "Read as fractions, so that 0.5 is half the unit. If they are percentages, write % after each.",
)
_SIZES = ("available_mw", "lost_mw", "available_share", "lost_share")
# A winter rating may be a few percent above the capacity that a share is measured against.
_MAX_SHARE = 1.1
_MW_IN = {"kw": 1e-3, "gw": 1e3, "mw": 1.0}


def read_sizes(context: TableContext, types: pl.DataFrame, spans: pl.DataFrame, decimal: str) -> pl.DataFrame:
    """Each row's `capacity_mw`, and its MW or share lost and remaining."""
    partial = (types["extent"] == "partial").fill_null(False)
    if not any(map(context.has, (*SIZE_FIELDS, "lost_mwh"))):
        context.mark(NO_SIZE, partial, context.quoted("type", "extent"), "quarantined")
        return pl.DataFrame()
    sizes = pl.DataFrame({"capacity_mw": _read_capacities(context, decimal)})
    if context.has("dependable_mw"):
        sizes = sizes.with_columns(dependable_mw=_read_capacities(context, decimal, "dependable_mw"))
    if context.has("dominant"):
        marks = map_distinct(context.text("dominant"), lambda text: text.upper() == "D" or yes_or_no(text), pl.Boolean)
        sizes = sizes.with_columns(dominant=marks)
    unreadable = pl.repeat(False, sizes.height, eager=True)
    for side in ("available", "lost"):
        megawatts, share, bad = _read_side(context, side, decimal)
        sizes = sizes.with_columns(megawatts.alias(f"{side}_mw"), share.alias(f"{side}_share"))
        unreadable |= bad
    if context.has("lost_mwh"):
        sizes = sizes.with_columns(lost_mw=pl.coalesce("lost_mw", _average_loss(context, spans, decimal)))
    # A GADS outage code, reserve and the like take the whole unit whatever MW they state.
    whole = ((types["extent"] == "whole") | types["type"].is_in(["reserve", "inactive"])).fill_null(False)
    if whole.any():
        # With no capacity, its MW lost are still needed for the lost energy.
        kept = whole & sizes.select(pl.col("capacity_mw").is_null() & (pl.col("lost_mw") > 0)).to_series().fill_null(
            False
        )
        sizes = sizes.with_columns(
            pl.when(~whole).then(pl.col("available_mw", "lost_share")),
            lost_mw=pl.when(~whole | kept).then("lost_mw"),
            available_share=pl.when(~whole).then("available_share").when(kept).then(0.0),
        )
    counts = ~whole & types["type"].ne_missing("no_effect")
    unsized = sizes.select(pl.all_horizontal(pl.col(_SIZES).is_null())).to_series()
    written = context.quoted(*SIZE_FIELDS[1:])
    context.mark(BAD_SIZE, counts & unreadable, written, "quarantined")
    context.mark(NO_SIZE, counts & partial & unsized & ~unreadable, context.quoted("type"), "quarantined")
    return sizes


def _average_loss(context: TableContext, spans: pl.DataFrame, decimal: str) -> pl.Expr:
    """The MW lost that the MWh imply. Within their rounding of the capacity, it is the whole unit."""
    scale = next(
        (size for word in words(context.header("lost_mwh")) if (size := _MW_IN.get(word.removesuffix("h")))), 1.0
    )
    hours = (spans["end"] - spans["start"]).dt.total_seconds() / 3600
    megawatts = pl.when(hours > 0).then(read_numbers(context.cells["lost_mwh"], decimal).abs() * scale / hours)
    return pl.when(megawatts >= 0.98 * pl.col("capacity_mw")).then("capacity_mw").otherwise(megawatts)


def _read_capacities(context: TableContext, decimal: str, field: str = "capacity_mw") -> pl.Series:
    values, is_percent, bad = _read_amounts(context, field, decimal)
    context.mark(BAD_CAPACITY, bad | is_percent, context.quoted(field))
    return _null_where(bad | is_percent, values)


def _read_side(context: TableContext, side: str, decimal: str) -> tuple[pl.Series, pl.Series, pl.Series]:
    """The MW and the share that are lost, or that remain, and the rows whose cells give neither."""
    values, is_percent, bad = _read_amounts(context, f"{side}_mw", decimal)
    share = _null_where(~is_percent, values) / 100 if is_percent.any() else values.clear(values.len())
    if context.has(field := f"{side}_percent"):
        percents, has_sign, unreadable = _read_amounts(context, field, decimal)
        bare = percents.filter(~has_sign).drop_nulls()
        if in_fractions := bool((bare <= 1).all() and (bare > 0).any()):
            context.note(FRACTIONS, context.header(field))
        share = share.fill_null((percents / 100).zip_with(has_sign | (not in_fractions), percents))
        bad |= unreadable
    bad |= (share > _MAX_SHARE).fill_null(False)
    share = share.clip(upper_bound=1)
    return _null_where(bad | is_percent, values), _null_where(bad, share), bad


def _read_amounts(context: TableContext, field: str, decimal: str) -> tuple[pl.Series, pl.Series, pl.Series]:
    """A field's numbers, in MW unless they are percentages; which carry a % sign; and which are unreadable."""
    never = pl.repeat(False, context.cells.height, eager=True)
    if not context.has(field):
        return pl.repeat(None, never.len(), dtype=pl.Float64, eager=True), never, never
    column, header = context.cells[field], meaning(context.header(field))
    values, is_percent = read_numbers(column, decimal), never
    is_unitless = field.endswith("_mw") and "mw" not in words(context.header(field))
    unstated = _MW_IN[(context.options.power_unit or "MW").lower()] if is_unitless else 1.0
    scale: pl.Series | float = next((_MW_IN[unit] for unit in ("kw", "gw") if header.has(unit)), unstated)
    if column.dtype == pl.String and column.unique().str.contains(r"[^\d.,]").any():
        is_percent = column.str.ends_with("%").fill_null(False)
        in_cell = column.str.to_lowercase().str.extract(r"([kgm]w)e?$").replace_strict(_MW_IN, default=None)
        scale = in_cell.cast(pl.Float64).fill_null(scale).set(is_percent, 1.0)
        if field.startswith("lost"):
            all_of_it = map_distinct(
                column, lambda text: fold_text(text) in word_list("whole_unit"), pl.Boolean
            ).fill_null(False)
            values, is_percent, scale = values.set(all_of_it, 100), is_percent | all_of_it, scale.set(all_of_it, 1.0)
    return values * scale, is_percent, (column.is_not_null() & values.is_null()) | (values < 0).fill_null(False)


def _null_where(rows: pl.Series, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(~rows).then(values)).to_series() if rows.any() else values
