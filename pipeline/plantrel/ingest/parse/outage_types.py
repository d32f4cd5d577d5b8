"""The type of an outage, from words in several languages or from a GADS or ENTSO-E code."""

from __future__ import annotations

import re
from typing import NamedTuple

import polars as pl

from plantrel.common.distinct import DataType, map_distinct, per_distinct
from plantrel.common.formatting import list_text
from plantrel.common.questions import Choice
from plantrel.ingest.context import TableContext
from plantrel.ingest.vocabulary import Meaning, fold_text, load_word_table, meaning, word_list
from plantrel.schema.findings import Rule
from plantrel.schema.records import OUTAGE_TYPE, SUBTYPE

RUNNING = Rule(
    "running",
    "warning",
    "The type says that the unit was running.",
    'The record adds no outage hours. If the column tells how the unit is now, set `columns.type = ""`.',
)
TYPES_CONFLICT = Rule(
    "types-conflict",
    "error",
    "The row is filled in under more than one type.",
    "Quarantined. Give each type its own row.",
)


class StatedType(NamedTuple):
    type: str | None = None
    subtype: str | None = None
    extent: str | None = None
    """`whole` or `partial`, if the type says."""
    withdrawn: bool = False


_SCHEMA: dict[str, DataType] = {
    "type": OUTAGE_TYPE,
    "subtype": SUBTYPE,
    "extent": pl.Enum(["whole", "partial"]),
    "withdrawn": pl.Boolean,
}
# The first concept that a cell has decides: unplanned maintenance is forced, and a planned trip is planned.
_PRECEDENCE = {
    "startup_failure": ("forced", "startup_failure"),
    "forced": ("forced", None),
    "inactive": ("inactive", None),
    "no_effect": ("no_effect", None),
    "untyped": ("untyped", None),
    "reserve": ("reserve", None),
    "planned": ("scheduled", "planned"),
    "scheduled": ("scheduled", None),
    "fault": ("forced", None),
    "maintenance": ("scheduled", "maintenance"),
}
_RUNNING = Meaning(frozenset(["running"]), 0)
TICKED_TYPES = {
    "is_forced": "forced",
    "is_scheduled": "planned",
    "is_maintenance": "maintenance",
    "is_reserve": "reserve",
}
_MEANINGS = {
    "Forced, unless the cause says otherwise": "by_cause",
    "Scheduled": "scheduled",
    "Reserve": "reserve",
    "No outage": "no_effect",
}
_WORDS_ASKED_SINGLY, _MAX_WORDS_ASKED = 3, 500
_CODE = re.compile(r"^([A-Za-z][A-Za-z\d])$|^([A-Z][A-Z\d])\s*[-–:(]|^([UD]\d)\s|\(([A-Z][A-Z\d])\)$")


def read_type(text: str) -> StatedType | None:
    """What a cell says about the type; None if it says nothing that is known."""
    if (code := _CODE.search(text)) and (
        gads := load_word_table("types")["gads"].get(code[code.lastindex or 0].upper())
    ):
        return StatedType(gads[0], gads[1] or None, gads[2] or None)
    terms = meaning(text, "types")
    kind, subtype = next((found for concept, found in _PRECEDENCE.items() if terms.has(concept)), (None, None))
    if terms == _RUNNING:
        kind = "no_effect"
    if kind in ("reserve", "inactive") and terms.has("fault"):
        kind = "forced"
    if terms.has("negation") and kind:
        kind, subtype = _negate_type(terms), None
    extent = "partial" if terms.has("partial") else "whole" if terms.has("whole") else None
    stated = StatedType(kind, subtype, extent, is_withdrawn(text))
    return stated if any(stated) or (not terms.unknown_words and not terms.concepts) else None


def is_only_a_type(text: str) -> bool:
    """Whether the cell gives a type and nothing more, as `Forced outage` does and `Forced draught fan` does not."""
    stated = read_type(text)
    return bool(stated and stated.type and (_CODE.search(text) or not meaning(text, "types").unknown_words))


def says_whether_planned(text: str) -> bool:
    stated = read_type(text)
    plain = meaning(text, "types").has("forced", "planned", "scheduled", "reserve")
    return bool(stated and stated.type and (plain or _CODE.search(text)))


def holds_causes(header: Meaning) -> bool:
    """Whether a column may hold free text, in which `Standby pump failure` is no reserve shutdown."""
    return header.has("cause", "description", "remark", "nature", "event") and not header.has("type", "status", "code")


def is_withdrawn(text: str) -> bool:
    terms = meaning(text, "types")
    return terms.has("withdrawn") and not terms.has("negation")


def is_running(text: str) -> bool:
    return meaning(text, "types") == _RUNNING


def yes_or_no(text: str) -> bool | None:
    terms = fold_text(text.removesuffix(".0"))
    return True if terms in word_list("yes") else False if terms in word_list("no") else None


def is_tick(text: str) -> bool | None:
    """Whether a cell of a column of flags is ticked; None if it is no flag."""
    return True if text in ("✓", "✔", "√", "☑", "☒") else False if text == "☐" else yes_or_no(text)


def ask_about_words(
    context: TableContext, rule: str, setting: str, written: pl.Series, unknown: list[str], meanings: dict[str, str]
) -> None:
    """Ask what the commonest `unknown` words mean, one by one, and the rest together. The first meaning is assumed."""
    rows = pl.DataFrame({"word": written, "line": context.cells["line"]}).filter(
        pl.col("word").is_in(unknown), context.text("excluded").is_null()
    )
    found = rows.group_by("word").agg(pl.len(), pl.min("line")).sort("len", "line", descending=[True, False])
    for group in (*found.head(_WORDS_ASKED_SINGLY).iter_slices(1), found.slice(_WORDS_ASKED_SINGLY, _MAX_WORDS_ASKED)):
        if words := group["word"].to_list():
            choices = (Choice(label, {setting: dict.fromkeys(words, name)}) for label, name in meanings.items())
            subject = f"do {list_text(list(map(repr, words)), 5)}" if words[1:] else f"does {words[0]!r}"
            context.ask(rule, f"What {subject} mean as a {setting[:-1]}?", *choices, line=group["line"][0])


def gather_ticked_types(context: TableContext) -> None:
    """Where each type has a column of ticks or of hours, give the cells a `type`, and any `duration`."""
    fields = [name for name in TICKED_TYPES if context.has(name)]
    if not fields:
        return

    def is_filled(text: str) -> bool:
        return yes_or_no(text) is not False and bool(text.strip("0:., "))

    filled = {name: map_distinct(context.text(name), is_filled, pl.Boolean).fill_null(False) for name in fields}
    context.mark(TYPES_CONFLICT, pl.DataFrame(filled).sum_horizontal() > 1, context.quoted(*fields), "quarantined")
    ticked = (pl.when(rows).then(pl.lit(TICKED_TYPES[name])) for name, rows in filled.items())
    context.cells = context.cells.with_columns(type=pl.coalesce(context.text("type"), *ticked))
    if not context.has("duration") and all(meaning(context.header(name)).has("hours") for name in fields):
        hours = (pl.when(rows).then(context.text(name)) for name, rows in filled.items())
        context.cells = context.cells.with_columns(duration=pl.coalesce(hours))


def read_types(context: TableContext) -> pl.DataFrame:
    """Each row's `type`, `subtype`, `type_text`, `withdrawn` and `extent`."""
    written = context.text("type")
    own = {fold_text(word): kind for word, kind in context.options.types.items()}
    asked = meaning(context.header("type"))

    def read(text: str) -> StatedType | None:
        if fold_text(text) in own:
            return read_type(own[fold_text(text)])
        if asked.has("planned") != asked.has("forced") and (answer := yes_or_no(text)) is not None:
            return StatedType("forced" if answer == asked.has("forced") else "scheduled")
        return StatedType() if holds_causes(asked) and not is_only_a_type(text) else read_type(text)

    types = per_distinct(written, read, _SCHEMA)
    if unknown := written.filter(types["withdrawn"].is_null()).drop_nulls().unique().to_list():
        ask_about_words(context, "type-unknown", "types", written, unknown, _MEANINGS)
    if (
        context.source.layout == "table"
        and context.options.rows in (None, "outage")
        and (types["type"] == "no_effect").any()
    ):
        context.mark(RUNNING, map_distinct(written, is_running, pl.Boolean), context.quoted("type"))
    if context.has("extent"):
        extents = per_distinct(context.text("extent"), read_type, _SCHEMA)["extent"]
        types = types.with_columns(extent=pl.coalesce("extent", extents))
    withdrawn = pl.col("withdrawn").fill_null(False)
    cancelled = set(map(fold_text, context.options.cancelled))
    if context.has("status"):
        is_flag = meaning(context.header("status")).has("cancelled")
        marked = map_distinct(
            context.text("status"),
            lambda text: is_withdrawn(text) or fold_text(text) in cancelled or (is_flag and yes_or_no(text)),
            pl.Boolean,
        )
        withdrawn |= marked.fill_null(False)
    return types.with_columns(withdrawn=withdrawn, type_text=written)


def _negate_type(terms: Meaning) -> str | None:
    if terms.has("forced"):
        return None if terms.unknown_words else "scheduled"
    if terms.has("planned", "scheduled"):
        return "forced"
    return "reserve" if terms.has("reserve") else None
