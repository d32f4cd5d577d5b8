"""Numbers as people write them: decimal commas, thousands separators and trailing units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.ingest.context import TableContext
from plantrel.schema.findings import Rule

THOUSANDS = Rule(
    "thousands-separator",
    "note",
    "A mark before three digits may be a decimal mark or a thousands separator.",
    "Read as a thousands separator. If it is not, set `decimal` in a [[files]] table.",
)
_NUMBER = re.compile(r"([-+]?[\d.,]*\d\.?(?:e[-+]?\d{1,3})?)(mwe?|kw|gw|%)?", re.IGNORECASE)
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{2,3})*[.,]\d{3}")
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))|\s(?=\D)")


def read_numbers(column: pl.Series, decimal: str = ".") -> pl.Series:
    """Floats, null where unreadable. `decimal` settles only those, like 1,234, that can be read two ways."""
    if not column.dtype.is_numeric():
        column = column.cast(pl.String)
    plain = column.cast(pl.Float64, strict=False)
    if column.dtype == pl.String and (decimal == "," or plain.null_count() > column.null_count()):
        return map_distinct(column, lambda text: read_number(text, decimal), pl.Float64)
    return plain if plain.is_finite().all() else plain.set(~plain.is_finite().fill_null(True), None)


def read_number(text: str, decimal: str = ".") -> float | None:
    digits = _digits(text)
    if digits is None:
        return None
    mark = _mark_shown(digits) or decimal
    whole, _, fraction = digits.partition(mark)
    separator = "," if mark == "." else "."
    if separator in whole and not _GROUPED.fullmatch(whole):
        return None
    try:
        value = float(f"{whole.replace(separator, '')}.{fraction}" if fraction else whole.replace(separator, ""))
    except ValueError:
        return None
    return value if abs(value) < float("inf") else None


def decimal_mark(context: TableContext, fields: Iterable[str]) -> str:
    """The decimal mark of these fields, from the settings or from the numbers that show it."""
    if context.options.decimal:
        return context.options.decimal
    columns = [context.cells[name] for name in fields if context.cells.schema.get(name) == pl.String]
    distinct = (
        pl.concat([column.unique() for column in columns]).drop_nulls() if columns else pl.Series(dtype=pl.String)
    )
    doubtful = distinct.filter(distinct.str.contains(rf"^{_EITHER_WAY}(?:\s*[^\d.,\s].*)?$")).sort()
    if doubtful.is_empty():
        return "."
    example = str(doubtful[0])
    mark = "," if "," in example else "."
    delimiter = context.source.decisions.get("delimiter")
    if delimiter is None and mark == ".":
        # Workbooks and frames hand over their own numbers with a point.
        return "."
    written = [digits for text in distinct.head(20_000) if (digits := _digits(text))]
    shown = {found for digits in written if (found := _mark_shown(digits))}
    if len(shown) == 1:
        return shown.pop()
    other = "," if mark == "." else "."
    # 1.200 beside 800: a format that kept the zeros of 1.200 would have written 800.000.
    grouped = doubtful.str.contains(r"0(?:\D|$)").any() and any(each.isdecimal() and int(each) for each in written)
    if mark == "." and (delimiter == "comma" or (delimiter != "semicolon" and not grouped)):
        return "."
    if grouped or delimiter == "comma":
        context.note(THOUSANDS, example)
        return other
    choices = Choice("A decimal mark", {"decimal": mark}), Choice("A thousands separator", {"decimal": other})
    raise PlantrelError(
        "Nothing shows whether this number has a decimal mark or a thousands separator",
        file=context.source.file,
        line=next(context.cells["line"][at] for column in columns if (at := column.index_of(example)) is not None),
        value=example,
        rule="decimal-mark",
        remedy='Set `decimal = ","` or `decimal = "."` in a [[files]] table of plantrel.toml.',
        questions=(
            context.source.question("decimal-mark", f"What is the mark in {example!r}?", *choices, assumed=None),
        ),
    )


def _digits(text: str) -> str | None:
    found = (
        _NUMBER.fullmatch(_SPACES.sub("", unicodedata.normalize("NFKC", text).strip().lstrip("'")).replace("−", "-"))
        if len(text) < 50
        else None
    )
    return found[1] if found else None


def _mark_shown(digits: str) -> str | None:
    """The decimal mark, if this number can have only one."""
    marks = re.findall(r"[.,]", digits)
    if not marks or re.fullmatch(_EITHER_WAY, digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return str(marks[-1])
