"""The exception raised for any input that plantrel refuses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from plantrel.common.formatting import shorten
from plantrel.common.redaction import redact

if TYPE_CHECKING:
    from plantrel.common.questions import Question


class PlantrelError(Exception):
    """Input that plantrel refuses: where it is, the rule it breaks, the value found and what to do."""

    def __init__(
        self,
        problem: str,
        *,
        remedy: str = "",
        file: object = None,
        line: int | None = None,
        rule: str = "",
        value: object = None,
        questions: tuple[Question, ...] = (),
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.remedy = remedy
        self.file = None if file is None else str(file)
        self.line = line
        self.rule = rule
        self.value = value
        self.questions = questions
        """For a refused log, the questions whose answers may let it be read."""

    def __str__(self) -> str:
        return "\n".join([self.summary, *map(str, self.questions)])

    @property
    def summary(self) -> str:
        """The message without its questions."""
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        found = "" if self.value is None else f" (found {shorten(redact(repr(self.value)), 120)})"
        sentence = (f"{place}: " if place else "") + self.problem.rstrip(".") + found + "."
        return redact(" ".join(filter(None, [sentence, self.remedy, (f"[{self.rule}]" if self.rule else "")])))
