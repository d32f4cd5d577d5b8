"""Scales with round ticks, for numbers, shares and dates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import count, pairwise, takewhile

from plantrel.common.formatting import number
from plantrel.reports.charts import svg
from plantrel.reports.charts.palette import GRID, MUTED

Value = float | datetime
Tick = tuple[float, str]
_SECONDS_PER_MONTH = 2_629_800


@dataclass(frozen=True)
class Axis:
    title: str
    """What is measured, with its unit."""
    percent: bool = False
    """The values are shares, shown as percentages."""
    log: bool = False
    from_zero: bool = True


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: tuple[Tick, ...]
    log: bool = False

    def place(self, value: float, start: float, end: float) -> float:
        """Where `value` falls between the pixels `start` and `end`; one beyond the scale lies on its edge."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return start + (end - start) * math.log(value / self.low) / math.log(self.high / self.low)
        return start + (end - start) * (value - self.low) / (self.high - self.low)


def as_number(value: Value) -> float:
    if isinstance(value, datetime):
        return (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
    return float(value)


def drawable(value: Value | None, axis: Axis) -> bool:
    if value is None or isinstance(value, datetime):
        return value is not None
    return math.isfinite(value) and (value > 0 or not axis.log)


def scale_of(values: Iterable[Value | None], axis: Axis, max_ticks: int, *, tight: bool = False) -> Scale:
    """A scale that holds the values. It ends on round numbers unless it is `tight` or shows dates."""
    kept = [value for value in values if value is not None and drawable(value, axis)] or [1.0]
    low, high = min(map(as_number, kept)), max(map(as_number, kept))
    if isinstance(kept[0], datetime):
        return _dates(low, max(high, low + 60), kept[0].tzinfo or UTC, max_ticks)
    if axis.log:
        return _logarithmic(low, high, axis, max_ticks)
    if axis.from_zero:
        low, high = min(low, 0), max(high, 0)
    return _linear(low, high, axis, max_ticks, tight)


def scale_across(values: Sequence[Value | None], axis: Axis, width: float, *, tight: bool = True) -> Scale:
    """The scale with the most ticks whose labels keep well apart over `width` pixels."""
    for max_ticks in range(max(6, int(width) // 70), 1, -1):
        scale = scale_of(values, axis, max_ticks, tight=tight)
        room = max((svg.text_width(label) for _, label in scale.ticks), default=0) * 1.3 + 10
        if all(right - left >= room for left, right in pairwise(scale.place(at, 0, width) for at, _ in scale.ticks)):
            break
    return scale


def _linear(low: float, high: float, axis: Axis, max_ticks: int, tight: bool) -> Scale:
    # Below this spread the ticks would differ only in rounding noise.
    if high - low <= max(abs(high) * 1e-12, 1e-290):
        low, high = (low - abs(low) * 0.01, high) if high else (0, 1)
    rough = (high - low) / max(max_ticks - 1, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    # Sums of probabilities overshoot by a few units in the last place, which must not cost a whole step.
    slack = 1e-9 + 4 * math.ulp(high) / step
    first, last = math.floor(low / step + slack), math.ceil(high / step - slack)
    if tight:
        first, last = math.ceil(low / step - slack), math.floor(high / step + slack)
    else:
        low, high = first * step, last * step
    largest = max(abs(low), abs(high))
    return Scale(low, high, tuple((n * step, _written(n * step, step, largest, axis)) for n in range(first, last + 1)))


def _written(value: float, step: float, largest: float, axis: Axis) -> str:
    factor, suffix = (100, " %") if axis.percent else (1, "")
    if not 1e-4 <= largest * factor < 1e9:
        return number(value * factor, 2 + math.ceil(math.log10(largest / step))) + suffix
    decimals = max(0, -math.floor(math.log10(step * factor) + 1e-9))
    return f"{value * factor:,.{decimals}f}{suffix}"


def _logarithmic(low: float, high: float, axis: Axis, max_ticks: int) -> Scale:
    first = max(math.floor(math.log10(low) + 1e-9), -150)
    last = max(math.ceil(math.log10(high) - 1e-9), first + 1)
    powers = range(last, first - 1, -math.ceil((last - first + 1) / max_ticks))
    factor, suffix = (100, " %") if axis.percent else (1, "")
    ticks = tuple((10.0**power, number(10.0**power * factor) + suffix) for power in reversed(powers))
    return Scale(10.0**first, 10.0**last, ticks, log=True)


def _dates(low: float, high: float, zone: tzinfo, max_ticks: int) -> Scale:
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=low)
    midnight = start.astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    rough = (high - low) / max_ticks
    if hours := next((each for each in (1, 3, 6, 12, 24, 48, 168, 336) if each * 3600 >= rough), None):
        moments = (midnight + timedelta(hours=hours * n) for n in count())
        form = "{0.day} {0:%b}" if hours >= 24 else "{0.day} {0:%b %H:%M}"
    else:
        steps = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400)
        months = next((each for each in steps if each * _SECONDS_PER_MONTH >= rough), 12_000)
        indices = range(midnight.year * 12 // months * months, 9999 * 12, months)
        moments = (datetime(each // 12, each % 12 + 1, 1, tzinfo=zone) for each in indices if each >= 12)
        form = "{0:%Y}" if months >= 12 else "{0:%b %Y}"
    within = takewhile(lambda moment: moment.timestamp() <= high, moments)
    return Scale(low, high, tuple((each.timestamp(), form.format(each)) for each in within if each.timestamp() >= low))


def bottom_axis(scale: Scale, title: str, left: float, right: float, top: float, bottom: float, width: float) -> str:
    """Upright grid lines with their labels, and the title below them. It takes 44 pixels under `bottom`."""
    parts = []
    for value, label in scale.ticks:
        x, half = scale.place(value, left, right), svg.text_width(label) / 2
        parts.append(svg.line((x, top), (x, bottom + 4), GRID))
        parts.append(svg.text(label, min(max(x, half), width - half), bottom + 14, "middle", fill=MUTED))
    room = min(left + right, 2 * width - left - right)
    return "".join(parts) + svg.text(svg.fit_text(title, room), (left + right) / 2, bottom + 34, "middle", fill=MUTED)
