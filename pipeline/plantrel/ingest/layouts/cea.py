"""The daily generation report of India's Central Electricity Authority (sub-report 2): what is out, unit by unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import list_text
from plantrel.config.reading import ReadOptions
from plantrel.ingest.grid import Grid, Row
from plantrel.ingest.parse.instants import instants_of
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.records.build import build_records
from plantrel.ingest.source import Source
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS

NO_UNIT_ROWS = Rule(
    "station-without-units",
    "note",
    "The report gives these stations capacity under outage, but no units or outage dates.",
    "They are left out.",
)

_HEADER_PATTERNS = {
    "station": r"^POWER STATION",
    "capacity_mw": r"MONITORED ?CAP",
    "out_mw": r"UNDER ?OUTAGE",
    "start": r"OUTAGE ?DATE",
    "end": r"EXPECTED ?DATE|SYNC\.? ?DATE",
    "cause": r"^REMARKS",
}
_NEEDED = {"station", "capacity_mw", "start", "end"}
_REPORT_DAY = re.compile(r"REPORT (?:FOR|DATE|AS ON)\W*(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})", re.I)
_UNIT_ROW = re.compile(r"unit\b\W*(?P<unit>.*?)(?: (?P<mark>[PLS*]))?", re.I)
_SUBTOTAL = re.compile(r"(?:\w+ )*TOTAL\b|(?:SECTOR|TYPE) ?:", re.I)
_TYPE_ROW = re.compile(r"TYPE ?: ?(.*)", re.I)
_PLANNED, _SYNCHRONISED = "P", "*"
_UNIT_COLUMNS = ["raw", "station", "unit", "mark", "capacity_mw", "start", "end", "cause", "unit_type"]


@dataclass(frozen=True)
class Header:
    line: int
    columns: dict[str, int]
    """Our field, to the column in which this day's report has it."""
    written: dict[str, str]


def cea_header(head: Sequence[Row]) -> Header | None:
    """The report's header among the first rows, if this is such a report."""
    for row in head:
        cells = [" ".join(cell.split()) for cell in row.cells]
        columns = {
            field: at
            for field, pattern in _HEADER_PATTERNS.items()
            for at, cell in enumerate(cells)
            if re.search(pattern, cell, re.I)
        }
        if columns.keys() >= _NEEDED:
            return Header(row.line, columns, {field: cells[at] for field, at in columns.items() if field != "out_mw"})
    return None


def read_cea(grid: Grid, header: Header, options: ReadOptions) -> Log:
    """A record for each unit with an outage date, and a listing for every unit."""
    rows = grid.rows()
    day = _report_day(rows, header, grid.file)
    source = Source(grid.file, grid.sheet, "CEA daily report", header.written, decisions={"day": f"{day:%Y-%m-%d}"})
    options = options.model_copy(update={"date_order": "dmy"})
    units, without_units = _unit_rows([row for row in rows if row.line > header.line], header)
    if units.is_empty():
        problem, remedy = "The CEA report has no rows that begin with `Unit`", "Give sub-report 2, which is unit-wise."
        raise PlantrelError(problem, file=grid.file, rule="cea", remedy=remedy)
    units = units.with_columns(reported_at=pl.lit(day), day_ends=pl.lit(day + timedelta(days=1)))
    zoned = {field: instants_of(units, field, source, options) for field in ("reported_at", "day_ends", "end")}
    # One column holds both a return that has happened, with its time, and a date on which one is expected.
    has_returned = pl.col("end").str.contains(r"\d:\d\d") & (
        (pl.col("mark") == _SYNCHRONISED)
        | ((zoned["end"] <= zoned["day_ends"]) & ~pl.col("end").str.ends_with(" 00:00:00"))
    )
    units = units.with_columns(
        end=pl.when(has_returned).then("end"), returned_at=pl.when(has_returned).then(zoned["end"])
    )

    outages = units.filter(pl.col("start").is_not_null()).select(
        *["line", "raw", "station", "unit", "capacity_mw", "start", "end", "cause", "unit_type", "reported_at"],
        type=pl.when(pl.col("mark") == _PLANNED).then(pl.lit("planned")),
        relisted=True,
    )
    log = build_records(outages, source, options)
    listings = units.with_columns(
        file=pl.lit(grid.file),
        capacity_mw=read_numbers(units["capacity_mw"]),
        reported_at=zoned["reported_at"],
        returned_at=pl.when(pl.col("start").is_null()).then("returned_at"),
        covers_from=zoned["reported_at"],
        covers_to=zoned["day_ends"],
    ).drop_nulls("unit")
    left_out = (
        [NO_UNIT_ROWS.once(list_text(without_units, 5), file=grid.file, sheet=grid.sheet)] if without_units else []
    )
    return replace(log, listings=LISTINGS.conform(listings), findings=FINDINGS.concat([log.findings, *left_out]))


def _report_day(rows: list[Row], header: Header, file: str) -> datetime:
    title = " ".join(cell for row in rows if row.line < header.line for cell in row.cells)
    stated = _REPORT_DAY.search(" ".join(title.split()))
    try:
        return datetime.strptime("/".join(stated.groups()) if stated else "", "%d/%m/%Y")
    except ValueError:
        remedy = "Keep the title that ends in `REPORT FOR 31/01/2026` above the header."
        raise PlantrelError("The CEA report does not give its day", file=file, rule="cea", remedy=remedy) from None


def _unit_rows(rows: list[Row], header: Header) -> tuple[pl.DataFrame, list[str]]:
    """Each unit's row under the name of its station; and the stations that have capacity out but no unit rows."""
    units: list[dict[str, object]] = []
    without_units: dict[str, None] = {}
    station = unit_type = ""
    for row in rows:
        cells = {field: row.cells[at] for field, at in header.columns.items()}
        # The word "Unit", its number and its mark shift between the columns that lie before the capacity.
        label = " ".join(" ".join(row.cells[: header.columns["capacity_mw"]]).split())
        if unit := _UNIT_ROW.fullmatch(label):
            without_units.pop(station, None)
            named = {"station": station, "unit": unit["unit"], "mark": (unit["mark"] or " ").upper()}
            _append(units, {**cells, **named, "unit_type": unit_type, "line": row.line, "raw": "\t".join(row.cells)})
        elif heading := _TYPE_ROW.match(label):
            # Gas turbines and diesels are THER (GT) and THER (DG), which leaves THERMAL for steam units.
            unit_type = "steam" if heading[1].upper() == "THERMAL" else heading[1]
        elif label and not _SUBTOTAL.match(label) and not re.match(_HEADER_PATTERNS["station"], label, re.I):
            station = label
            if re.search("[1-9]", cells.get("out_mw", "")):
                without_units[station] = None
    frame = pl.DataFrame(units, {"line": pl.Int64, **dict.fromkeys(_UNIT_COLUMNS, pl.String)})
    return frame.with_columns(pl.col(pl.String).replace("", None)), list(without_units)


def _append(units: list[dict[str, object]], unit: dict[str, object]) -> None:
    """A row that a page break cuts is printed twice, with the rest of its wrapped cells the second time."""
    above = units[-1] if units else {}
    if not all(above.get(field) == unit[field] for field in ("station", "unit", "start")):
        units.append(unit)
        return
    for field, space in (("end", ""), ("cause", " ")):
        if above.get(field) != unit.get(field):
            above[field] = f"{above[field]}{space}{unit[field]}".strip()
    above["raw"] = f"{above['raw']}\n{unit['raw']}"
