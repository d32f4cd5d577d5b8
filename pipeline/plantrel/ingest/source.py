"""Where a table of cells came from, and how it was understood."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypedDict

from plantrel.common.questions import Choice, Question


class Place(TypedDict):
    file: str
    sheet: str | None


@dataclass(frozen=True)
class Source:
    file: str
    sheet: str | None = None
    layout: str = "table"
    headers: dict[str, str] = field(default_factory=dict)
    """Our field, to the header as written. A header may give a unit, a zone or the order of a date's parts."""
    ignored: tuple[str, ...] = ()
    decisions: dict[str, str] = field(default_factory=dict)
    titles: tuple[str, ...] = ()
    """The lines above the header."""
    all_headers: tuple[str, ...] = ()
    header_line: int | None = None

    def question(
        self, rule: str, text: str, *choices: Choice, assumed: int | None, line: int | None = None
    ) -> Question:
        """A question about this table."""
        return Question(rule, text, choices, assumed, self.file, self.sheet, line, self.all_headers)

    @property
    def place(self) -> Place:
        return {"file": self.file, "sheet": self.sheet}
