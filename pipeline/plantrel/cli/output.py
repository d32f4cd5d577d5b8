"""Results go to stdout as a table, CSV or JSON; everything else goes to stderr."""

from __future__ import annotations

import csv
import io
import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import typer

from plantrel.common.formatting import UNDEFINED, number
from plantrel.common.plain import csv_cell, to_plain
from plantrel.common.redaction import redact
from plantrel.common.types import no_progress

Rows = Sequence[Mapping[str, Any]]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]


def _format_cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return UNDEFINED if value is None else str(value)


@dataclass(frozen=True)
class Shown:
    """A column of a printed table."""

    key: str
    heading: str
    write: Callable[[Any], str] = _format_cell


def print_rows(rows: Rows, form: Format, shown: Sequence[Shown] | None = None, title: str = "") -> None:
    """Print every column as JSON or CSV, or those in `shown` as a table."""
    if form is Format.JSON:
        print_json(rows)
    elif form is Format.CSV:
        print_csv(rows)
    else:
        print_table(rows, shown, title)


def print_json(tree: Any) -> None:
    print(json.dumps(to_plain(tree), indent=2, allow_nan=False))


def print_csv(rows: Rows) -> None:
    if rows:
        # Data must lose no letter, whatever the console's code page.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        writer = csv.DictWriter(sys.stdout, list({key: None for row in rows for key in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: csv_cell(value) for key, value in row.items()} for row in to_plain(rows))


def print_table(rows: Rows, shown: Sequence[Shown] | None = None, title: str = "") -> None:
    """Aligned plain text: a figure is never cut or wrapped to fit the terminal."""
    if title:
        print(printable(title))
    if not rows:
        return
    columns = []
    for column in shown or [Shown(key, key.replace("_", " ")) for key in rows[0]]:
        values = [row.get(column.key) for row in rows]
        cells = [_encodable(printable(cell)) for cell in (column.heading, *map(column.write, values))]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        is_text = any(isinstance(value, str) for value in values)
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    print("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))


def _encodable(text: str) -> str:
    """The text as stdout will show it, so that escapes count in a column's width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    print("\n".join(map(printable, redact(message).split("\n"))), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A function of (what is being done, the share done) that draws a bar when stderr is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda doing, done: bar.update(task, description=printable(doing), completed=done)
