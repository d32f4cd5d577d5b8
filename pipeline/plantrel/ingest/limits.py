"""Limits far above real use, past which a file is refused before it can exhaust the machine."""

from __future__ import annotations

from dataclasses import dataclass

from plantrel.common.errors import PlantrelError


@dataclass(frozen=True)
class Limit:
    maximum: int
    of: str
    remedy: str

    def enforce(self, found: int, file: str, line: int | None = None) -> None:
        if found > self.maximum:
            problem = f"The file is past the limit of {self.maximum:,} {self.of}"
            raise PlantrelError(problem, file=file, line=line, rule="limit", remedy=self.remedy)


_SPLIT = "Split it into smaller files."
FILE_BYTES = Limit(2 * 2**30, "bytes", _SPLIT)
UNPACKED_BYTES = Limit(2 * 2**30, "bytes unpacked", _SPLIT)
PACKING_RATIO = Limit(400, "bytes unpacked for each byte packed", "Unpack it yourself, if you trust it.")
MEMBERS = Limit(100_000, "members", _SPLIT)
ARCHIVE_DEPTH = Limit(3, "archives, one inside another", "Unpack the outer ones.")
NESTING = Limit(32, "levels of nesting", "Give a list of records, each with its own keys and values.")
TABLES = Limit(200, "tables with different headers, one under another", _SPLIT)
COLUMNS = Limit(1_000, "columns", "Remove the columns that are not about outages.")
CELLS = Limit(400_000_000, "cells", _SPLIT)
SHEET_CELLS = Limit(50_000_000, "cells in a sheet", "Clear stray cells far from the table, or save the sheet as CSV.")
BOOKING_DAYS = Limit(3_660, "days in one daily booking", "Check the year of its end.")
BOOKED_DAYS = Limit(2_000_000, "days in all its daily bookings", _SPLIT)
READINGS = Limit(20_000_000, "readings in columns of hours", _SPLIT)
CELL_BYTES = Limit(100_000, "bytes in a cell", "Shorten the cell, or close its quotation mark.")
