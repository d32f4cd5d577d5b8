"""A table's columns, each with what its header says and what its values look like."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from plantrel.common.distinct import sample_texts
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.common.questions import Choice, Question
from plantrel.config.reading import ReadOptions
from plantrel.ingest.parse.cells import is_nothing
from plantrel.ingest.parse.numbers import read_number
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.headers import header_score
from plantrel.ingest.vocabulary import Meaning, fold_text, meaning
from plantrel.schema.findings import Rule

BY_POSITION = Rule(
    "column-guessed",
    "warning",
    "A column was recognised by its values and its place, not by its header.",
    "Check it with `plantrel check`, and settle it under `columns` in a [[files]] table.",
)
BY_VALUES = Rule(
    "column-proved",
    "note",
    "The values show what a column is, whatever its header suggests.",
    "Read so. To overrule that, name it under `columns` in a [[files]] table.",
)
_MAX_DISTINCT = 300


@dataclass(eq=False)
class Column:
    header: str
    position: int
    values: pl.Series

    @cached_property
    def words(self) -> str:
        """The header as written, without the ` (2)` of a repeated one or the `column 3` of an empty one."""
        return re.sub(r" \(\d\)$|^column \d+$", "", self.header)

    @cached_property
    def terms(self) -> Meaning:
        return meaning(self.words)

    @cached_property
    def sample(self) -> list[str]:
        """A sample of its values, leaving out repeats of the header."""
        return [text for text in sample_texts(self.values, 100) if not is_nothing(text) and text != self.words]

    @cached_property
    def distinct(self) -> list[str]:
        """Its first few hundred different values, from all its rows, since a rare one may matter most."""
        texts = map(str.strip, self.values.drop_nulls().unique(maintain_order=True).head(_MAX_DISTINCT).cast(pl.String))
        return list(
            dict.fromkeys(
                text for text in texts if text and text != self.words and (not is_nothing(text) or text.isalpha())
            )
        )

    @cached_property
    def echoes_header(self) -> bool:
        """Each row repeats the header, as the leading columns of AEMO's files do."""
        head = self.values.head(50).cast(pl.String)
        return bool(self.words) and 2 * (head == self.words).sum() > head.len()

    @property
    def is_bare_derating(self) -> bool:
        """Headed only `Derate` or the like, so that its numbers are a size in some unit."""
        return self.terms.concepts == {"event"} and "derat" in self.words.lower()

    def share(self, test: Callable[[str], object]) -> float:
        """The share of its values that pass; 0 for an empty column."""
        passing = {text for text in set(self.sample) if test(text)}
        return sum(text in passing for text in self.sample) / max(1, len(self.sample))


@dataclass
class Mapping:
    """Which column became which field, and what else was decided or asked about the table."""

    columns: list[Column]
    source: Source
    options: ReadOptions
    """The settings, with what has been guessed so far."""
    fields: dict[str, Column] = field(default_factory=dict)
    fallbacks: dict[str, Column] = field(default_factory=dict)
    """For a field, the column that supplies it where its own is empty."""
    absent: frozenset[str] = frozenset()
    """Fields that the settings say the file lacks."""
    given: frozenset[str] = frozenset()
    """Headers that the settings name."""
    findings: list[pl.DataFrame] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    @property
    def free(self) -> list[Column]:
        taken = {column.header for column in (*self.fields.values(), *self.fallbacks.values())}
        taken.update(self.options.ignore)
        return [column for column in self.columns if column.header not in taken and not column.echoes_header]

    def column(self, header: str, setting: str) -> Column:
        """The column that a setting names, ignoring case and punctuation if none is headed exactly so."""
        found = [each for each in self.columns if each.header == header]
        if found := found or [each for each in self.columns if fold_text(each.header) == fold_text(header)]:
            return found[0]
        names = [each.header for each in self.columns]
        close = difflib.get_close_matches(header, names, n=1)
        raise PlantrelError(
            f"The column that the settings name for `{setting}` is not in the header",
            file=self.source.file,
            value=header,
            rule="missing-column",
            remedy=f"Did you mean {close[0]!r}?" if close else f"The headers are: {list_text(names)}.",
        )

    def wants(self, *names: str) -> bool:
        """Whether all of these fields are still to be found."""
        return not any(name in self.fields or name in self.absent for name in names)

    def is_given(self, *columns: Column | None) -> bool:
        """Whether the settings name any of these columns, so that no guess may move it."""
        return any(column and column.header in self.given for column in columns)

    def take(self, name: str, column: Column | None) -> None:
        if column is not None and self.wants(name):
            self.fields[name] = column

    def correct(self, why: str | None, **columns: Column) -> None:
        """Use these columns for these fields and no others, as their values prove, and say `why`."""
        self.fields = {name: each for name, each in self.fields.items() if each not in columns.values()} | columns
        if why:
            read = ", ".join(f"{column.header} as {name}" for name, column in columns.items())
            self.findings.append(BY_VALUES.once(f"{read}: {why}", **self.source.place))

    def set_aside(self, column: Column) -> None:
        """Use this column for no field."""
        self.fields = {name: each for name, each in self.fields.items() if each is not column}
        self.decide(ignore=(column.header,))

    def decide(self, **settings: Any) -> None:
        """Read the table as if these keys were in its `[[files]]` table."""
        self.options = self.options.overlay(settings)

    def ask(self, rule: str, text: str, *choices: Choice, assumed: int = 0) -> None:
        """Leave a question open. The table is read by the choice that is `assumed`."""
        self.questions.append(self.source.question(rule, text, *choices, assumed=assumed))


def using(column: Column, name: str, label: str) -> Choice:
    """The choice that takes `column` for the field `name`."""
    return Choice(label, {"columns": {name: column.header}})


def ignoring(column: Column, label: str) -> Choice:
    return Choice(label, {"ignore": [column.header]})


def take_best(mapping: Mapping, field: str, test: Callable[[str], object] | None = None) -> None:
    """Take the column whose header fits `field` best, of those whose values mostly pass `test`."""
    fitting = (each for each in rank_columns(mapping, field) if not (test and each.sample) or each.share(test) >= 0.5)
    mapping.take(field, next(fitting, None))


def is_number(text: str) -> bool:
    return read_number(text) is not None


def rank_columns(mapping: Mapping, field: str) -> list[Column]:
    """The free columns whose headers fit, best first and empty ones last."""
    fitting = [column for column in mapping.free if header_score(column.words, field)]
    return sorted(fitting, key=lambda column: (not column.sample, -header_score(column.words, field)))
