"""Charts without axes, for a first screen: the sparkline, gains and losses, and the heat map."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from plantrel.reports.charts import palette, svg
from plantrel.reports.charts.bars import Bar

_SPARK_WIDTH, _SPARK_HEIGHT = 88, 24
_ROW_HEIGHT = 21
_HEAT_ROW_HEIGHT = 16
# The least share lost of each class, its name and its colour. They darken in order, so they can be read in grey.
_HEAT = (
    (0.0, "EAF over 99 %", "#edf1f5"),
    (0.01, "90 to 99 %", "#fde3c8"),
    (0.10, "70 to 90 %", "#f8b072"),
    (0.30, "40 to 70 %", "#e2711d"),
    (0.60, "10 to 40 %", "#a84300"),
    (0.90, "10 % or less", "#552000"),
)


def sparkline(values: Sequence[float | None], label: str, scale: str) -> Markup:
    """A line with a dot on its last value, and `scale` written under it. Empty with fewer than three values."""
    known = [(place, value) for place, value in enumerate(values) if value is not None]
    if len(known) < 3:
        return Markup()
    low, high = min(value for _, value in known), max(value for _, value in known)
    points = [
        (
            3 + (_SPARK_WIDTH - 6) * place / (len(values) - 1),
            3 + (_SPARK_HEIGHT - 6) * ((high - value) / (high - low) if high > low else 0.5),
        )
        for place, value in known
    ]
    line = svg.element("path", d=svg.path(points), fill="none", stroke=palette.BLUE, stroke_linejoin="round")
    dot = svg.element("circle", cx=points[-1][0], cy=points[-1][1], r=2.2, fill=palette.INK)
    words = svg.text(scale, 2, _SPARK_HEIGHT + 4, font_size=9.5, fill=palette.MUTED)
    return svg.picture(
        [svg.annotate(line + dot + words, label)], _SPARK_WIDTH + 12, _SPARK_HEIGHT + 12, f"Trend: {label}"
    )


def _bar_room(rows: Sequence[Bar], width: int) -> tuple[float, float]:
    """The width of the names, and where the bars begin."""
    names_width = min(max(svg.text_width(row.label) for row in rows), width * 0.63)
    return names_width, names_width + max(svg.text_width(row.text) for row in rows) + 16


def largest_scale(rows: Sequence[Bar], width: int) -> float:
    """The length of a bar of 1 at which these fill the chart. Charts side by side should share the least."""
    values = [0, *(row.value for row in rows)]
    return (width - _bar_room(rows, width)[1] - 2) / (max(values) - min(values) or 1e-12)


def gains_and_losses(rows: Sequence[Bar], label: str, width: int, scale: float) -> Markup:
    """Names, values, and bars that go left for a loss and right for a gain."""
    (names_width, left), low = _bar_room(rows, width), min(0, *(row.value for row in rows))
    zero, height = left - low * scale, len(rows) * _ROW_HEIGHT
    parts = []
    for place, row in enumerate(rows):
        y, length = (place + 0.5) * _ROW_HEIGHT, abs(row.value) * scale
        markup = svg.text(svg.fit_text(row.label, names_width), 0, y) + svg.text(row.text, left - 8, y, "end")
        x = zero - length if row.value < 0 else zero
        markup += svg.element("rect", x=x, y=y - 7, width=length, height=14, fill=row.colour)
        parts.append(svg.annotate(markup, f"{row.label}: {row.text}", row.href))
    return svg.picture([*parts, svg.line((zero, 0), (zero, height), palette.RULE)], width, height, label)


@dataclass(frozen=True)
class HeatRow:
    label: str
    availability: Mapping[str, float | None]
    """EAF by the key of a column. A column that is missing stays blank."""
    href: str = ""


def heat_map(rows: Sequence[HeatRow], columns: Mapping[str, str], label: str) -> Markup:
    """`columns` maps each key to its heading. Cells of one colour are one path, which keeps a fleet's map small."""
    width = svg.FULL_WIDTH
    names_width = min(max(svg.text_width(row.label) for row in rows), width * 0.28)
    left = names_width + 10
    cell = (width - left) / len(columns)
    keys = [(name, svg.element("rect", x=2, y=-7, width=14, height=14, fill=colour)) for _, name, colour in _HEAT]
    legend, top = svg.legend(keys, left, width)
    needed = max(map(svg.text_width, columns.values())) + 8
    step = next((each for each in (1, 2, 3, 6) if each * cell >= needed), 12)
    parts = [legend]
    for place, heading in list(enumerate(columns.values()))[::step]:
        if left + place * cell + needed - 8 <= width:
            parts.append(svg.text(heading, left + place * cell, top + 12, fill=palette.MUTED))
    top += 24
    strokes: dict[str, list[str]] = defaultdict(list)
    edges = [edge for edge, _, _ in _HEAT]
    for number, row in enumerate(rows):
        y = top + (number + 0.5) * _HEAT_ROW_HEIGHT
        parts.append(svg.annotate(svg.text(svg.fit_text(row.label, names_width), 0, y, font_size=12), href=row.href))
        for place, key in enumerate(columns):
            if (value := row.availability.get(key)) is not None:
                colour = _HEAT[bisect_right(edges, max(round(1 - value, 9), 0)) - 1][2]
                strokes[colour].append(f"M{svg.coordinate(left + place * cell)} {y:.0f}h{svg.coordinate(cell - 1)}")
    parts += [
        svg.element("path", d="".join(each), stroke=colour, stroke_width=_HEAT_ROW_HEIGHT - 1)
        for colour, each in strokes.items()
    ]
    return svg.picture(parts, width, top + len(rows) * _HEAT_ROW_HEIGHT, f"Heat map: {label}")
