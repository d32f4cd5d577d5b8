"""The files written beside the page."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePosixPath
from urllib.parse import quote

from plantrel.common.formatting import count_text, list_text
from plantrel.reports.data.calendar import Calendar
from plantrel.reports.document import Block, Section, Shown, tabulate
from plantrel.reports.sections import words
from plantrel.reports.tables import DESCRIPTIONS

_MAX_UNFOLDED = 6
_MAX_LISTED = 300
_KINDS = {
    ".pdf": ("PDF reports", "This period's report on paper, for the fleet or one station."),
    ".xlsx": ("Workbook", "The summary and the tables as one workbook."),
    ".toml": ("Model files", "A station's fitted model, to edit and to give to plantrel solve."),
    ".json": ("Solved models", "The full result of one of the workspace's models."),
}


def download_blocks(files: Sequence[str], calendar: Calendar) -> list[Block]:
    columns = [
        Shown("File", "file", align="prose", href=lambda row: quote(row["file"])),
        Shown("Holds", "holds", align="prose"),
    ]
    by_suffix = {suffix: [file for file in files if file.endswith(suffix)] for suffix in _KINDS}
    crowded = {suffix: some for suffix, some in by_suffix.items() if len(some) > _MAX_UNFOLDED}

    def described(some: Sequence[str]) -> list[dict[str, str]]:
        paths = map(PurePosixPath, some)
        return [
            {"file": str(p), "holds": _KINDS[p.suffix][1] if p.suffix in _KINDS else DESCRIPTIONS[p.stem]}
            for p in paths
        ]

    cut = [f"by {grain.replace('-', ' ')} begin at {first}" for grain, first in calendar.cut_at.items()]
    note = f"For a fleet of this size the indices {list_text(cut)}." if cut else ""
    few = [file for file in files if PurePosixPath(file).suffix not in crowded]
    blocks: list[Block] = [tabulate("Written with this report", described(few), columns, note)]
    for suffix, some in crowded.items():
        rows = described(some[:_MAX_LISTED])
        table = tabulate("", rows, columns, words.left_out(len(rows), len(some), "files", "the folder has all"))
        blocks.append(Section(_KINDS[suffix][0], [table], "", count_text(len(some), "file"), folded=True))
    return blocks
