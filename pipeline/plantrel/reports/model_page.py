"""The page that `solve --html` writes: a model's figures, its state diagram and its curves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from plantrel.common.formatting import number, percent
from plantrel.models.ranking import Ranking
from plantrel.models.result import Result, Transient
from plantrel.models.result_rows import headline
from plantrel.models.specs.common import ModelSpec
from plantrel.models.specs.station import StationSpec
from plantrel.models.sweep import Point
from plantrel.reports import model_tables
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, bars
from plantrel.reports.charts.curves import Level, Series, curves
from plantrel.reports.charts.svg import HALF_WIDTH
from plantrel.reports.document import Beside, Block, Chart, Figure, Figures, Section, Text
from plantrel.reports.html import page
from plantrel.reports.model_diagrams import diagrams

Curve = Sequence[Transient]
Sections = dict[str, Sequence[Block]]

_MAX_ROWS = 200
_MAX_BARS = 20
_MAX_SERIES = 8
_KEY_FIGURES = ("steady.availability", "steady.lolp", "mttf", "load.lole_hours", "load.eens_mwh", "incapability_factor")
_CURVES = ("availability", "lolp", "expected_deficiency", "reliability")


def result_page(spec: ModelSpec, result: Result, curve: Curve, ranking: Ranking | None = None) -> str:
    figures, *tables = model_tables.result_tables(result, _MAX_ROWS)
    ranks = [*_ranking_charts(ranking), *model_tables.ranking_tables(ranking, result)] if ranking else []
    sections: Sections = {
        "Summary": [figures],
        "Curves": _in_pairs(result_charts(spec, result, curve)),
        "State diagram": diagrams(spec, result),
        "Shares of the risk": ranks,
        "Tables": tables,
    }
    return _page([result], model_tables.describe_method(result), [_key_figures(result)], sections)


def result_charts(spec: ModelSpec | None, result: Result, curve: Curve) -> list[Chart]:
    return [*_curves_over_time(spec, [result], [curve]), *_capacity_chart(result)]


def comparison_page(spec: ModelSpec, results: Sequence[Result], over_time: Sequence[Curve]) -> str:
    figures, *tables = model_tables.comparison_tables(results)
    sections: Sections = {
        "Summary": [figures],
        "Curves": _in_pairs(_curves_over_time(spec, results, over_time)),
        "Tables": tables,
    }
    return _page(results, f"{spec.kind} model, methods: {' and '.join(each.method for each in results)}", [], sections)


def sweep_page(points: Sequence[Point]) -> str:
    charts = [chart for key in model_tables.swept_figures(points) for chart in _sweep_chart(points, key)]
    sections: Sections = {"Curves": _in_pairs(charts), "Table": [model_tables.sweep_table(points)]}
    return _page([point.result for point in points], f"Sweep of {' and '.join(points[0].values)}", [], sections)


def _page(results: Sequence[Result], about: str, top: list[Block], sections: Sections) -> str:
    notes = [Text(note, tone="note") for note in dict.fromkeys(note for result in results for note in result.notes)]
    parts = [Section(title, blocks, title.lower().replace(" ", "-")) for title, blocks in sections.items() if blocks]
    return page(results[0].name or "Model", about[:1].upper() + about[1:], [*top, *notes, *parts])


def _key_figures(result: Result) -> Figures:
    values = headline(result)
    shown = [key for key in _KEY_FIGURES if values.get(key) is not None][:4]
    written = [percent(values[key]) if key == "steady.availability" else number(values[key]) for key in shown]
    return Figures([Figure(model_tables.title_of(key, result), text) for key, text in zip(shown, written, strict=True)])


def _in_pairs(charts: Sequence[Chart]) -> list[Block]:
    return [Beside(charts[first : first + 2]) for first in range(0, len(charts), 2)]


def _curves_over_time(spec: ModelSpec | None, results: Sequence[Result], over_time: Sequence[Curve]) -> list[Chart]:
    first, histories = results[0], list(zip(results, over_time, strict=True))
    ageing = isinstance(spec, StationSpec) and any(unit.ageing for unit in (*spec.units, *spec.limits))
    charts = []
    for key in _CURVES:
        series = [each for result, moments in histories for each in _series(result, moments, key, len(results) > 1)]
        long_run = None if ageing else getattr(first.steady, key, None)
        title = model_tables.title_of(key, first)
        if series:
            y = Axis(title, percent=key in ("availability", "reliability"), from_zero=key != "availability")
            levels = [] if long_run is None else [Level("Long run", long_run)]
            svg = curves(series, Axis(model_tables.title_of("time", first)), y, levels=levels, width=HALF_WIDTH)
            charts.append(Chart(f"{title.split(' (')[0]} from the initial state", svg))
    return charts


def _series(result: Result, moments: Sequence[Transient], key: str, named: bool) -> list[Series]:
    errors = [getattr(each, key) or 0.0 for each in result.standard_error.transient] if result.standard_error else []
    rows = zip(moments, errors or [0.0] * len(moments), strict=True)
    points = sorted((each.time, getattr(each, key), error) for each, error in rows if getattr(each, key) is not None)
    if not points:
        return []
    times, values, _ = zip(*points, strict=True)
    name = str(result.method).capitalize() if named else ""
    if not errors:
        return [Series(name, times, values)]
    low, high = ([max(value + side * 1.96 * error, 0.0) for _, value, error in points] for side in (-1, 1))
    return [Series(name, times, values, low, high, style="points")]


def _capacity_chart(result: Result) -> list[Chart]:
    levels = list(result.capacity_levels)[::-1]
    at_most = list(accumulate(level.probability for level in levels))
    points = [(level.capacity, chance) for level, chance in zip(levels, at_most, strict=True) if chance > 1e-12]
    if len(points) < 2:
        return []
    capacities, chances = zip(*points, strict=True)
    x, y = Axis(model_tables.title_of("capacity", result)), Axis("Probability of this or less", log=True)
    svg = curves([Series("", capacities, chances, style="steps")], x, y, width=HALF_WIDTH)
    return [Chart("Capacity in the long run", svg)]


def _ranking_charts(ranking: Ranking) -> list[Block]:
    charts = []
    for what, ranks in (("Units", ranking.units), ("Causes", ranking.causes)):
        if rows := [Bar(each.name, each.share) for each in ranks[:_MAX_BARS] if each.share]:
            charts.append(Chart(what, bars(rows, Axis("Share of the risk", percent=True), width=HALF_WIDTH)))
    return _in_pairs(charts)


def _sweep_chart(points: Sequence[Point], key: str) -> list[Chart]:
    """The first key swept goes across, and the others make a line for each of their values."""
    across, *others = points[0].values
    lines: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for point in points:
        at, value = point.values[across], headline(point.result).get(key)
        if isinstance(at, int | float) and value is not None:
            lines[", ".join(f"{other} = {point.values[other]}" for other in others)].append((at, value))
    if not lines:
        return []
    drawn = [(name, sorted(line)) for name, line in list(lines.items())[:_MAX_SERIES]]
    series = [Series(name, [x for x, _ in line], [y for _, y in line]) for name, line in drawn]
    xs, ys = zip(*(pair for line in lines.values() for pair in line), strict=True)
    title = model_tables.swept_title(key, points[0].result)
    svg = curves(series, Axis(across, log=_spans_decades(xs)), Axis(title, log=_spans_decades(ys)), width=HALF_WIDTH)
    note = f"The first {_MAX_SERIES} of {len(lines)} lines." if len(lines) > _MAX_SERIES else ""
    return [Chart(title.split(" (")[0], svg, note)]


def _spans_decades(values: Sequence[float]) -> bool:
    return 0 < 50 * min(values) < max(values)
