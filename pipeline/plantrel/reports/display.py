"""Results that show themselves in a console or a notebook, and give their tables as frames.

Frames and templates are imported only when they are asked for, so that a command does not wait for them.
"""

from __future__ import annotations

import dataclasses
import importlib.util
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import MAX_REPR, count_text, shorten
from plantrel.common.types import Row

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

    from plantrel.reports.document import Chart, Table

_TEXT_ROWS, _HTML_ROWS = 16, 60
_MAX_CELL, _MAX_NOTE, _MAX_NOTES = 48, 400, 20
_LINE_WIDTH = 110
# The charts' ink is dark, so the result keeps a light ground in a dark theme too.
_TEMPLATE = """{% from "blocks.html" import draw %}<div class="plantrel"><style>
.plantrel { background: #fff; color: #1b2733; padding: 8px 12px; font-family: sans-serif; font-size: 13px }
.plantrel figure { display: inline-block; max-width: 100%; margin: 8px 24px 8px 0; vertical-align: top }
.plantrel figcaption { font-weight: 700; text-align: left }
.plantrel svg { max-width: 100%; height: auto }
.plantrel .scroll { overflow-x: auto }
.plantrel table { border-collapse: collapse; margin: 0 }
.plantrel table :is(th, td) { padding: 3px 8px; border-bottom: 1px solid #e3e8ed; text-align: right;
  background: #fff; color: #1b2733 }
.plantrel table .name { text-align: left }
.plantrel p { max-width: 110ch; margin: 4px 0 }
</style>{{ draw(blocks) }}</div>"""


@dataclass(frozen=True)
class View:
    """What a result shows of itself."""

    title: str
    table_name: str
    """Its main table."""
    columns: Sequence[str] = ()
    """Those to show of that table; by default all."""
    notes: Sequence[str] = ()
    table: Table | None = None
    """To show in the main table's place."""


class Displayed:
    """A result with a short `repr`, an HTML form for Jupyter, and its tables as frames."""

    def _view(self) -> View:
        raise NotImplementedError

    def _charts(self) -> Sequence[Chart]:
        return ()

    def _tables(self) -> Mapping[str, Sequence[Row] | pl.DataFrame]:
        return tables_in(self)

    @property
    def table_names(self) -> tuple[str, ...]:
        """The tables that `to_pandas` and `to_polars` can give."""
        return tuple(self._tables())

    def to_polars(self, table: str | None = None) -> pl.DataFrame:
        """One of `table_names` as a polars frame; by default the main one."""
        import polars as pl

        tables, name = self._tables(), self._view().table_name if table is None else table
        if not isinstance(name, str) or name not in tables:
            remedy = f"It has: {', '.join(tables)}."
            if name in ("transient", "mission", "load"):
                remedy += " A model asks for `transient` with `times`, `mission` with `mission_time`, "
                remedy += "and `load` with `load_mw`."
            raise PlantrelError("The result has no such table", value=name, rule="wrong-value", remedy=remedy)
        rows = tables[name]
        if isinstance(rows, pl.DataFrame):
            return rows
        frame = pl.DataFrame(rows, infer_schema_length=None, strict=False)
        # A figure that is undefined in every row is still a number.
        return frame.with_columns(pl.col(pl.Null).cast(pl.Float64))

    def to_pandas(self, table: str | None = None) -> pd.DataFrame:
        """One of `table_names` as a pandas frame; by default the main one."""
        return to_pandas(self.to_polars(table))

    def __repr__(self) -> str:
        view, last = self._view(), shorten(self._tables_line(), _MAX_NOTE)
        notes = [textwrap.fill(shorten(note, _MAX_NOTE), _LINE_WIDTH) for note in view.notes[:_MAX_NOTES]]
        body = "\n".join([view.title, *_table_lines(self._main_table(view, _TEXT_ROWS)), *notes])
        return f"{shorten(body, MAX_REPR - len(last))}\n{last}"

    def _repr_html_(self) -> str:
        from plantrel.reports.document import Text
        from plantrel.reports.html import environment

        view = self._view()
        notes = list(view.notes[:_MAX_NOTES])
        if len(view.notes) > _MAX_NOTES:
            notes.append(f"And {len(view.notes) - _MAX_NOTES:,} more.")
        table = self._main_table(view, _HTML_ROWS)
        blocks = [Text("", view.title), *([table] if table.rows else []), *self._charts()]
        return environment().from_string(_TEMPLATE).render(blocks=[*blocks, *map(Text, [*notes, self._tables_line()])])

    def _tables_line(self) -> str:
        return f"Tables for to_pandas(name) or to_polars(name): {', '.join(self.table_names)}."

    def _main_table(self, view: View, max_rows: int) -> Table:
        from plantrel.reports.document import Shown, tabulate

        if view.table:
            return view.table
        found = self._tables().get(view.table_name, ())
        rows = found[:max_rows] if isinstance(found, Sequence) else found.head(max_rows).to_dicts()
        keys = [key for key in view.columns or (rows[0] if rows else ()) if any(_is_set(row.get(key)) for row in rows)]
        is_text = {key: any(isinstance(row.get(key), str | list) for row in rows) for key in keys}
        columns = [Shown(key, key, _cell_text, "name" if is_text[key] else "number") for key in keys]
        note = f"The first {max_rows} of {count_text(len(found), 'row')}." if len(found) > max_rows else ""
        return tabulate("", rows, columns, note)


def to_pandas(frame: pl.DataFrame) -> pd.DataFrame:
    if importlib.util.find_spec("pandas") is None:
        raise PlantrelError("pandas is not installed", rule="missing-extra", remedy="Install it: pip install pandas.")
    return frame.to_pandas()


def tables_in(result: Any, name: str = "summary") -> dict[str, Any]:
    """Each table in a dataclass or a mapping, by its key. Its own single values are the one row of `name`."""
    tables: dict[str, Any] = {}
    own = {}
    for key, value in _as_row(result).items():
        if hasattr(value, "to_dicts"):
            tables[key] = value
        elif _is_row(value):
            tables |= tables_in(value, key)
        elif not isinstance(value, list):
            own[key] = value
        elif value and _is_row(value[0]):
            tables[key] = [_as_row(each) for each in value]
    return ({name: [own]} if own else {}) | tables


def _is_row(value: Any) -> bool:
    return isinstance(value, Mapping) or dataclasses.is_dataclass(value)


def _as_row(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return {key: list(each) if isinstance(each, tuple) else each for key, each in value.items()}


def _is_set(value: Any) -> bool:
    return value is not None and value is not False and value not in ("", [])


def _cell_text(value: Any) -> str:
    from plantrel.reports.document import format_value

    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M %Z}".strip()
    return ", ".join(map(str, value)) if isinstance(value, list) else format_value(value)


def _table_lines(table: Table) -> Iterator[str]:
    cells = [[" ".join(f"{cell.text} {cell.detail}".split()) for cell in row] for row in table.rows]
    rows = [[shorten(text, _MAX_CELL) for text in row] for row in [[each.text for each in table.headings], *cells]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if table.rows else ():
        aligned = (
            text.rjust(width) if heading.align == "number" else text.ljust(width)
            for text, width, heading in zip(row, widths, table.headings, strict=True)
        )
        yield f"  {'  '.join(aligned)}".rstrip()
    if table.note:
        yield f"  {table.note}"
