"""Who was out when: one lane a unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from plantrel.common.arrays import Floats
from plantrel.reports.charts import palette, svg
from plantrel.reports.charts.axes import Axis, Value, as_number, bottom_axis, scale_across

_LANE_HEIGHT = 25
_NARROWEST = 2
MAX_SINGLE_SPANS = 150
"""A lane with more has no tooltips and no links."""

# Name, colour and height. Kinds differ in height as well as colour, and the graver are drawn last, on top.
_KINDS = {
    "inactive": ("Inactive", palette.RULE, 6),
    "reserve": ("In reserve", palette.SKY, 6),
    "derated": ("Derated", palette.ORANGE, 10),
    "scheduled": ("Scheduled outage", palette.BLUE, 16),
    "untyped": ("Out, type not given", palette.PURPLE, 20),
    "forced": ("Forced outage", palette.VERMILION, 20),
    "short": ("Station short", palette.INK, 20),
}


class Span(NamedTuple):
    start: Value
    end: Value
    kind: str
    """A kind of spell, or `short`; any other word is its own entry in the legend."""
    tooltip: str = ""
    href: str = ""


@dataclass(frozen=True)
class Lane:
    label: str
    spans: Sequence[Span]
    href: str = ""


def timeline(lanes: Sequence[Lane], start: Value, end: Value, title: str, *, width: int = svg.FULL_WIDTH) -> Markup:
    """Dates show in the zone of `start`. However short a span is, it stays visible."""
    names_width = min(max((svg.text_width(lane.label) for lane in lanes), default=0), width * 0.25)
    left, right = names_width + 12, width - _NARROWEST
    scale = scale_across([start, end], Axis(title, from_zero=False), right - left)
    present = {span.kind for lane in lanes for span in lane.spans}
    others = enumerate(sorted(present - _KINDS.keys()), start=2)
    kinds = {kind: (kind, palette.SERIES[n % len(palette.SERIES)], 16) for n, kind in others}
    kinds |= {kind: look for kind, look in _KINDS.items() if kind in present}
    keys = [(name, _box(4, 16, 0, min(height, 14), colour)) for name, colour, height in reversed(kinds.values())]
    legend, top = svg.legend(keys, left, width)
    top += 4
    bottom = top + len(lanes) * _LANE_HEIGHT

    def extent(span: Span) -> tuple[float, float]:
        begins, ends = (scale.place(as_number(edge), left, right) for edge in (span.start, span.end))
        return begins, max(ends, begins + _NARROWEST)

    middles = [top + (n + 0.5) * _LANE_HEIGHT for n in range(len(lanes))]
    parts = [legend, *(_box(left, right, y, 22, palette.TRACK) for y in middles)]
    parts.append(bottom_axis(scale, title, left, right, top, bottom, width))
    for lane, y in zip(lanes, middles, strict=True):
        parts.append(svg.annotate(svg.text(svg.fit_text(lane.label, names_width), 0, y), href=lane.href))
        for kind, (_, colour, height) in kinds.items():
            spans = [span for span in lane.spans if span.kind == kind]
            if spans and len(lane.spans) > MAX_SINGLE_SPANS:
                edges = [as_number(span.start) for span in spans], [as_number(span.end) for span in spans]
                begins, ends = np.interp(edges, [scale.low, scale.high], [left, right])
                parts.append(_merge_spans(begins, ends, y, height, colour))
            else:
                parts += [svg.annotate(_box(*extent(s), y, height, colour), s.tooltip, s.href) for s in spans]
    return svg.picture(parts, width, bottom + 44, f"Timeline: {title}")


def _box(left: float, right: float, middle: float, height: float, colour: str) -> str:
    return svg.element("rect", x=left, y=middle - height / 2, width=right - left, height=height, fill=colour)


def _merge_spans(begins: Floats, ends: Floats, y: float, height: int, fill: str) -> str:
    """Spans that touch on the screen as one path, so that a lane's size does not grow with its records."""
    order = np.argsort(begins)
    begins, reach = begins[order], np.maximum.accumulate(np.maximum(ends, begins + _NARROWEST)[order])
    is_last = np.append(begins[1:] > reach[:-1], True)
    runs = zip(begins[np.roll(is_last, 1)].tolist(), reach[is_last].tolist(), strict=True)
    strokes = "".join(f"M{first:.1f} {y:g}H{last:.1f}" for first, last in runs)
    return svg.element("path", d=strokes, stroke=fill, stroke_width=height)
