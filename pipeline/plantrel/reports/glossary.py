"""What each column of the published tables means. The words are in `columns.toml`."""

from __future__ import annotations

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from plantrel.schema.findings import FINDINGS
from plantrel.schema.records import RECORDS

# A name that is another's with one of these marks is explained in terms of that other.
_VARIANTS = {
    r"weighted_(.+)": "As `{}`, with each unit weighted by its capacity.",
    r"(.+)_low(_hours|_per_hour|)": "The lower end of the interval on `{}`.",
    r"(.+)_high(_hours|_per_hour|)": "The upper end of the interval on `{}`.",
    r"(.+)_excluding_external": "As `{}`, without the causes that the station does not control.",
    r"(.+)_rank": "The unit's place in its peer group by `{}`; 1 is the best.",
    r"(.+)_peer_median": "The median `{}` of the unit's peer group.",
    r"benchmark_(.+)": "The `{}` of the unit's class average.",
}
_SHARE = re.compile(
    r"(weighted_|benchmark_)?((equivalent_)?availability(_change)?|e?ford?|\w+_factor|starting_reliability)"
    r"(_excluding_external|_peer_median)?"
)


@cache
def _meanings() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("columns.toml").read_text(encoding="utf-8"))


def describe_column(table: str, column: str) -> str:
    """Empty for a column that nobody has described."""
    meanings = _meanings()
    declared = {each.name: each.description for each in (FINDINGS if table == "findings" else RECORDS).columns}
    for source in (meanings["tables"].get(table, {}), meanings["columns"], declared):
        if column in source:
            return str(source[column])
    for pattern, meaning in _VARIANTS.items():
        if match := re.fullmatch(pattern, column):
            return meaning.format("".join(match.groups())).replace("`", "")
    return ""


def is_share(column: str) -> bool:
    """Whether a spreadsheet should show the column as a percentage."""
    return _SHARE.fullmatch(column) is not None
