"""Horizontal bars, which leave room for long names; and the Pareto chart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from markupsafe import Markup

from plantrel.common.formatting import number, percent
from plantrel.reports.charts import svg
from plantrel.reports.charts.axes import Axis, bottom_axis, scale_across
from plantrel.reports.charts.palette import BLUE, INK, MUTED, PAPER, RULE

_ROW_HEIGHT = 26


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    text: str = ""
    """The value as it is to be written, if not as a plain number."""
    href: str = ""
    low: float | None = None
    high: float | None = None
    colour: str = BLUE


def bars(rows: Sequence[Bar], axis: Axis, *, width: int = svg.FULL_WIDTH) -> Markup:
    """Bars in the order given, each with its interval if it has one."""
    values = [value for row in rows for value in (row.value, row.low, row.high)]
    parts, _ = _draw_bars(rows, axis, values, width, top=4, right=width)
    return svg.picture(parts, width, 4 + len(rows) * _ROW_HEIGHT + 44, axis.title)


def pareto(rows: Sequence[Bar], axis: Axis, *, width: int = svg.FULL_WIDTH, most: int = 12) -> Markup:
    """The largest first, with the running total as a line and as a share. Those past `most` are put together."""
    ranked = sorted((row for row in rows if row.value > 0), key=lambda row: -row.value)
    if len(ranked) > most:
        rest = ranked[most - 1 :]
        ranked[most - 1 :] = [Bar(f"{len(rest):,} others", sum(row.value for row in rest), colour=RULE)]
    totals = list(accumulate(row.value for row in ranked))
    top = svg.LINE_HEIGHT
    parts, place = _draw_bars(ranked, axis, totals, width, top=top, right=width - 76)
    points = [(place(total), top + (n + 0.5) * _ROW_HEIGHT) for n, total in enumerate(totals)]
    parts.append(svg.text("Running total", width, 8, "end", fill=MUTED))
    parts.append(svg.element("path", d=svg.path(points), fill="none", stroke=INK) if points else "")
    for (x, y), total in zip(points, totals, strict=True):
        parts.append(svg.element("circle", cx=x, cy=y, r=3, fill=PAPER, stroke=INK, stroke_width=1.5))
        parts.append(svg.text(percent(total / totals[-1]), width, y, "end", fill=MUTED))
    return svg.picture(parts, width, top + len(ranked) * _ROW_HEIGHT + 44, f"Pareto chart: {axis.title}")


def _draw_bars(
    rows: Sequence[Bar], axis: Axis, values: Sequence[float | None], width: int, top: float, right: float
) -> tuple[list[str], Callable[[float], float]]:
    """A column of names, a column of values and then the bars, so that no line ever crosses a word."""
    written = [row.text or (percent if axis.percent else number)(row.value) for row in rows]
    names_width = min(max((svg.text_width(row.label) for row in rows), default=0), width * 0.4)
    left = names_width + max(map(svg.text_width, written), default=0) + 20
    right -= 6
    scale = scale_across(values, axis, right - left, tight=not axis.log)

    def place(value: float) -> float:
        return scale.place(value, left, right)

    bottom = top + len(rows) * _ROW_HEIGHT
    parts = [bottom_axis(scale, axis.title, left, right, top, bottom, width)]
    for n, (row, value_text) in enumerate(zip(rows, written, strict=True)):
        y = top + (n + 0.5) * _ROW_HEIGHT
        start, end = sorted((place(0), place(row.value)))
        length = max(end - start, 1) if row.value else 0
        markup = svg.text(svg.fit_text(row.label, names_width), 0, y) + svg.text(value_text, left - 8, y, "end")
        markup += svg.element("rect", x=start, y=y - 8, width=length, height=16, fill=row.colour)
        if row.low is not None and row.high is not None:
            low, high = place(row.low), place(row.high)
            caps = svg.path([(low, y - 4), (low, y + 4)]) + svg.path([(high, y - 4), (high, y + 4)])
            markup += svg.element("path", d=svg.path([(low, y), (high, y)]) + caps, stroke=INK, stroke_width=1.5)
        parts.append(svg.annotate(markup, f"{row.label}: {value_text}", row.href))
    return parts, place
