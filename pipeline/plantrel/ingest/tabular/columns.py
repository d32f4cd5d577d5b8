"""A table's columns, each with what its header says and what its values look like."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from plantrel.common.distinct import sample_texts
from plantrel.ingest.parse.cells import is_nothing
from plantrel.ingest.parse.numbers import read_number
from plantrel.ingest.tabular.headers import header_score
from plantrel.ingest.vocabulary import Meaning, meaning
from plantrel.schema.findings import Rule

BY_POSITION = Rule(
    "column-guessed",
    "warning",
    "A column was recognised by its values and its place, not by its header.",
    "Check it with `plantrel check`, and settle it under `columns` in a [[files]] table.",
)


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
    """Which column became which field."""

    columns: list[Column]
    fields: dict[str, Column] = field(default_factory=dict)
    absent: frozenset[str] = frozenset()
    """Fields that the settings say the file lacks."""
    given: frozenset[str] = frozenset()
    """Headers that the settings name."""
    findings: list[pl.DataFrame] = field(default_factory=list)

    @property
    def free(self) -> list[Column]:
        taken = {column.position for column in self.fields.values()}
        return [column for column in self.columns if column.position not in taken and not column.echoes_header]

    def wants(self, *names: str) -> bool:
        """Whether all of these fields are still to be found."""
        return not any(name in self.fields or name in self.absent for name in names)

    def take(self, name: str, column: Column | None) -> None:
        if column is not None and self.wants(name):
            self.fields[name] = column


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
