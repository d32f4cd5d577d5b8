"""State diagrams: boxes for states, and arrows that carry their rates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from plantrel.reports.charts import svg
from plantrel.reports.charts.palette import BLUE, MUTED, PALE_BLUE, PALE_VERMILION, PAPER, VERMILION

MAX_STATES = 16
"""More states than this cannot be read on a ring."""

_BOX_HEIGHT = 42
_ROW_HEIGHT = 54


@dataclass(frozen=True)
class State:
    name: str
    detail: str = ""
    """A second line, such as its probability."""
    up: bool = False
    href: str = ""


@dataclass(frozen=True)
class Arrow:
    source: int
    """The position of a state in the list given with it."""
    target: int
    label: str


def state_diagram(
    states: Sequence[State], arrows: Sequence[Arrow], label: str, *, width: int = svg.FULL_WIDTH
) -> Markup:
    """A hub with its spokes if every arrow touches the first state, as in a unit's model; otherwise a ring."""
    lay_out = _ring
    if all(0 in (arrow.source, arrow.target) for arrow in arrows):
        lay_out = _bus if _spoke_pitch(states, arrows) * math.ceil((len(states) - 1) / 2) <= width else _hub
    parts, height = lay_out(states, arrows, width)
    return svg.picture(parts, width, height, label)


def _spoke_pitch(states: Sequence[State], arrows: Sequence[Arrow]) -> float:
    labels = max((svg.text_width(arrow.label) for arrow in arrows), default=0)
    return max(_box_width(states[1:], math.inf) + 6, 2 * labels + 20)


def _bus(states: Sequence[State], arrows: Sequence[Arrow], width: int) -> tuple[list[str], float]:
    """The first state as a long bar, with the others under it, and over it too if they need the room."""
    spokes, least = len(states) - 1, _spoke_pitch(states, arrows)
    across = max(spokes if least * spokes <= width else math.ceil(spokes / 2), 1)
    pitch, reach = min(width / across, max(least, 192)), _BOX_HEIGHT + 44
    hub_y = 1 + _BOX_HEIGHT / 2 + (reach if spokes > across else 0)
    hub_width = max(pitch * across - 6, _box_width(states[:1], width))
    parts = [_box(states[0], (1 + hub_width / 2, hub_y), hub_width, _BOX_HEIGHT)]
    places = [(pitch * (n % across + 0.5) - 2, 1 if n < across else -1) for n in range(spokes)]
    for state, (x, side) in zip(states[1:], places, strict=True):
        parts.append(_box(state, (x, hub_y + side * reach), pitch - 6, _BOX_HEIGHT))
    for arrow in arrows:
        (x, side), leaves = places[max(arrow.source, arrow.target) - 1], arrow.source == 0
        x += -4 if leaves else 4
        near, far = (x, hub_y + side * _BOX_HEIGHT / 2), (x, hub_y + side * (reach - _BOX_HEIGHT / 2))
        start, end = (near, far) if leaves else (far, near)
        parts.append(svg.line(start, end, MUTED) + _head(start, end))
        y = start[1] + (end[1] - start[1]) * 0.5
        parts.append(svg.text(arrow.label, x - 5, y, "end") if leaves else svg.text(arrow.label, x + 5, y))
    return parts, hub_y + (reach if spokes else 0) + _BOX_HEIGHT / 2 + 1


def _hub(states: Sequence[State], arrows: Sequence[Arrow], width: int) -> tuple[list[str], float]:
    """The first state on the left, and the others in a column of any length."""
    height = max(len(states) - 1, 1) * _ROW_HEIGHT
    hub_width, spoke_width = _box_width(states[:1], width * 0.26), _box_width(states[1:], width * 0.42)
    left, right = hub_width + 1, min(width - spoke_width - 1, hub_width + 280)
    parts = [_box(states[0], (1 + hub_width / 2, height / 2), hub_width, height - _ROW_HEIGHT + _BOX_HEIGHT)]
    for n, state in enumerate(states[1:]):
        parts.append(_box(state, (right + spoke_width / 2, (n + 0.5) * _ROW_HEIGHT), spoke_width, _BOX_HEIGHT))
    for arrow in arrows:
        side = -1 if arrow.source == 0 else 1
        y = (max(arrow.source, arrow.target) - 0.5) * _ROW_HEIGHT + 4 * side
        start, end = ((left, y), (right, y))[::-side]
        parts.append(svg.line(start, end, MUTED) + _head(start, end))
        parts.append(
            svg.text(svg.fit_text(arrow.label, right - left - 12), (left + right) / 2, y + 10 * side, "middle")
        )
    return parts, height


def _ring(states: Sequence[State], arrows: Sequence[Arrow], width: int) -> tuple[list[str], float]:
    box_width = _box_width(states, width / max(4.5, len(states) / 2))
    height = 180 + 36 * len(states)
    across, down = min((width - box_width) / 2 - 2, height * 0.9), height / 2 - _BOX_HEIGHT / 2 - 8
    angles = [2 * math.pi * n / len(states) for n in range(len(states))]
    centres = [(width / 2 - across * math.cos(angle), height / 2 - down * math.sin(angle)) for angle in angles]
    lines, labels = [], []
    for arrow in arrows:
        source, target = centres[arrow.source], centres[arrow.target]
        if source == target:
            continue
        # Each arrow bows to its own left, which parts the two directions between a pair of states.
        bow = 38 / math.dist(source, target)
        dx, dy = target[0] - source[0], target[1] - source[1]
        bend = (source[0] + dx / 2 + dy * bow, source[1] + dy / 2 - dx * bow)
        start, end = _on_edge(source, bend, box_width), _on_edge(target, bend, box_width)
        curve = svg.path([start]) + "Q" + " ".join(map(svg.coordinate, (*bend, *end)))
        lines.append(svg.element("path", d=curve, fill="none", stroke=MUTED) + _head(bend, end))
        x, y = (0.36 * start[axis] + 0.48 * bend[axis] + 0.16 * end[axis] for axis in (0, 1))
        half = svg.text_width(arrow.label) / 2 + 2
        labels.append(svg.element("rect", x=x - half, y=y - 8, width=2 * half, height=16, fill=PAPER))
        labels.append(svg.text(arrow.label, x, y, "middle"))
    boxes = [_box(state, centre, box_width, _BOX_HEIGHT) for state, centre in zip(states, centres, strict=True)]
    return [*lines, *boxes, *labels], height


def _box_width(states: Sequence[State], most: float) -> float:
    widest = max((svg.text_width(words) for state in states for words in (state.name, state.detail)), default=0)
    return min(max(widest * 1.08 + 20, 72), most)


def _box(state: State, centre: svg.Point, width: float, height: float) -> str:
    """Up states are round and down states square, so that the two differ without colour."""
    x, y = centre
    fill, stroke, radius = (PALE_BLUE, BLUE, 16) if state.up else (PALE_VERMILION, VERMILION, 2)
    shape = {"x": x - width / 2, "y": y - height / 2, "width": width, "height": height, "rx": radius}
    name = svg.fit_text(state.name, (width - 8) / 1.08)
    markup = svg.element("rect", "", **shape, fill=fill, stroke=stroke)
    markup += svg.text(name, x, y - (8 if state.detail else 0), "middle", font_weight="bold")
    markup += svg.text(svg.fit_text(state.detail, width - 8), x, y + 9, "middle", fill=MUTED)
    return svg.annotate(markup, state.name if name != state.name else "", state.href)


def _on_edge(centre: svg.Point, toward: svg.Point, box_width: float) -> svg.Point:
    dx, dy = toward[0] - centre[0], toward[1] - centre[1]
    reach = max(abs(dx) / (box_width / 2 + 2), abs(dy) / (_BOX_HEIGHT / 2 + 2), 1e-9)
    return centre[0] + dx / reach, centre[1] + dy / reach


def _head(behind: svg.Point, tip: svg.Point) -> str:
    angle = math.atan2(tip[1] - behind[1], tip[0] - behind[0])
    barbs = [(tip[0] - 8 * math.cos(angle + turn), tip[1] - 8 * math.sin(angle + turn)) for turn in (-0.4, 0.4)]
    return svg.element("path", d=svg.path([tip, *barbs]) + "Z", fill=MUTED)
