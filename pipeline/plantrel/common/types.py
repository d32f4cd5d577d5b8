"""Type aliases that several packages use. Those of numpy arrays are in `arrays`, which is slower to import."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from typing import Any

Location = str | PathLike[str]

Row = Mapping[str, Any]
"""A row of a table, by column name."""

Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of the work that is done."""

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, with results in order, but it may work elsewhere: the function and the items must pickle."""


def no_progress(doing: str, done: float) -> None:
    """The `Progress` of a caller who gave none."""
