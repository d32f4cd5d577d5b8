"""Tables whose columns come with names: Parquet, Arrow, JSON, JSON Lines and frames."""

from __future__ import annotations

import io
import json
import re
from dataclasses import replace
from typing import Any

import polars as pl
import polars.selectors as cs

from plantrel.common.errors import PlantrelError
from plantrel.ingest.grid import Grid, Text
from plantrel.ingest.limits import CELL_BYTES, CELLS, COLUMNS, NESTING, UNPACKED_BYTES
from plantrel.ingest.vocabulary import meaning

_TICKS_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}
_CALENDAR_DAYS = 3_000_000
_TIME_TERMS, _SIZE_TERMS = ("start", "end", "stop", "duration"), ("available", "lost")


def columnar_grid(content: bytes, file: str) -> Grid:
    """Read with pyarrow, which reports damage where polars panics."""
    import pyarrow

    try:
        table = _parquet(content, file) if content.startswith(b"PAR1") else pyarrow.ipc.open_file(content).read_all()
        table.validate(full=True)
        return _grid(pl.DataFrame(table.rename_columns(table.column_names).replace_schema_metadata()), file)
    except (OSError, ValueError, pyarrow.ArrowException) as error:
        problem, remedy = "The file is damaged or cut short", "Copy or download it again."
        raise PlantrelError(problem, file=file, value=str(error), rule="damaged", remedy=remedy) from None


def _parquet(content: bytes, file: str) -> Any:
    from pyarrow import parquet

    about = parquet.read_metadata(io.BytesIO(content))
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    COLUMNS.enforce(about.num_columns, file)
    CELLS.enforce(about.num_columns * sum(group.num_rows for group in groups), file)
    UNPACKED_BYTES.enforce(sum(group.total_byte_size for group in groups), file)
    # As dictionaries, so that a long text in every row is measured before it is repeated.
    texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY" and "." not in column.path]
    return parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts).read()


def frame_grid(frame: Any, name: str) -> Grid:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif type(frame).__module__.startswith("pandas") and hasattr(frame, "columns"):
        frame = _from_pandas(frame)
    if not isinstance(frame, pl.DataFrame):
        remedy = "Pass a polars or pandas DataFrame."
        raise PlantrelError("This is not a frame", file=name, value=type(frame).__name__, rule="format", remedy=remedy)
    return _grid(frame, name)


def json_grid(text: Text) -> Grid:
    """A list of records, bare or inside a wrapper; a record a line; or pandas' tables of columns."""
    frame = _flat_lines(text)
    if frame is None:
        documents = _documents(text)
        found = _table_in(documents if len(documents) > 1 else documents[0], text.file)
        if found is None:
            problem, remedy = "The JSON holds no list of records", 'Give a list such as [{"unit": …, "start": …}].'
            raise PlantrelError(problem, file=text.file, rule="not-a-log", remedy=remedy)
        if any(list in map(type, record.values()) for record in found):
            found = [row for record in found for row in _periods(record, text.file) or [record]]
            CELLS.enforce(sum(map(len, found)), text.file)
        frame = pl.DataFrame({name: _series(values) for name, values in _flat_columns(found, text.file).items()})
    return replace(_grid(frame, text.file), decisions={"encoding": text.encoding})


def _flat_lines(text: Text) -> pl.DataFrame | None:
    """The quick way, for JSON Lines with nothing nested."""
    lines = pl.read_lines(text.content).to_series()
    if lines.len() < 2 or not lines.str.contains(r'^\{"[^\[{]*\}$').all():
        return None
    try:
        schema = pl.scan_ndjson(io.BytesIO(text.content), infer_schema_length=None).collect_schema()
        COLUMNS.enforce(schema.len(), text.file)
        return pl.read_ndjson(io.BytesIO(text.content), schema=schema)
    except pl.exceptions.PolarsError:
        return None


def _grid(frame: pl.DataFrame, file: str) -> Grid:
    """`frame` with only the types that reading knows: text, numbers, dates and times."""
    for _ in range(NESTING.maximum):
        if not (nested := frame.select(cs.struct()).columns):
            break
        frame = frame.unnest(nested, separator=".")
    COLUMNS.enforce(frame.width, file)
    if not frame.width:
        raise PlantrelError("The table is empty", file=file, rule="empty", remedy="Export the log again.")
    frame = frame.select(_to_simple_type(column) for column in frame)
    lengths = [
        column.str.len_bytes().cast(pl.Int64).fill_null(0) for column in frame.select(cs.string()) if frame.height
    ]
    CELL_BYTES.enforce(max((each.top_k(1)[0] for each in lengths), default=0), file)
    UNPACKED_BYTES.enforce(int(sum(each.sum() for each in lengths)), file)
    return Grid(file, None, frame, pl.int_range(1, frame.height + 1, dtype=pl.Int64, eager=True), named=True)


def _to_simple_type(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if dtype.is_float() or dtype.is_decimal():
        # By way of text, so that a 32-bit 6.8 stays 6.8.
        exact = column.cast(pl.String) if dtype == pl.Float32 else column
        floats = exact.cast(pl.Float64).fill_nan(None)
        whole = floats.cast(pl.Int64, strict=False)
        return whole if whole.null_count() == floats.null_count() and (whole == floats).all() else floats
    if dtype == pl.Duration:
        seconds = pl.first().dt.total_seconds(fractional=True).round().cast(pl.Int64)
        parts = (
            seconds // 3600,
            (seconds // 60 % 60).cast(pl.String).str.zfill(2),
            (seconds % 60).cast(pl.String).str.zfill(2),
        )
        return column.to_frame().select(pl.concat_str(parts, separator=":")).to_series()
    if dtype in (pl.Datetime, pl.Date):
        # Databases write `infinity` as the largest number, which no calendar can show.
        per_day = 86_400 * _TICKS_PER_SECOND[dtype.time_unit] if isinstance(dtype, pl.Datetime) else 1
        in_calendar = (column.to_physical() / per_day).abs() < _CALENDAR_DAYS
        return pl.select(pl.when(in_calendar).then(column)).to_series()
    if dtype.is_integer():
        return column
    if dtype == pl.List(pl.String):
        return column.list.join(", ")
    if dtype.is_nested() or dtype == pl.Object:
        return pl.Series(column.name, [None if each is None else str(each) for each in column.to_list()], pl.String)
    return column.cast(pl.String, strict=False)


def _from_pandas(frame: Any) -> pl.DataFrame:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns: dict[str, pl.Series] = {}
    for position, label in enumerate(frame.columns):
        name = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        column = frame.iloc[:, position]
        zone = getattr(column.dtype, "tz", None)
        # A column of objects may mix dates, numbers and text.
        mixed = column.dtype == object or column.dtype.name.startswith(("period", "interval"))
        plain = column.astype("string") if mixed else column.dt.tz_convert("UTC") if zone else column
        columns[f"{name} ({position})" if name in columns else name] = pl.Series(plain)
    return pl.DataFrame(columns)


def _documents(text: Text) -> list[Any]:
    """The file's one document, or one for each line."""
    source, decoder, blank = text.content.decode(), json.JSONDecoder(strict=False), re.compile(r"[\s,]*")
    documents, at = [], 0
    try:
        while (gap := blank.match(source, at)) and gap.end() < len(source):
            document, at = decoder.raw_decode(source, gap.end())
            documents.append(document)
    except RecursionError:
        NESTING.enforce(NESTING.maximum + 1, text.file)
    except ValueError as error:
        problem = f"The JSON is damaged or cut short: {getattr(error, 'msg', error)}"
        line = getattr(error, "lineno", None)
        raise PlantrelError(problem, file=text.file, line=line, rule="damaged", remedy="Export it again.") from None
    return documents


def _table_in(node: Any, file: str, depth: int = 0) -> list[dict[str, Any]] | None:
    """The longest list of records in `node`."""
    NESTING.enforce(depth, file)
    if isinstance(node, list):
        if node and all(isinstance(each, list) for each in node):
            return [dict(zip(map(str, node[0]), row, strict=False)) for row in node[1:]]
        return node if node and all(isinstance(each, dict) for each in node) else None
    if not isinstance(node, dict) or not node:
        return None
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return _table_in([node["columns"], *node["data"]], file, depth + 1) or _table_in(node["data"], file, depth + 1)
    inner = [
        table for each in node.values() if isinstance(each, list | dict) and (table := _nested_table(each, file, depth))
    ]
    return max(inner, key=len) if inner else _by_columns(node) if depth == 0 else None


def _nested_table(node: Any, file: str, depth: int) -> list[dict[str, Any]] | None:
    """As `_table_in`, but a table's own schema is not its records."""
    return (
        None
        if isinstance(node, dict) and "fields" in node and "pandas_version" in node
        else _table_in(node, file, depth + 1)
    )


def _by_columns(node: dict[str, Any]) -> list[dict[str, Any]]:
    """The records of an object of columns, of an object of records by key, or of one record."""
    values = list(node.values())
    if all(isinstance(each, list) for each in values) and len({len(each) for each in values}) == 1:
        return [dict(zip(node, row, strict=True)) for row in zip(*values, strict=True)]
    if not all(isinstance(each, dict) for each in values):
        return [node]
    if all(key.isdecimal() for key in values[0]):
        return [{name: column.get(key) for name, column in node.items()} for key in values[0]]
    return values


def _periods(record: dict[str, Any], file: str, depth: int = 0) -> list[dict[str, Any]]:
    """A row for each inner record with a start: a unit's outages, or a message's steps. Their times replace its own."""
    NESTING.enforce(depth, file)
    lists = {key: value for key, value in record.items() if isinstance(value, list) and dict in map(type, value)}
    inner = [
        # A bare `name` or `id` is that of the thing listed.
        {f"{key}.{name}" if name in ("name", "id") else name: value for name, value in row.items()}
        for key, listed in lists.items()
        for each in listed
        if isinstance(each, dict)
        for row in _periods(each, file, depth + 1)
    ]
    has_start = _mentions(record, "start")
    # Under a record with times of its own, only steps of size replace it: its work orders, say, do not.
    if not inner or (has_start and not _mentions(inner[0], *_SIZE_TERMS, "capacity", "mw")):
        return [record] if has_start else []
    CELLS.enforce(len(inner) * len(record), file)
    replaced = _TIME_TERMS + (_SIZE_TERMS if has_start else ())
    shared = {key: value for key, value in record.items() if not (key in lists or meaning(key).has(*replaced))}
    # Other records may have no steps, so a step's values go in the columns of those that they replace.
    outer = {_role(key): key for key in reversed(record) if has_start and key not in shared and key not in lists}
    return [shared | {outer.get(_role(key) or "", key): value for key, value in row.items()} for row in inner]


def _role(key: str) -> str | None:
    """What a key of a message or of its step gives. A step's bare `capacity` is what remains during it."""
    terms = meaning(key)
    if terms.concepts in ({"capacity"}, {"mw"}):
        return "available"
    role = next((each for each in (*_TIME_TERMS, *_SIZE_TERMS) if terms.has(each) and not terms.has("expected")), None)
    return "end" if role == "stop" else role


def _mentions(record: dict[str, Any], *concepts: str) -> bool:
    return any(meaning(key).has(*concepts) for key in record)


def _flat_columns(records: list[dict[str, Any]], file: str, depth: int = 0) -> dict[str, list[Any]]:
    """Each key's values. An inner object's keys become `outer.inner`."""
    NESTING.enforce(depth, file)
    keys = dict.fromkeys(key for shape in dict.fromkeys(map(tuple, records)) for key in shape)
    COLUMNS.enforce(len(keys), file)
    columns: dict[str, list[Any]] = {}
    for key in keys:
        values = [record.get(key) for record in records]
        if dict in set(map(type, values)):
            inner = _flat_columns([each if isinstance(each, dict) else {} for each in values], file, depth + 1)
            columns |= {f"{key}.{name}": column for name, column in inner.items()}
        else:
            columns[key] = values
    return {name.encode(errors="replace").decode(): values for name, values in columns.items()}


def _series(values: list[Any]) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    try:
        if types <= {str} or types == {int} or types <= {int, float}:
            return pl.Series(values, dtype=pl.String if types <= {str} else pl.Int64 if types == {int} else pl.Float64)
    except (TypeError, OverflowError, UnicodeError):
        pass
    return pl.Series(
        [None if each in (None, []) else str(each).encode(errors="replace").decode() for each in values],
        dtype=pl.String,
    )
