"""The functions that a caller may hand to a long step."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of the work that is done."""

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`, with results in order, but it may work elsewhere: the function and the items must pickle."""
