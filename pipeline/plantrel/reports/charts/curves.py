"""Lines, steps and points, with bands, over numbers or dates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from markupsafe import Markup

from plantrel.reports.charts import svg
from plantrel.reports.charts.axes import Axis, Value, as_number, bottom_axis, drawable, scale_across, scale_of
from plantrel.reports.charts.palette import DASHES, GRID, MUTED, RULE, SERIES

Heights = Sequence[float | None]
_MAX_POINTS_PER_PIXEL = 4


@dataclass(frozen=True)
class Series:
    """A null, or a value that a logarithmic axis cannot show, leaves a gap. Dates show in their own zone."""

    name: str
    x: Sequence[Value]
    y: Heights
    low: Heights | None = None
    high: Heights | None = None
    style: Literal["line", "steps", "points"] = "line"
    """Steps hold each value until the next."""
    colour: str | None = None


@dataclass(frozen=True)
class Level:
    """A labelled horizontal line, such as a target or a long-run value."""

    name: str
    y: float


def curves(
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    *,
    levels: Sequence[Level] = (),
    width: int = svg.FULL_WIDTH,
    height: int = 240,
) -> Markup:
    heights = [value for each in series for part in (each.y, each.low, each.high) if part is not None for value in part]
    up = scale_of([*heights, *(level.y for level in levels)], y, height // 42)
    left, right = 10 + max(svg.text_width(label) for _, label in up.ticks), width - 8
    across = scale_across([value for each in series for value in each.x], x, right - left)
    keys = [(each.name, _stroke(each, n, [(0, 0), (18, 0)], sample=True)) for n, each in enumerate(series) if each.name]
    keys = (keys if len(series) > 1 else []) + [(level.name, _level(0, 18, 0)) for level in levels]
    legend, legend_height = svg.legend(keys, 0, width)
    top, bottom = 30, height - 44

    def point(at: Value, value: float | None) -> svg.Point | None:
        if value is None or not (drawable(at, x) and drawable(value, y)):
            return None
        return across.place(as_number(at), left, right), up.place(value, bottom, top)

    parts = [svg.text(svg.fit_text(y.title, width), 0, 10, fill=MUTED)]
    parts.append(bottom_axis(across, x.title, left, right, top, bottom, width))
    for value, label in up.ticks:
        at = up.place(value, bottom, top)
        parts.append(svg.line((left, at), (right, at), GRID) + svg.text(label, left - 6, at, "end", fill=MUTED))
    parts.append(svg.line((left, bottom), (right, bottom), RULE))
    parts += [_band(each, n, point) for n, each in enumerate(series)]
    parts += [_level(left, right, up.place(level.y, bottom, top)) for level in levels if drawable(level.y, y)]
    for n, each in enumerate(series):
        points = (point(at, value) for at, value in zip(each.x, each.y, strict=True))
        runs = ([p for p in run if p] for drawn, run in groupby(points, lambda p: p is not None) if drawn)
        parts += [_stroke(each, n, run) for run in runs]
    parts.append(svg.element("g", legend, transform=f"translate(0 {height})") if legend else "")
    return svg.picture(parts, width, height + legend_height, " against ".join(filter(None, [y.title, x.title])))


def _colour(series: Series, position: int) -> str:
    return series.colour or SERIES[position % len(SERIES)]


def _level(left: float, right: float, y: float) -> str:
    return svg.line((left, y), (right, y), MUTED, stroke_dasharray="4 3")


def _stroke(series: Series, position: int, points: list[svg.Point], *, sample: bool = False) -> str:
    colour = _colour(series, position)
    if series.style == "points" or len(points) == 1:
        dots = dict.fromkeys((round(x), round(y)) for x, y in ([(9, 0)] if sample else points))
        return svg.element("g", "".join(svg.element("circle", cx=x, cy=y, r=3) for x, y in dots), fill=colour)
    return svg.element(
        "path",
        d=svg.path(_outline(series, points)),
        fill="none",
        stroke=colour,
        stroke_width=2,
        stroke_linejoin="round",
        stroke_dasharray=DASHES[position % len(DASHES)],
    )


def _band(series: Series, position: int, point: Callable[[Value, float | None], svg.Point | None]) -> str:
    if series.low is None or series.high is None:
        return ""
    ends = ((point(at, low), point(at, high)) for at, low, high in zip(series.x, series.low, series.high, strict=True))
    pairs = [(low, high) for low, high in ends if low and high]
    if not pairs:
        return ""
    if series.style == "points":
        return "".join(svg.line(low, high, _colour(series, position), stroke_width=1.5) for low, high in pairs)
    lows, highs = (_outline(series, list(side)) for side in zip(*pairs, strict=True))
    return svg.element("path", d=svg.path([*lows, *highs[::-1]]) + "Z", fill=_colour(series, position), opacity="0.16")


def _outline(series: Series, points: list[svg.Point]) -> list[svg.Point]:
    """The corners to draw. A crowded pixel keeps its first, last and extreme points, so no peak is lost."""
    if series.style == "steps":
        points = [corner for here, then in pairwise(points) for corner in (here, (then[0], here[1]))] + points[-1:]
    kept: list[svg.Point] = []
    for _, crowd in groupby(points, lambda each: round(each[0])):
        column = list(crowd)
        if len(column) > _MAX_POINTS_PER_PIXEL:
            by_height = sorted(column, key=lambda each: each[1])
            column = [column[0], by_height[0], by_height[-1], column[-1]]
        kept += column
    return kept
