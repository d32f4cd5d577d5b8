"""Blocks as HTML, and the template environment that the dashboard shares."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from plantrel.common import formatting
from plantrel.reports.document import Block, Cell, Section

FOOTER_SLOT = Markup("<!--footer-->")


def environment(*loaders: BaseLoader) -> Environment:
    """An autoescaping environment with the filters `number`, `hours` and `percent`, and `blocks.html` to import."""
    made = Environment(
        loader=ChoiceLoader([*loaders, PackageLoader("plantrel.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.filters |= {"number": formatting.number, "hours": formatting.hours, "percent": formatting.percent}
    return made


@cache
def asset(name: str) -> Markup:
    """`report.css`, `report.js` or `report.typ`."""
    return Markup(files("plantrel.reports").joinpath("templates", name).read_text(encoding="utf-8"))


def page(title: str, subtitle: str, blocks: Sequence[Block], footer: str = "", up: Cell | None = None) -> str:
    """One file that needs nothing else, and whose policy lets it fetch nothing. `up` leads to the page above."""
    contents = [block for block in blocks if isinstance(block, Section) and block.anchor]
    template = _shared_environment().get_template("page.html")
    return template.render(
        title=title, subtitle=subtitle, blocks=blocks, contents=contents, footer=footer, up=up, asset=asset
    )


def fill_slots(text: str, blocks: Mapping[str, Sequence[Block]], footer: str) -> str:
    """A page with these blocks in its slots. Users' text is escaped, so it can never pass for a slot."""
    draw = vars(_shared_environment().get_template("blocks.html").module)["draw"]
    filled = re.sub(r"<!--slot (\w+) (\d+)-->", lambda slot: str(draw(blocks[slot[1]], int(slot[2]))), text)
    return filled.replace(FOOTER_SLOT, escape(footer))


@cache
def _shared_environment() -> Environment:
    return environment()
