"""Blocks as HTML, and the template environment that the dashboard shares."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from plantrel.common import formatting
from plantrel.reports.document import Block, Cell, Section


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


@cache
def _shared_environment() -> Environment:
    return environment()
