"""Do the sizes fit the capacity, the types and each other? Is there a size that was not used?"""

from __future__ import annotations

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.questions import Choice
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.parse.outage_types import read_type
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.tabular.columns import Column, ignoring, is_number, using
from plantrel.ingest.tabular.size_columns import size_choices

RULE = "size-column"
_SIZE_TERMS = {
    "event",
    "down",
    "mw",
    "kw",
    "gw",
    "percent",
    "share",
    "lost",
    "available",
    "derated",
    "load",
    "capacity",
}
_SIZE_TERMS |= {"net", "gross", "total", "actual", "expected", "unit"}
# No generating unit or plant is this large, so the figures are in kW.
_MAX_MW = 25_000
_MAX_COLUMNS_ASKED = 2
_value, _capacity, _lost, _left = pl.col("value"), pl.col("capacity"), pl.col("lost"), pl.col("left")


def check_sizes(evidence: Evidence, may_lack_one: bool) -> None:
    """Test the mapped sizes; and if a table of this kind `may_lack_one`, look for a size among the unused columns."""
    mapping = evidence.mapping
    if may_lack_one and mapping.wants(*SIZE_FIELDS[1:], "lost_mwh"):
        _look_for_a_size(evidence)
    if mapping.fields.keys() & set(SIZE_FIELDS[:3]):
        _check_scale(evidence)
        _check_lost_against_remaining(evidence)
        _check_that_records_lose_something(evidence)
        _ask_about_rivals(evidence)


def _sized_rows(evidence: Evidence, column: Column | None = None) -> pl.DataFrame:
    """With `capacity`, `lost` and `left` in the mapped columns' own units, and `column` as `value`."""
    fields = evidence.mapping.fields
    sizes = {"capacity": fields.get("capacity_mw"), "lost": fields.get("lost_mw"), "left": fields.get("available_mw")}
    return evidence.rows(**{name: evidence.numbers(each) for name, each in (sizes | {"value": column}).items()})


def _in_one_unit(evidence: Evidence) -> bool:
    columns = [evidence.mapping.fields[name] for name in SIZE_FIELDS[:3] if name in evidence.mapping.fields]
    is_plain = all(each.share(lambda text: text[-1].isdecimal()) > 0.9 for each in columns if each.sample)
    return is_plain and len({each.terms.concepts & {"kw", "gw"} for each in columns}) == 1


def _look_for_a_size(evidence: Evidence) -> None:
    """With no size, every record is a full outage, so a column of sizes that is passed over costs the most."""
    mapping = evidence.mapping
    numeric = [column for column in mapping.free if column.share(is_number) >= 0.9]
    possible = [each for each in numeric if each.terms.concepts <= _SIZE_TERMS and _may_be_sizes(evidence, each)]
    for column in possible:
        if field := _field_proved_by_types(evidence, column):
            mapping.correct("it is the whole unit just where the type is a full outage", **{field: column})
            return
    for column in sorted(possible, key=lambda each: not each.terms.concepts)[:_MAX_COLUMNS_ASKED]:
        choices = size_choices(column, in_percent=bool((evidence.numbers(column) <= 110).all()))
        if evidence.mapping.wants("capacity_mw") and column.terms.has("mw", "capacity"):
            choices.append(using(column, "capacity_mw", "The capacity"))
        text = f"Does {column.header!r} give the size of each outage?"
        mapping.ask(RULE, text, ignoring(column, "No: each takes the whole unit"), *choices)
    for column in numeric:
        if column.terms.has("energy") and column.terms.has("lost", "event"):
            _ask_about_lost_energy(evidence, column)


def _may_be_sizes(evidence: Evidence, column: Column) -> bool:
    rows = _sized_rows(evidence, column)
    values = rows["value"].drop_nulls()
    if values.is_empty() or (values < 0).any() or (values.len() > 2 and (values.diff().abs() == 1).all()):
        return False
    is_rank = (
        values.is_in([1.0, 2.0, 3.0, 4.0, 5.0]).all() and not column.terms.concepts and not rows["capacity"].count()
    )
    if is_rank or share_of(rows, (_value - pl.col("hours")).abs() < 0.06) > 0.5:
        return False
    fits = (_value <= pl.max_horizontal(1.1 * _capacity, 110)) if rows["capacity"].count() else _value < 1_900
    below_capacity = share_of(rows, _value < 0.95 * _capacity) > 0 and bool(column.terms.concepts)
    varies = below_capacity or share_of(rows, _value.drop_nulls().n_unique().over("unit") > 1) > 0
    return share_of(rows, fits) >= 0.9 and (varies or values.len() < rows.height or column.terms.has("derated"))


def _field_proved_by_types(evidence: Evidence, column: Column) -> str | None:
    def extent(text: str) -> str | None:
        stated = read_type(text)
        return stated.extent if stated and stated.type != "reserve" and stated.type != "inactive" else None

    extents = map_distinct(evidence.field("extent").fill_null(evidence.field("type")), extent, pl.String)
    capacities = evidence.numbers(evidence.mapping.fields.get("capacity_mw"))
    rows = evidence.rows(value=evidence.numbers(column), capacity=capacities, extent=extents)
    whole, partial = (rows.filter(pl.col("extent") == name) for name in ("whole", "partial"))
    for field, full in (("lost_mw", _capacity), ("lost_percent", pl.lit(100))):
        if share_of(whole, _value == full) >= 0.95 and share_of(partial, _value.is_between(0, full, "none")) >= 0.8:
            return field
    return None


def _ask_about_lost_energy(evidence: Evidence, column: Column) -> None:
    """MWh lost that are the capacity times the hours in some rows, and much less in others, mark deratings."""
    rows = _sized_rows(evidence, column).filter(pl.col("hours") > 0).with_columns(mw=_value / pl.col("hours"))
    share = pl.col("mw") / pl.coalesce(_capacity, pl.col("mw").max().over("unit"))
    at_full = rows.filter(share.is_between(0.98, 1.02)).height
    is_measured = at_full > (0 if rows["capacity"].count() else rows["unit"].n_unique())
    if is_measured and share_of(rows, share.is_between(0.001, 0.9)):
        evidence.mapping.ask(
            RULE,
            f"Were the outages with less {column.header!r} than the whole unit would lose only deratings?",
            ignoring(column, "No: each takes the whole unit"),
            using(column, "lost_mwh", "Yes: size each by its MWh"),
        )


def _check_scale(evidence: Evidence) -> None:
    """Sizes far beyond the capacity are energy or kW, and those that never pass 100 may be percentages."""
    mapping = evidence.mapping
    if mapping.options.power_unit or not _in_one_unit(evidence):
        return
    rows = _sized_rows(evidence)
    field = next((name for name in ("lost_mw", "available_mw") if name in mapping.fields), "")
    size = column if (column := mapping.fields.get(field)) and not mapping.is_given(column) else None
    amount = _lost if field == "lost_mw" else _left
    exceeds, is_huge, is_energy, fits_percent = rows.select(
        (amount > 1.1 * _capacity).mean().alias("exceeds") > 0.5,
        (pl.max_horizontal(_capacity, _lost, _left) > _MAX_MW).mean().alias("is_huge") > 0.5,
        (_lost <= 1.02 * _capacity * pl.col("hours")).mean().alias("is_energy") >= 0.9,
        ((amount.max() <= 100) & ((_capacity.min() > 150) | (amount > 1.1 * _capacity).any())).alias("fits_percent"),
    ).row(0)
    is_unitless = size and not size.terms.has("mw", "capacity", "load")
    if size and is_unitless and fits_percent:
        choices = using(size, field, "MW"), using(size, field.replace("_mw", "_percent"), "Percent")
        mapping.ask(RULE, f"Is {size.header!r} in MW or in percent?", *choices)
    elif size and exceeds and is_energy:
        mapping.correct("it exceeds the capacity, but not the capacity times the hours", lost_mwh=size)
        if "available_mw" in mapping.fields:
            mapping.set_aside(size)
    elif (is_huge or (exceeds and is_unitless)) and not any(
        each.terms.has("kw", "gw") for each in mapping.fields.values()
    ):
        mapping.decide(power_unit="kW")
        units = (Choice(unit, {"power_unit": unit}) for unit in ("kW", "MW"))
        mapping.ask("power-unit", "Are the capacities and sizes whose headers name no unit in kW?", *units)


def _check_lost_against_remaining(evidence: Evidence) -> None:
    mapping = evidence.mapping
    lost, left = mapping.fields.get("lost_mw"), mapping.fields.get("available_mw")
    if not lost or not left or mapping.is_given(lost) or mapping.is_given(left) or not _in_one_unit(evidence):
        return
    if share_of(_sized_rows(evidence), (_lost + _left - _capacity).abs() > 0.1 * _capacity) > 0.5:
        mapping.ask(
            RULE,
            f"{lost.header!r} and {left.header!r} do not add up to the capacity: which of them is right?",
            using(left, "available_mw", f"{left.header!r}, as the MW remaining"),
            Choice(f"{lost.header!r}, as the MW lost", {"columns": {"lost_mw": lost.header, "available_mw": ""}}),
        )


def _check_that_records_lose_something(evidence: Evidence) -> None:
    """A list of outages in which most take nothing has probably had its sizes read the wrong way round."""
    mapping = evidence.mapping
    sides = [name for name in ("lost_mw", "available_mw") if name in mapping.fields]
    if len(sides) != 1 or mapping.is_given(column := mapping.fields[sides[0]]) or "end" not in mapping.fields:
        return
    if share_of(_sized_rows(evidence), pl.coalesce(_lost == 0, _left >= _capacity)) > 0.5 and _in_one_unit(evidence):
        choices = size_choices(column, in_percent=False)
        text = f"By {column.header!r}, most outages take nothing from the unit: what does that column give?"
        mapping.ask(RULE, text, *choices, ignoring(column, "Neither"), assumed=int(sides[0] == "available_mw"))


def _ask_about_rivals(evidence: Evidence) -> None:
    """Two columns whose headers say the same, such as the MW declared before and the MW settled after."""
    mapping = evidence.mapping
    for field in ("lost_mw", "available_mw"):
        if not (used := mapping.fields.get(field)) or mapping.is_given(used):
            continue
        for rival in mapping.free:
            if rival.terms.concepts == used.terms.concepts and rival.share(is_number) > 0.9:
                choices = (using(each, field, repr(each.header)) for each in (used, rival))
                mapping.ask(RULE, f"Which of {used.header!r} and {rival.header!r} gives the size?", *choices)
                return
