"""SVG elements as text. Every attribute and every word passes through `escaped` here."""

from __future__ import annotations

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

from markupsafe import Markup

from plantrel.reports.charts.palette import INK, MUTED

FULL_WIDTH, HALF_WIDTH, THIRD_WIDTH = 960, 468, 304
FONT_SIZE = 13
LINE_HEIGHT = 20

_FONTS = "Helvetica Neue,Helvetica,Arial,Liberation Sans,DejaVu Sans,Libertinus Serif,sans-serif"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Attribute = str | float | None
Point = tuple[float, float]


def escape(words: str) -> str:
    return html.escape(_NOT_XML.sub(" ", words))


def coordinate(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def element(name: str, inner: str = "", /, **attributes: Attribute) -> str:
    """One element. `inner` is markup already; an underscore in an attribute's name becomes a hyphen."""
    written = "".join(
        f' {key.replace("_", "-")}="{escape(value) if isinstance(value, str) else coordinate(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{written}>{inner}</{name}>" if inner else f"<{name}{written}/>"


def text(words: str, x: float, y: float, anchor: Literal["middle", "end"] | None = None, **style: Attribute) -> str:
    """Words whose vertical middle is at `y`."""
    return element("text", escape(words), x=x, y=y + FONT_SIZE * 0.35, text_anchor=anchor, **style) if words else ""


def line(start: Point, end: Point, stroke: str, **style: Attribute) -> str:
    return element("path", d=path([start, end]), stroke=stroke, **style)


def path(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{coordinate(x)} {coordinate(y)}" for x, y in points)


def annotate(markup: str, tooltip: str = "", href: str = "") -> str:
    """`markup` with a tooltip and a link, where it has them."""
    if tooltip:
        markup = element("title", escape(tooltip)) + markup
    if href:
        return element("a", markup, href=href)
    return element("g", markup) if tooltip else markup


def text_width(words: str) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""
    return FONT_SIZE * sum(map(_character_width, words))


def _character_width(character: str) -> float:
    if character in " .,:;'|ijltfr()-":
        return 0.36
    if character in "mwMW%…+−" or unicodedata.east_asian_width(character) in "WF":
        return 0.95
    return 0.72 if character.isupper() else 0.63


def fit_text(words: str, width: float) -> str:
    """`words`, cut short with an ellipsis if they are wider than `width`."""
    if text_width(words) <= width + 0.01:
        return words
    kept = words[: int(width / (FONT_SIZE * 0.32))]
    while kept and text_width(kept + "…") > width:
        kept = kept[:-1]
    return kept.rstrip() + "…"


def legend(keys: Sequence[tuple[str, str]], left: float, width: float) -> tuple[str, float]:
    """The markup and height of a wrapping legend. A key is a name, and its sample drawn in a box of 18 by 0."""
    parts, x, y = [], left, LINE_HEIGHT / 2
    for name, sample in keys:
        words = fit_text(name, width - left - 24)
        if x > left and x + 24 + text_width(words) > width:
            x, y = left, y + LINE_HEIGHT
        parts.append(element("g", sample + text(words, 24, 0, fill=MUTED), transform=f"translate({x:.0f} {y:.0f})"))
        x += 40 + text_width(words)
    return "".join(parts), y + LINE_HEIGHT / 2 if keys else 0


def picture(parts: Iterable[str], width: float, height: float, label: str) -> Markup:
    """The whole image. `label` is what a screen reader says of it."""
    inner = "".join(parts)
    return Markup(
        element(
            "svg",
            inner,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {coordinate(width)} {coordinate(height)}",
            width=width,
            height=height,
            # An image's children are hidden from screen readers, so one that holds links is a group.
            role="group" if "<a " in inner else "img",
            aria_label=label,
            font_family=_FONTS,
            font_size=FONT_SIZE,
            fill=INK,
        )
    )
