"""Which of two files is the later, where their rows give no report date."""

from __future__ import annotations

import re

import polars as pl

from plantrel.common.names import natural_order
from plantrel.ingest.parse.dates import find_date, read_stamp


def in_listed_order(records: pl.DataFrame) -> pl.DataFrame:
    """Records by file, the oldest first, then as each lists them, whatever the order of loading. `row` numbers them."""
    files = _oldest_first(records["file"].unique().to_list())
    ranked = records.with_columns(file_rank=pl.col("file").cast(pl.Enum(files)).to_physical())
    if not (ranked["file_rank"].is_sorted() and ranked["record_id"].is_sorted()):
        ranked = ranked.sort("file_rank", "record_id")
    return ranked.with_row_index("row")


def _oldest_first(files: list[str]) -> list[str]:
    """By name, except that files with a date in their names are put in its order, however each spells it."""
    files = sorted(files, key=lambda name: (natural_order(name), name))
    stamps = {name: read_stamp(find_date(re.sub(r"_|\.(?=\D)", " ", name.rpartition("/")[2])) or "") for name in files}
    found = {name: stamp for name, stamp in stamps.items() if stamp}
    # Digits alone may have the day or the month first. An order counts only if it is the one that reads them all.
    orders = [order for order in (0, 1) if all(stamp[order] is not None for stamp in found.values())]
    by_date = [
        [name for _, _, name in sorted((found[name][order], at, name) for at, name in enumerate(found))]
        for order in orders
    ]
    if not by_date or by_date[0] != by_date[-1]:
        return files
    dated = iter(by_date[0])
    return [next(dated) if name in found else name for name in files]
