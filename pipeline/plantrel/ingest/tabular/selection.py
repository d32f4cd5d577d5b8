"""Select a table's mapped columns under our field names, ready for `build_records`."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.formats.delimited import cell_count
from plantrel.ingest.grid import Grid
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.tabular.columns import Mapping
from plantrel.ingest.tabular.headers import Header
from plantrel.ingest.tabular.time_columns import PERIOD


def select_fields(body: Grid, mapping: Mapping) -> pl.DataFrame:
    """The mapped columns under our names, with each row's line and its original text."""
    raw = body.raw
    if raw is None:
        texts = pl.all().cast(pl.String, strict=False).fill_null("")
        raw = body.cells.select(pl.concat_str(texts, separator=" | ")).to_series()
    fields = pl.DataFrame(
        {"line": body.lines, "raw": raw}
        | {name: _expand_merged_cells(column.values, column.position, body) for name, column in mapping.fields.items()}
    )
    for name in mapping.fallbacks.keys() & set(fields.columns):
        own, other = (each.cast(pl.String).replace("", None) for each in (fields[name], mapping.fallbacks[name].values))
        fields = fields.with_columns(own.fill_null(other))
    return complete_dates(_fill_down(fields) if mapping.options.fill_down else fields)


def complete_dates(fields: pl.DataFrame) -> pl.DataFrame:
    """`start` and `end` as whole dates, where they share a cell or their year has a column of its own."""
    if "period" in fields.columns:
        fields = _split_period(fields)
    if "year" in fields.columns and "start" in fields.columns:
        fields = _add_years(fields)
    return fields


def flag_misshapen_rows(fields: pl.DataFrame, body: Grid, grid: Grid, header: Header, mapping: Mapping) -> pl.DataFrame:
    """Mark the rows of a text file whose cells may have slid: those that overflow the header, and a last cut short."""
    if grid.raw is None or grid.delimiter is None or header.first == header.body:
        return fields
    width = max(cell_count(line, grid.delimiter) for line in grid.raw[header.first : header.body])
    extra = body.cells.select(body.cells.columns[width:])
    if not extra.width and not body.cut_short:
        return fields
    misshapen = pl.repeat(False, fields.height, eager=True)
    if extra.width:
        tail = extra.select(pl.concat_str(pl.all().replace("", None), separator=grid.delimiter, ignore_nulls=True))
        overflow = tail.to_series().replace("", None)
        misshapen = overflow.str.contains(r"\S").fill_null(False)
        last = mapping.columns[width - 1]
        if last is mapping.fields.get("cause") or (
            last in mapping.free and last.terms.has("remark", "description", "remedy")
        ):
            # Free text at the end of a row has only lost its quotation marks, unless a number slid into it.
            misshapen &= read_numbers(last.values).is_not_null()
            if last is mapping.fields.get("cause"):
                whole = pl.concat_str("cause", overflow, separator=grid.delimiter, ignore_nulls=True)
                fields = fields.with_columns(cause=whole)
    if body.cut_short and fields.height:
        misshapen = misshapen.scatter(fields.height - 1, True)
    return fields.with_columns(misshapen=misshapen)


def _fill_down(fields: pl.DataFrame) -> pl.DataFrame:
    """Repeat the station and the unit into rows that have a start, and the date into those that have only its time."""

    def own(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.String).str.strip_chars().replace("", None)

    if "start_time" in fields.columns:
        fields = fields.with_columns(
            start=pl.when(own("start_time").is_not_null()).then(own("start").forward_fill()).otherwise(own("start"))
        )
    is_record = own(next(name for name in ("start", "period", "month") if name in fields.columns)).is_not_null()
    return fields.with_columns(
        pl.when(is_record).then(own(name).forward_fill()).otherwise(own(name))
        for name in ("station", "unit")
        if name in fields.columns
    )


def _expand_merged_cells(values: pl.Series, position: int, body: Grid) -> pl.Series:
    """A cell merged downwards gives its value to each row that it covers."""
    ranges = [(top, bottom) for top, left, bottom, _ in body.merged if left == position and bottom > top]
    if not ranges:
        return values
    covered = pl.DataFrame(ranges, schema=["top", "bottom"], orient="row").select(
        "top", row=pl.int_ranges("top", pl.min_horizontal(pl.col("bottom") + 1, values.len()))
    )
    covered = covered.explode("row").drop_nulls().sort("row")
    return values.clone().scatter(covered["row"], values.gather(covered["top"]))


def _split_period(fields: pl.DataFrame) -> pl.DataFrame:
    """`start` and `end` from one column such as `01.03.2024 08:00 - 02.03.2024 10:00 (CET)`."""
    period = pl.col("period").cast(pl.String).str.strip_chars()
    zone_at_end = r"\s*\(([A-Za-z/_]+)\)$"
    parts = period.str.replace(zone_at_end, "").str.extract_groups(PERIOD)
    end = pl.concat_str(parts.struct[1], parts.struct[2], ignore_nulls=True).replace("", None)
    only_a_time = end.str.contains(r"^\d\d?[:h]\d\d(?::\d\d)?$")
    zone = period.str.extract(zone_at_end).replace({"CET": "CET/CEST", "EET": "EET/EEST", "WET": "WET/WEST"})
    fields = fields.with_columns(
        start=pl.coalesce(parts.struct[0], period.str.strip_suffix("-")),
        end=pl.when(~only_a_time).then(end),
        end_time=pl.when(only_a_time).then(end),
        timezone=pl.coalesce(zone, pl.col("^timezone$")),
    )
    return fields.drop(name for name in ("end_time", "timezone") if not fields[name].count())


def _add_years(fields: pl.DataFrame) -> pl.DataFrame:
    """Dates whose year has a column of its own: beside a month and a day, or before the MMDDHHMM of GADS."""
    year = pl.col("year").cast(pl.String).str.strip_chars()
    if "month" in fields.columns:
        month, day = (pl.col(name).cast(pl.String).str.strip_chars() for name in ("month", "start"))
        return fields.with_columns(start=pl.coalesce(year + "-" + month + "-" + day, day))
    for name in {"start", "end"} & set(fields.columns):
        written = pl.col(name).cast(pl.String).str.strip_chars()
        parts = written.str.zfill(8).str.replace(r"^([01]\d)([0-3]\d)([0-2]\d)([0-5]\d)$", "-$1-$2 $3:$4")
        fields = fields.with_columns(
            pl.when(parts.str.starts_with("-")).then(year + parts).otherwise(written).alias(name)
        )
    return fields
