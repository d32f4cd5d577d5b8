"""Does the mapping tell the units apart?"""

from __future__ import annotations

import re

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.ingest.checks.evidence import Evidence, overlaps_earlier, share_of
from plantrel.ingest.parse.outage_types import is_tick, read_type, yes_or_no
from plantrel.ingest.parse.timestamps import is_date
from plantrel.ingest.parse.titles import is_unit_name, stated_names
from plantrel.ingest.tabular.columns import Column, Mapping, ignoring, using
from plantrel.ingest.vocabulary import meaning, words

RULE = "unit-column"
_TAG = re.compile(r"(?=.*\d)(?=.*[^\W\d_])[\w#./:-]{2,40}|[A-Z]+(?:[-_./][A-Z]+)+|[^\W\d_]{1,12} ?\d{1,3}[A-Za-z]?")
_NAMING_TERMS = {
    "unit",
    "station",
    "asset",
    "equipment",
    "place",
    "name",
    "id",
    "number",
    "code",
    "output",
    "generated",
}


def check_units(evidence: Evidence) -> None:
    mapping = evidence.mapping
    _refuse_units_side_by_side(mapping)
    equipment = [
        each for name in ("equipment", "cause") if (each := mapping.fields.get(name)) and each.terms.has("equipment")
    ]
    candidates = [each for each in (*equipment, *mapping.free) if not mapping.is_given(each) and _may_name_units(each)]
    candidates = [each for each in candidates if not _follows_from_another(evidence, each)]
    _ask_about_renamed_units(evidence)
    if not candidates:
        return
    if mapping.wants("unit") and not stated_names(mapping.source, mapping.options).unit:
        _find_unit(evidence, candidates)
    elif "unit" in mapping.fields:
        _ask_what_splits_units(evidence, candidates)


def _refuse_units_side_by_side(mapping: Mapping) -> None:
    """Columns such as `Unit 1 start` and `Unit 2 start`, or a column of ticks for each unit."""
    unit, start = mapping.fields.get("unit"), mapping.fields.get("start")
    is_ticked = unit and is_unit_name(unit.words) and unit.share(lambda text: is_tick(text) is not None) == 1
    if not (column := unit if is_ticked else None if unit else start) or mapping.is_given(column):
        return
    shape = re.sub(r"\d+", "0", column.words)
    twins = [each for each in mapping.free if each.sample and each.words != shape == re.sub(r"\d+", "0", each.words)]
    if twins and re.search(r"(?i)\b(?:unit|u|g|gt|set)\W*\d", column.words):
        raise PlantrelError(
            "Each unit has columns of its own",
            file=mapping.source.file,
            value=twins[0].header,
            rule="units-side-by-side",
            remedy="Give each unit's outage a row of its own, or name one unit's under `columns` in a [[files]] table.",
        )


def _may_name_units(column: Column) -> bool:
    # Words have several meanings, as `Tag` is German for day, so repeated tags outweigh a header about time.
    concepts = column.terms.concepts - {"date", "time", "up", "back", "start", "end", "message", "service", "serial"}
    if not concepts <= _NAMING_TERMS or (concepts != column.terms.concepts and column.share(_TAG.fullmatch) < 0.9):
        return False
    if column.terms.concepts in ({"code"}, {"id"}, {"number"}):
        return False

    def is_name(text: str) -> bool:
        is_amount = re.fullmatch(r"[-+]?[\d.,: ]{4,}%?|\d+[.,]\d+", text) or is_date(text)
        is_word = not text.isdecimal() and not is_unit_name(text) and (yes_or_no(text) is not None or read_type(text))
        return len(text) <= 40 and len(text.split()) <= 4 and not is_amount and not is_word

    return len(set(column.sample)) > 1 and column.share(is_name) >= 0.7


def _follows_from_another(evidence: Evidence, column: Column) -> bool:
    """A number that always goes with the same message is that message's class."""
    if not column.share(str.isdecimal):
        return False
    wordy = (each for each in evidence.mapping.columns if each.terms.has("status", "description", "cause", "message"))
    pairs = (pl.DataFrame({"text": evidence.texts(each), "own": evidence.texts(column)}).drop_nulls() for each in wordy)
    return any(each.n_unique() == each["text"].n_unique() < each.height / 5 for each in pairs)


def _ask_about_renamed_units(evidence: Evidence) -> None:
    """A code that stays while one name gives way to another is one unit, renamed."""
    mapping = evidence.mapping
    unit = mapping.fields.get("unit")
    if not unit or mapping.is_given(unit) or unit.terms.has("code", "id"):
        return
    for column in mapping.free:
        is_eic = "eic" in words(column.words)
        if column.terms.has("station") or not (is_eic or (column.terms.has("unit") and column.terms.has("code", "id"))):
            continue
        rows = evidence.rows(code=evidence.texts(column)).drop_nulls("code")
        names = rows.group_by("code", "unit").agg(start=pl.min("start"), end=pl.max("start") + pl.duration(seconds=1))
        if names["code"].is_duplicated().any() and not share_of(names, overlaps_earlier("code")):
            mapping.correct("it stays the same while a name changes", unit=column)
            choices = using(column, "unit", "Yes"), using(unit, "unit", "No: each name is a unit")
            mapping.ask(RULE, f"Are rows with one {column.header!r} about one unit, whatever its name?", *choices)
            return


def _find_unit(evidence: Evidence, candidates: list[Column]) -> None:
    """A table with no unit column is about one unit, unless a column of repeated tags or names shows otherwise."""
    mapping = evidence.mapping
    repeated = [each for each in candidates if len(each.sample) < 6 or len(set(each.sample)) < len(each.sample)]
    tagged = [each for each in repeated if each.share(_TAG.fullmatch) >= 0.6]
    # `Boiler` and `Governor` under `Equipment` are parts of one unit, unless they are out at the same time.
    others = [
        each
        for each in repeated
        if each not in tagged
        and (
            (not each.terms.has("equipment", "place") and not _holds_causes(each)) or _resolves_overlaps(evidence, each)
        )
    ]
    if not (offered := (tagged + others)[:3]):
        return
    is_clear = len(tagged) == 1 and len(set(tagged[0].sample)) < len(tagged[0].sample)
    if is_clear:
        mapping.correct("it is the only column of repeated tags", unit=tagged[0])
    whole = "each station" if "station" in mapping.fields else "the file"
    mapping.ask(
        RULE,
        "Which column names the unit?",
        *(using(each, "unit", repr(each.header)) for each in offered),
        Choice(f"None: {whole} is one unit", {"columns": {"unit": ""}}),
        assumed=0 if is_clear else len(offered),
    )


def _holds_causes(column: Column) -> bool:
    return column.share(lambda text: " " in text and text[1:].islower() and not is_unit_name(text)) > 0.5


def _ask_what_splits_units(evidence: Evidence, candidates: list[Column]) -> None:
    """Units 1 and 2 of several stations look like two units that overlap themselves."""
    mapping = evidence.mapping
    unit = mapping.fields["unit"]
    is_numbered = unit.share(lambda text: text.isdecimal() or is_unit_name(text)) > 0.8
    for column in candidates:
        rows = evidence.rows(other=evidence.texts(column))
        splits = share_of(rows, pl.col("other").n_unique().over("unit") > 1) > 0.5
        is_grouping = len(set(column.sample)) <= 0.7 * len(column.sample)
        is_unexplained = not column.terms.concepts - {"name"} and not column.share(str.isdecimal)
        may_be_station = mapping.wants("station") and is_numbered and is_unexplained and not _holds_causes(column)
        if splits and is_grouping and (may_be_station or _resolves_overlaps(evidence, column)):
            within = {"columns": {"station": unit.header, "unit": column.header}}
            mapping.ask(
                RULE,
                f"Are rows with the same {unit.header!r} but another {column.header!r} about different units?",
                ignoring(column, "No"),
                using(column, "station", "Yes: it names the station"),
                Choice("Yes: it names the unit within a station", within),
            )
            return


def _resolves_overlaps(evidence: Evidence, column: Column) -> bool:
    """Whether full outages of one unit often overlap, and hardly ever once this column tells them apart."""
    if not evidence.mapping.wants("lost_mw", "available_mw", "lost_percent", "available_percent", "revision"):
        return False
    rows = evidence.rows(other=evidence.texts(column)).unique(["unit", "start", "other"])
    before, after = (share_of(rows, overlaps_earlier(*keys)) for keys in (["unit"], ["unit", "other"]))
    return before >= 0.2 and after <= before / 4 and rows["other"].n_unique() <= 0.7 * rows.height


def take_units_of_measure(evidence: Evidence) -> None:
    """A column that holds only `H` or `kW` gives its neighbour's unit of measure, even if it is headed `Unit`."""
    mapping = evidence.mapping
    unit = mapping.fields.get("unit")
    for column in (*mapping.free, *([unit] if unit and not mapping.is_given(unit) else [])):
        written = set(column.sample)
        terms = meaning(written.pop()) if len(written) == 1 else None
        measure = terms and not terms.unknown_words and terms.concepts
        if not measure or not measure <= {"mw", "kw", "gw", "hours", "minutes", "days", "seconds"}:
            continue
        before = mapping.columns[column.position - 1] if column.position else None
        if "mw" not in measure and before not in (
            mapping.fields.get("duration", column),
            column if column is not unit else None,
        ):
            continue
        mapping.set_aside(column)
        if "mw" in measure:
            # `outage-units` is about `outage`.
            about = (
                each for each in mapping.free if each.words and column.words.lower().startswith(each.words.lower())
            )
            if (sized := next(about, before)) in mapping.free and sized.terms.concepts <= {"event", "down"}:
                mapping.take("lost_mw", sized if sized.terms.concepts else None)
            if measure != {"mw"} and not mapping.options.power_unit:
                mapping.decide(power_unit="kW" if "kw" in measure else "GW")
        elif before is mapping.fields.get("duration") and not mapping.options.duration_unit:
            mapping.decide(duration_unit=min(measure))
