"""Rows that are no outage: alarms, defects that stopped nothing, refused requests, deleted rows, lines and loads.

What is found here is written as the settings `keep` and `drop`, and only those settings leave rows out.
"""

from __future__ import annotations

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.formatting import list_text
from plantrel.common.questions import Choice
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.outage_types import is_tick, is_withdrawn
from plantrel.ingest.parse.titles import is_unit_name
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.vocabulary import meaning, words

RULE = "rows-left-out"
_MAX_CLASSES = 40


def find_exclusions(evidence: Evidence) -> None:
    """Look in every column of a few repeated values for those that mark a row as no outage."""
    mapping = evidence.mapping
    classing = [each for name, each in mapping.fields.items() if name in ("type", "status", "extent", "cause")]
    for column in dict.fromkeys((*classing, *mapping.free)):
        is_set = column.header in mapping.options.keep or column.header in mapping.options.drop
        if is_set or not column.sample or len(set(column.sample)) > _MAX_CLASSES:
            continue
        if column.share(lambda text: is_tick(text) is not None) == 1:
            _check_flag(evidence, column)
        elif column.share(lambda text: any(map(str.isalpha, text))) > 0.5:
            _check_words(mapping, column)
            _check_classes_of_plant(evidence, column)
    _ask_about_zero_durations(evidence)


def kind_of_exclusion(text: str) -> str | None:
    """Why a cell may mark its row as no outage: `alarm`, `refused`, `deleted` or `network`."""
    terms = meaning(text, "states")
    if terms.has("refused") or terms.concepts >= {"negation", "granted"}:
        return "refused"
    if terms.has("negation") and terms.concepts != {"negation"}:
        return None
    if terms.has("deleted"):
        return "deleted"
    if terms.unknown_words or not terms.concepts:
        return None
    if terms.concepts <= {"advisory", "alarm", "fine"}:
        return "alarm"
    return "network" if terms.has("network") and terms.concepts <= {"network", "out"} else None


def _drop(mapping: Mapping, column: Column, values: list[str], doubt: str | None = None, assumed: bool = True) -> None:
    """Leave out the rows with these values. With a `doubt`, also ask."""
    values = [*mapping.options.drop.get(column.header, ()), *values]
    if assumed:
        mapping.decide(drop={column.header: tuple(values)})
    if doubt:
        yes, no = (
            Choice(label, {"drop": {column.header: chosen}})
            for label, chosen in (("Yes: leave them out", values), ("No: count them", []))
        )
        shown = list_text([repr(each) if each else "empty" for each in values], 5)
        mapping.ask(
            RULE, f"Are the rows whose {column.header!r} is {shown} {doubt}?", yes, no, assumed=int(not assumed)
        )


def _check_words(mapping: Mapping, column: Column) -> None:
    terms, values = column.terms, {text: meaning(text, "states") for text in sorted(column.distinct)}
    is_status = terms.has("status", "cancelled") and not terms.has("cause")
    # A status column's cancellations stay in, so that each can revise its own outage.
    read_later = (
        is_withdrawn if column in (mapping.fields.get("status"), mapping.fields.get("type")) else lambda _: False
    )
    ended = [
        text
        for text, said in values.items()
        if kind_of_exclusion(text) in ("refused", "deleted")
        and (is_status or not said.unknown_words)
        and not read_later(text)
    ]
    # `Removed` or `Cancel` among the remedies is what was done about the fault.
    if ended and (not terms.has("remedy") or "outage_id" in mapping.fields):
        _drop(mapping, column, ended)
    if terms.has("cause", "description", "remark", "equipment", "remedy"):
        return
    has_stops = any(said.has("out", "fault") for said in values.values())
    about_stops = terms.has("stop") or "severity" in words(column.words)
    alarms = [
        text
        for text, said in values.items()
        if kind_of_exclusion(text) == "alarm"
        and (said.has("advisory") or (has_stops if said.has("alarm") else about_stops))
    ]
    if alarms:
        _drop(mapping, column, alarms, None if has_stops or about_stops else "only messages, which stopped nothing")
    pending = [text for text, said in values.items() if said.concepts == {"pending"} and not said.unknown_words]
    if pending and is_status:
        _drop(mapping, column, pending, "only requests, and no outages", assumed=False)


def _check_classes_of_plant(evidence: Evidence, column: Column) -> None:
    """Lines and loads among the generators. Unlike a cause such as `Transmission`, the class stays with the unit."""
    mapping, values = evidence.mapping, {text: meaning(text, "states") for text in sorted(column.distinct)}
    is_coded = any(said.has("generation_code") for said in values.values())
    others = [
        text
        for text, said in values.items()
        if kind_of_exclusion(text) == "network" or (is_coded and said.has("network_code"))
    ]
    if not others or "unit" not in mapping.fields or column.terms.has("cause", "description", "remark"):
        return
    if is_coded:
        others = [text for text, said in values.items() if not said.has("generation_code")]
    rows = evidence.rows(other=evidence.texts(column).is_in(others), name=evidence.field("unit")).drop_nulls("other")
    if share_of(rows, pl.col("other").n_unique().over("unit") == 1) < 0.9:
        return
    are_units = any(
        is_unit_name(name) or name.isdecimal() for name in rows.filter("other")["name"].drop_nulls().unique()
    )
    is_clear = any(said.has("generation") for said in values.values()) and not are_units
    _drop(mapping, column, others, None if is_clear else "about lines or loads, not generators", assumed=not are_units)


def _check_flag(evidence: Evidence, column: Column) -> None:
    mapping, terms = evidence.mapping, meaning(column.words, "states")
    ticked = sorted(text for text in column.distinct if is_tick(text))
    unticked = sorted({*column.distinct, *([""] if evidence.texts(column).has_nulls() else [])} - {*ticked})
    if not ticked or not unticked or column is mapping.fields.get("type") or column.terms.has("foreign", "reported"):
        return
    if terms.has("deleted", "refused") or {"deletion", "del", "exclude", "excluded", "old"} & {*words(column.words)}:
        if column is not mapping.fields.get("status") or not column.terms.has("cancelled"):
            _drop(mapping, column, ticked)
    elif terms.has("granted") or {"valid", "latest", "current"} & {*words(column.words)}:
        _drop(mapping, column, unticked, "no outages")
    elif terms.has("out", "fault") or column.terms.has("stop", "down", "duration", "event"):
        if column is mapping.fields.get("cause"):
            mapping.set_aside(column)
        # A shutdown by hand is no trip and no breakdown, but it is still an outage.
        is_stop = terms.has("out") or column.terms.has("duration")
        rows = evidence.rows(stated=hours_of(evidence.field("duration")), ticked=evidence.texts(column).is_in(ticked))
        is_idle = pl.col("stated").fill_null(0) == 0
        is_proved = rows["stated"].count() and share_of(rows, is_idle != pl.col("ticked").fill_null(False)) >= 0.9
        _drop(
            mapping,
            column,
            unticked,
            None if is_proved or is_stop else "defects that stopped nothing",
            is_stop or bool(is_proved),
        )


def _ask_about_zero_durations(evidence: Evidence) -> None:
    """A work order runs for days with 0 hours of downtime."""
    mapping = evidence.mapping
    column = mapping.fields.get("duration")
    if not column or "end" not in mapping.fields or mapping.options.drop or mapping.options.keep:
        return
    if not mapping.wants("lost_mw", "available_mw", "lost_percent", "available_percent"):
        return
    rows = evidence.rows(stated=hours_of(evidence.texts(column)), written=evidence.texts(column))
    idle = rows.filter(pl.col("stated") == 0, pl.col("hours") > 1)
    if idle.height >= max(1, 0.1 * rows.height):
        _drop(mapping, column, sorted(idle["written"].unique()), "defects that stopped nothing", assumed=False)


def excluded_rows(mapping: Mapping) -> pl.Series | None:
    """For each row that `keep` or `drop` leaves out, the kind of row, a tab, and the cell that decided."""
    reasons = []
    for setting, filters in (("drop", mapping.options.drop), ("keep", mapping.options.keep)):
        for header, listed in filters.items():
            column, values = mapping.column(header, setting), set(map(_comparable, listed))
            is_flag = column.share(lambda text: is_tick(text) is not None) == 1 and not column.terms.has("type")

            def reason(
                text: str,
                setting: str = setting,
                column: Column = column,
                values: set[str] = values,
                is_flag: bool = is_flag,
            ) -> str | None:
                if (_comparable(text) in values) == (setting == "keep"):
                    return None
                return f"{_kind_of_row(text.strip(), column, is_flag)}\t{column.header} is {text.strip() or 'empty'}"

            reasons.append(map_distinct(column.values.cast(pl.String).fill_null(""), reason, pl.String))
    return pl.select(pl.coalesce(reasons).alias("excluded")).to_series() if reasons else None


def _comparable(text: str) -> str:
    return " ".join(text.casefold().split()).removesuffix(".0")


def _kind_of_row(text: str, column: Column, is_flag: bool) -> str:
    if is_flag:
        return "deleted" if is_tick(text) else "refused" if meaning(column.words, "states").has("granted") else "defect"
    terms = meaning(text, "states")
    if terms.has("pending", "network_code"):
        return "refused" if terms.has("pending") else "network"
    return kind_of_exclusion(text) or ("defect" if not text.strip("0:.,") else "other")
