"""The cells of a typed or scanned logbook, without the marks that typing and scanning leave."""

from __future__ import annotations

import re
import unicodedata

DATE = (
    r"(?:\d{1,4} ?[/.-] ?(?:\d{1,3}|[a-z]{3,9}) ?[/.-] ?\d{1,5}"
    r"|\d{1,2}(?:st|nd|rd|th)? [a-z]{3,9}\.?,? \d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})"
)
TIME = r"\d{1,5}[:.]\d\d(?::\d\d)?(?: ?(?:[ap]\.?m\b\.?|hrs?\b|h\b))?"

_MARKUP = re.compile(r"</?(?:b|u|i|em|strong|sup|sub|br) ?/?>|\*\*+|__+|&nbsp;", re.IGNORECASE)
_SPECKS_AT_EDGES = re.compile(r"^(?:[\W_]|[^\W\d] )+|(?<=\d)(?:[\W_]| [^\W\dhdm]\b)+$")
_STARTS_AS_RECORD = re.compile(rf"\W*(?:\d{{1,5}}\W? +)?{DATE}(?: |$)", re.IGNORECASE)
_VALUE = re.compile(rf"{DATE}|{TIME}|\S+", re.IGNORECASE)
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТХУІаеорсхуіΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEKMHOPCTXYIaeopcxyiABEZHIKMNOPTYXo")
_GREEK_OR_CYRILLIC = re.compile("[\u0370-\u052f]")


def split_line(line: str) -> tuple[str, ...]:
    """A line's cells, whether tabs, bars or wide spaces part them."""
    line = line.strip(" ")
    if "\t" in line:
        cells = line.split("\t")
    elif line.count("|") > 1:
        cells = line.removeprefix("|").split("|")
    else:
        cells = re.split(" {2,}", line)
    return tuple(cell.strip() for cell in cells)


def strip_marks(cells: tuple[str, ...]) -> list[str]:
    """Cells without markup. A record typed into a single cell is split into its values."""
    plain = [to_latin(" ".join(_MARKUP.sub(" ", cell).split())) if cell else "" for cell in cells]
    filled = [cell for cell in plain if cell]
    if len(filled) == 1 and _STARTS_AS_RECORD.match(filled[0]):
        return _VALUE.findall(filled[0])
    return plain


def to_latin(text: str) -> str:
    """A scanner reads `CT` as Cyrillic letters of the same shape. Real Cyrillic or Greek text is left alone."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text)
    repaired = text.translate(_LOOK_ALIKES)
    return text if _GREEK_OR_CYRILLIC.search(repaired) else repaired


def value_in(cell: str) -> str | None:
    """A date, time or duration without the specks beside it. Words stay, so that they are reported and not lost."""
    if any(map(str.isdigit, cell)):
        return _SPECKS_AT_EDGES.sub("", cell)
    if sum(map(str.isalpha, cell)) > 1:
        return cell
    # An end left empty would mean that the unit is still out.
    return "illegible" if "?" in cell else None
