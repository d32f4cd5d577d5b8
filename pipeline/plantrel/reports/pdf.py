"""Blocks as a PDF, set by Typst."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import typst

from plantrel.common.plain import to_plain
from plantrel.reports.document import Block
from plantrel.reports.html import asset


@dataclass(frozen=True)
class Paper:
    title: str
    subtitle: str
    pages: Sequence[Sequence[Block]]
    """The blocks of each are made to fit on one page, if they can be."""
    appendix: Sequence[Block]
    footer: str
    made_at: datetime


def pdf(paper: Paper) -> bytes:
    """The words reach Typst as JSON data, never as markup, so nothing in them can run. The template imports nothing."""
    made = typst.compile(
        asset("report.typ").encode(),
        font_paths=_fonts(),
        sys_inputs={"paper": json.dumps(to_plain(paper))},
        timestamp=int(paper.made_at.timestamp()),
    )
    assert isinstance(made, bytes)
    return made


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts()
