"""What a report says, apart from how it looks. The HTML macros and the Typst template both draw these blocks.

All words are plain text, which each renderer keeps as text. Only a chart holds markup.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from markupsafe import Markup

from plantrel.common.formatting import UNDEFINED, number
from plantrel.common.types import Row

Tone = Literal["", "good", "note", "warning", "error"]


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""
    """A smaller second line, such as an interval."""
    href: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Heading:
    text: str
    align: Literal["number", "name", "prose"] = "number"
    """Numbers go to the right; names to the left; prose also wraps and takes the spare width."""


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    total: Sequence[Cell] = ()
    row_anchors: Sequence[str] = ()
    sortable: bool = False
    """The reader may sort and filter it on screen."""
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    note: str = ""
    kind: str = field(default="chart", init=False)


@dataclass(frozen=True)
class Text:
    """A paragraph; with a tone, a call-out."""

    text: str
    lead: str = ""
    """Opening words, in bold."""
    tone: Tone = ""
    href: str = ""
    kind: str = field(default="text", init=False)


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str = ""
    href: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Figures:
    """A strip of key figures."""

    figures: Sequence[Figure]
    title: str = ""
    href: str = ""
    remarks: Sequence[Text] = ()
    kind: str = field(default="figures", init=False)


@dataclass(frozen=True)
class Scorecard:
    """Indices across, and the times and targets that they stand against down. The first row is the headline."""

    measures: Sequence[Figure]
    row_headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """A cell's tone colours its detail."""
    trend_heading: str
    """Empty if there are no trends to show."""
    trends: Sequence[Markup]
    note: str = ""
    kind: str = field(default="scorecard", init=False)


@dataclass(frozen=True)
class Item:
    lead: str
    text: str
    amount: str = ""
    detail: str = ""
    href: str = ""


@dataclass(frozen=True)
class Items:
    """A numbered list, with an amount beside each entry."""

    items: Sequence[Item]
    note: str = ""
    kind: str = field(default="items", init=False)


@dataclass(frozen=True)
class SignOff:
    """For paper: the comments made so far, room for more, and lines to sign."""

    comments: Sequence[Text]
    kind: str = field(default="sign_off", init=False)


@dataclass(frozen=True)
class Beside:
    """Two or three blocks side by side, where the page is wide enough."""

    blocks: Sequence[Block]
    kind: str = field(default="beside", init=False)


@dataclass(frozen=True)
class Section:
    title: str
    """With none it is a first screen: it has no heading, and its blocks are set close together."""
    blocks: Sequence[Block]
    anchor: str = ""
    subtitle: str = ""
    folded: bool = False
    """On screen it is closed until the reader opens it or follows a link into it."""
    kind: str = field(default="section", init=False)


@dataclass(frozen=True)
class Slot:
    """Room in an HTML page for blocks that are drawn later."""

    name: str
    kind: str = field(default="slot", init=False)


Block = Table | Chart | Text | Figures | Scorecard | Items | SignOff | Beside | Section | Slot


def format_value(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    if isinstance(value, int):
        return f"{value:,}"
    return UNDEFINED if value is None else str(value)


@dataclass(frozen=True)
class Shown:
    """How a table shows one column of some rows."""

    heading: str
    value: str | Callable[[Row], Cell | str]
    """A key of the rows, or a function of the whole row."""
    write: Callable[[Any], str] = format_value
    align: Literal["number", "name", "prose"] = "number"
    interval: tuple[str, str] | None = None
    """The keys of the interval's ends, shown under the value."""
    href: Callable[[Row], str] | None = None
    write_ends: Callable[[Any, Any], str] | None = None
    """Writes the interval, in place of "low to high"."""

    def cell(self, row: Row) -> Cell:
        found = self.write(row.get(self.value)) if isinstance(self.value, str) else self.value(row)
        if isinstance(found, Cell):
            return found
        ends = [row.get(key) for key in self.interval or ()]
        detail = ""
        if ends and None not in ends:
            detail = self.write_ends(*ends) if self.write_ends else " to ".join(map(self.write, ends))
        return Cell(found, detail, self.href(row) if self.href and found != UNDEFINED else "")


def tabulate(
    title: str, rows: Iterable[Row], columns: Sequence[Shown], note: str = "", *, sortable: bool = False
) -> Table:
    cells = [[column.cell(row) for column in columns] for row in rows]
    return Table(title, [Heading(column.heading, column.align) for column in columns], cells, note, sortable=sortable)
