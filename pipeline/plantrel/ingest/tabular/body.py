"""The rows under a header: which are records, and which are blanks, totals, headings, notes or the header again."""

from __future__ import annotations

import re
from dataclasses import dataclass

import polars as pl

from plantrel.common.distinct import map_distinct, per_distinct
from plantrel.ingest.parse.timestamps import is_date
from plantrel.ingest.parse.titles import is_proper_name, names_in, type_in
from plantrel.ingest.vocabulary import fold_text, word_list
from plantrel.schema.findings import Rule

NOT_A_RECORD = Rule("not-a-record", "note", "A line among the records has no start and names no unit.", "Passed over.")
_TOTAL = (
    r"(?i)^\W*(?:(?:grand|sub|unit|station|plant|annual|monthly|yearly|sous)[- ]?)?"
    r"(?:tota(?:l|ls|le|les|ux|is)|sum|summe|somme|suma|soma|gesamt\w*|insgesamt|zwischensumme|cumul)\b|\btotal\W*$"
)
_HAS_TEXT = r"[\p{L}\d]"
_SENTENCE = r"(?i)^\W*(?:notes?|nb|remarks?)\b|^\*+[^*]*$|\b(?:was|were|is|are|has|had|have|will|by)\b"
_AVERAGE = r"(?i)^\W*(?:average|avg|mean|count|moyenne|durchschnitt|promedio|m[eé]dia|mttr|mtbf|availability)\b"
_SURELY_A_DATE = r"^\s*(?:[0-9]{1,4}[-/. ][0-9A-Za-z]{1,9}[-/. ][0-9]|[A-Za-z]{3,9} [0-9]{1,2},? [0-9]{4}|[0-9]{5})"
_HEADING_COLUMNS = ("to_station", "to_unit", "to_type")
_EVIDENCE = ("start_time", "end", "end_time", "duration", "type", "lost_mw", "available_mw", "outage_id")


@dataclass(frozen=True)
class Body:
    records: pl.DataFrame
    """Cells under our field names, with `line` and `raw`."""
    totals: pl.DataFrame
    listed: pl.DataFrame
    """The station, unit and perhaps capacity of units named in headings, or said to have had no outage."""
    notes: pl.DataFrame


def undated_rows(starts: pl.Series) -> pl.Series:
    """The indices of rows that may be something other than records."""
    if starts.dtype != pl.String:
        return starts.is_null().arg_true()
    return (~starts.str.contains(_SURELY_A_DATE).fill_null(False)).arg_true()


def split_body(fields: pl.DataFrame, cells: pl.DataFrame, undated: pl.Series, header_rows: list[int]) -> Body:
    """Sort the rows. `fields` has the mapped columns and `cells` all of them; only `undated` rows need a look."""
    if undated.is_empty():
        return Body(fields, fields.clear(), fields.clear(), fields.clear())
    odd = _classify_rows(fields[undated].with_columns(row=undated), cells[undated], header_rows)
    kind = pl.col("kind")
    kinds = pl.repeat("record", fields.height, eager=True).scatter(undated, odd["kind"])
    rows = _apply_headings(fields.with_columns(kind=kinds), odd)
    return Body(
        rows.filter(kind == "record").drop("kind"),
        rows.filter(kind == "total"),
        rows.filter(kind.is_in(["heading", "listing"])),
        rows.filter(kind == "note"),
    )


def _classify_rows(rows: pl.DataFrame, cells: pl.DataFrame, header_rows: list[int]) -> pl.DataFrame:
    """`rows` with their `kind`, and what a heading gives. The first test that a row passes decides."""
    rows = _add_row_features(rows, cells)
    filled, evidence, has_unit = pl.col("filled"), pl.col("evidence"), pl.col("has_unit")
    names_something = pl.any_horizontal(pl.col(_HEADING_COLUMNS).is_not_null())
    only_names = filled == pl.sum_horizontal(_is_filled(rows, name) for name in ("station", "unit", "capacity_mw"))
    only_a_length = (filled == 1) & _is_filled(rows, "duration", r"^[\d\s:.,]+$")
    ladder = (
        ("blank", (filled == 0) | pl.col("row").is_in(header_rows)),
        ("record", pl.col("dated")),
        ("total", (pl.col("says_total") & ~(has_unit & _is_filled(rows, "end", r"\d"))) | only_a_length),
        ("blank", pl.col("says_average") & ~_is_filled(rows, "end", r"\d")),
        ("listing", has_unit & (pl.col("says_none") | (only_names & (filled > 1)))),
        ("heading", names_something & ((filled == 1) | ((evidence == 0) & ~has_unit))),
        ("name", only_names),
        ("note", (filled == 1) | (~_is_filled(rows, "start") & (evidence == 0) & ~has_unit)),
    )
    return rows.with_columns(
        kind=pl.coalesce(*(pl.when(test).then(pl.lit(kind)) for kind, test in ladder), pl.lit("record"))
    )


def _is_filled(rows: pl.DataFrame, name: str, pattern: str = _HAS_TEXT) -> pl.Expr:
    if name not in rows.columns:
        return pl.lit(False)
    return pl.col(name).cast(pl.String).str.contains(pattern).fill_null(False)


def _add_row_features(rows: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """`rows` with what is needed to sort them."""
    texts = cells.select(pl.all().cast(pl.String, strict=False).str.strip_chars())
    texts = texts.select(pl.when(pl.all().str.contains(_HAS_TEXT)).then(pl.all()))
    about_outage = pl.col([name for name in ("start", "cause", *_EVIDENCE) if name in rows.columns]).cast(pl.String)
    rows = rows.with_columns(
        *texts.select(
            filled=pl.sum_horizontal(pl.all().is_not_null()),
            text=pl.concat_str(pl.all(), separator="\t", ignore_nulls=True),
            says_total=pl.any_horizontal(pl.all().str.contains(_TOTAL) & (pl.all().str.len_chars() < 50)),
            says_average=pl.coalesce(pl.all()).str.contains(_AVERAGE),
        ),
        evidence=pl.sum_horizontal(_is_filled(rows, name) for name in _EVIDENCE),
        has_unit=_is_filled(rows, "unit"),
        about_outage=pl.concat_str(about_outage, separator="\t", ignore_nulls=True),
    )
    # A row with a start and more is a record, to be quarantined if its start proves unreadable.
    sparse = (pl.col("evidence") == 0) | ~_is_filled(rows, "start", r"\d") | pl.col("says_total")
    asked = rows.select(
        pl.when(sparse).then(pl.col("start", "about_outage").cast(pl.String)),
        pl.when((pl.col("filled") <= 4) & (pl.col("evidence") <= 1) & sparse).then("text"),
    )
    rows = rows.with_columns(
        dated=map_distinct(asked["start"], is_date, pl.Boolean),
        says_none=map_distinct(asked["about_outage"], _says_no_outage, pl.Boolean),
    )
    headings = asked["text"].set(rows["dated"].fill_null(False), None)
    return rows.hstack(per_distinct(headings, _read_heading, dict.fromkeys(_HEADING_COLUMNS, pl.String)))


def _says_no_outage(cells: str) -> bool:
    terms = {fold_text(cell) for cell in cells.split("\t") if cell.strip(" -0:.,")}
    return bool(terms) and terms <= word_list("no_outage")


def _read_heading(text: str) -> tuple[str | None, ...] | None:
    """The station, unit or type that a line gives, unless it is a sentence such as `Unit 2 was uprated in May`."""
    return None if len(text) > 120 or re.search(_SENTENCE, text) else (*names_in(text), type_in(text))


def _apply_headings(rows: pl.DataFrame, odd: pl.DataFrame) -> pl.DataFrame:
    """Give each row that lacks a station, unit or type that of the heading above it."""
    if not odd["kind"].is_in(["heading", "name", "listing"]).any():
        return rows
    kind, is_heading = pl.col("kind"), pl.col("kind") == "heading"

    def given(name: str) -> pl.Series:
        return pl.repeat(None, rows.height, dtype=pl.String, eager=True).scatter(odd["row"], odd[f"to_{name}"])

    def own(name: str) -> pl.Expr:
        written = pl.col(name).cast(pl.String).str.strip_chars().replace("", None) if name in rows.columns else None
        return pl.when(is_heading).then(given(name)).otherwise(written).alias(name)

    if "type" not in rows.columns and odd["to_type"].count():
        rows = rows.with_columns(own("type").forward_fill())
    names = rows.select("kind", own("station"), own("unit"))
    names = names.with_columns(kind=_kind_of_lone_names(names))

    def filled(name: str) -> pl.Expr:
        # A heading stops applying at the first record with its own name; a later empty cell is a mistake.
        ends_reach = (kind == "record") & pl.col(name).is_not_null()
        above = pl.when(kind.is_in(["heading", "listing"])).then(name).when(ends_reach).then(pl.lit(""))
        return pl.coalesce(name, above.forward_fill().replace("", None))

    names = names.select("kind", filled("station"), pl.when(is_heading).then("unit").otherwise(filled("unit")))
    return rows.with_columns(column for column in names if column.name in rows.columns or column.count())


def _kind_of_lone_names(names: pl.DataFrame) -> pl.Expr:
    """A name alone in its row is a heading if the next record lacks that name, or if it is a unit's number.

    Otherwise it lists a unit with no outages if it is shaped like the records' units, and is a note if not.
    """
    kind, unit = pl.col("kind"), pl.col("unit")
    lacks_station, lacks_unit = (
        pl.when(kind == "record").then(pl.col(name).is_null()).backward_fill() for name in ("station", "unit")
    )
    heads = pl.when(unit.is_null()).then(lacks_station).otherwise(lacks_unit | unit.str.contains(r"^\s*\d{1,3}$"))
    shape = unit.str.replace_all(r"\p{L}+", "a").str.replace_all(r"\d+", "0")
    shapes = names.filter(kind == "record").select(unit.unique()).select(shape).to_series()
    is_name = map_distinct(names.select(pl.when(kind == "name").then(unit)).to_series(), is_proper_name, pl.Boolean)
    lists = shape.is_in(shapes.implode()) & is_name
    return (
        pl.when(kind != "name")
        .then(kind)
        .when(heads)
        .then(pl.lit("heading"))
        .when(lists)
        .then(pl.lit("listing"))
        .otherwise(pl.lit("note"))
    )
