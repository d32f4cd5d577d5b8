"""A solved model as tables for the eye, which the terminal and the model's page both show."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from plantrel.common.formatting import number, percent
from plantrel.common.plain import to_plain
from plantrel.common.types import Row
from plantrel.models.result import Result
from plantrel.models.result_rows import headline
from plantrel.reports.document import Cell, Heading, Shown, Table, format_value, tabulate

if TYPE_CHECKING:
    from plantrel.models.ranking import Rank, Ranking
    from plantrel.models.sweep import Point

_DIGITS = 7
_MAX_TIMES_ACROSS = 8

# {time} is the model's time unit, and {capacity} its unit of capacity.
_TITLES = {
    "steady.availability": "Availability",
    "steady.lolp": "Loss-of-load probability",
    "steady.expected_deficiency": "Expected deficiency ({capacity})",
    "steady.frequency": "Failures per {time}",
    "steady.mean_up_time": "Mean up time ({time}s)",
    "steady.mean_down_time": "Mean down time ({time}s)",
    "mttf": "Mean time to first failure ({time}s)",
    "incapability_factor": "Incapability factor",
    "mission.downtime": "Mission downtime ({time}s)",
    "mission.downtime_p50": "Mission downtime, median ({time}s)",
    "mission.downtime_p90": "Mission downtime, P90 ({time}s)",
    "mission.downtime_p99": "Mission downtime, P99 ({time}s)",
    "mission.failures": "Mission failures",
    "mission.reliability": "Mission reliability",
    "load.lole_hours": "Loss-of-load expectation (hours)",
    "load.lole_hours_p90": "Loss-of-load hours, P90",
    "load.lole_hours_p99": "Loss-of-load hours, P99",
    "load.lole_days": "Loss-of-load expectation (days)",
    "load.eens_mwh": "Expected energy not served (MWh)",
    "load.eens_mwh_p90": "Energy not served, P90 (MWh)",
    "load.eens_mwh_p99": "Energy not served, P99 (MWh)",
    "load.lolf": "Shortages expected",
}
_COLUMNS = {
    "time": "Time ({time}s)",
    "capacity": "Capacity ({capacity})",
    "lolp": "Loss-of-load probability",
    "expected_deficiency": "Expected deficiency ({capacity})",
    "frequency": "Frequency (per {time})",
    "mean_duration": "Mean duration ({time}s)",
    "sd": "SD",
    "fitted_sd": "Fitted SD",
    "event_frequencies": "Events per {time}",
    "in_place_failures": "Failures repaired in place",
    "in_place_repairs": "Repairs in place",
    "shut_down_loss": "Loss from shutting down and starting up",
    "equivalent_component": "One component: shares of its time, and rates per {time}",
    "spare_worth": "The worth of each further spare",
    "pseudo_components": "Pseudo-components, with rates per {time}",
    "repair_to_failure_ratio": "μ/λ",
}
_SWEPT = ("steady.lolp", "steady.frequency", "mttf", "incapability_factor", "mission.downtime", "mission.reliability")
_SWEPT_AGAINST_A_LOAD = ("load.lole_hours", "load.eens_mwh", "load.lolf")
_MEASURES = {"lolp": "steady.lolp", "eens_mwh": "load.eens_mwh"}


def title_of(key: str, result: Result) -> str:
    """The words for a figure's dotted path, or for a column, with their unit."""
    template = _TITLES.get(key) or _COLUMNS.get(key)
    if template is None:
        words = key.replace("_", " ").replace(".", " ").replace("mttf", "MTTF")
        return words[:1].upper() + words[1:]
    return template.format(time=result.time_unit, capacity="MW" if result.kind == "station" else "units")


def describe_method(result: Result) -> str:
    """The kind of model, the method and the size."""
    count = result.state_count
    return f"{result.kind} model, method: {result.method}" + (
        f", {count:,} state{('s' if count > 1 else '')}" if count else ""
    )


def result_tables(result: Result, max_rows: int) -> list[Table]:
    """Every part of a result. Of states and capacity levels, only the likeliest `max_rows`."""
    tree = result.as_tree()
    errors = tree.get("standard_error", {})
    states = [{"state": name, **state} for name, state in tree.get("states", {}).items()]
    state_errors = [errors.get("states", {}).get(row["state"], {}) for row in states]
    tables = [
        headline_table("Results", [("Value", result)]),
        _table("From the initial state", tree.get("transient", []), result, errors.get("transient")),
        _likeliest(
            "Capacity in the long run",
            tree.get("capacity_levels", []),
            errors.get("capacity_levels"),
            result,
            max_rows,
        ),
        _likeliest("States in the long run", states, state_errors, result, max_rows),
    ]
    for name in result.sections:
        tables += _section_tables(name, tree[name], result, max_rows)
    return tables[:1] + [table for table in tables[1:] if table.rows]


def comparison_tables(results: Sequence[Result]) -> list[Table]:
    """The same model by several methods, side by side."""
    figures = headline_table("Methods side by side", [(str(each.method).capitalize(), each) for each in results])
    rows: list[dict[str, Any]] = [{"time": moment.time} for moment in results[0].transient]
    errors: list[dict[str, Any]] = [{} for _ in rows]
    for key, label in (("lolp", "LOLP"), ("reliability", "R(t)")):
        for result in results:
            for table, found in ((rows, result), (errors, result.standard_error)):
                for row, moment in zip(table, found.transient if found else (), strict=False):
                    row[f"{label}, {result.method}"] = getattr(moment, key)
    sections = [
        table
        for result in results
        for name, part in result.sections.items()
        for table in _section_tables(name, to_plain(part), result, 0)
    ]
    return [
        each for each in (figures, _table("From the initial state", rows, results[0], errors), *sections) if each.rows
    ]


def swept_figures(points: Sequence[Point]) -> list[str]:
    """The figures worth showing for a sweep."""
    rows = [headline(point.result) for point in points]
    over_time = [f"transient.{key}" for key in ("lolp", "reliability")]
    keys = (*_SWEPT_AGAINST_A_LOAD, *_SWEPT, *over_time)
    return [key for key in keys if any(row.get(key) is not None for row in rows)]


def swept_title(key: str, result: Result) -> str:
    if key.startswith("transient.") and result.transient:
        figure = "LOLP" if key.endswith("lolp") else "Reliability"
        return f"{figure} at {result.time_unit} {number(result.transient[-1].time, _DIGITS)}"
    return title_of(key, result)


def sweep_table(points: Sequence[Point]) -> Table:
    figures, rows = swept_figures(points), []
    for point in points:
        values, errors = headline(point.result), _headline_errors(point.result)
        cells = [_cell(values.get(key), errors.get(key)) for key in figures]
        rows.append([*map(_cell, point.values.values()), *cells])
    headings = [*points[0].values, *(swept_title(key, points[0].result) for key in figures)]
    return Table("Sweep", [Heading(each) for each in headings], rows)


def ranking_tables(ranking: Ranking, result: Result) -> list[Table]:
    measure = title_of(_MEASURES.get(ranking.measure, ranking.measure), result)
    columns = [
        Shown("Share of the risk", "share", percent),
        Shown("Risk that goes if it never fails", "importance", percent),
        Shown(f"{measure} then", "risk_without", _written),
    ]
    groups: list[tuple[str, list[Rank]]] = [("Unit", ranking.units), ("Cause", ranking.causes)]
    return [
        tabulate(f"{what}s by share of the risk", to_plain(ranks), [Shown(what, "name", align="name"), *columns])
        for what, ranks in groups
        if ranks
    ]


def _headline_errors(result: Result) -> dict[str, Any]:
    return headline(result.standard_error) if result.standard_error else {}


def headline_table(title: str, columns: Sequence[tuple[str, Result]]) -> Table:
    figures = [(headline(result), _headline_errors(result)) for _, result in columns]
    first = columns[0][1]
    rows = [
        [Cell(title_of(key, first)), *(_cell(values.get(key), errors.get(key)) for values, errors in figures)]
        for key in _TITLES
        if any(values.get(key) is not None for values, _ in figures)
    ]
    return Table(title, [Heading("Figure", "name"), *(Heading(heading) for heading, _ in columns)], rows)


def _likeliest(title: str, rows: Sequence[Row], errors: Sequence[Row] | None, result: Result, most: int) -> Table:
    if len(rows) <= most:
        return _table(title, rows, result, errors)
    kept = sorted(sorted(range(len(rows)), key=lambda at: -rows[at]["probability"])[:most])
    note = f"The {most:,} likeliest of {len(rows):,}. `--format csv` or `json` gives them all."
    return _table(title, [rows[at] for at in kept], result, errors and [errors[at] for at in kept], note)


def _section_tables(name: str, part: Any, result: Result, max_rows: int) -> list[Table]:
    title = title_of(name, result)
    if name == "capacity_over_time":
        return _levels_over_time(title, part, result, max_rows)
    if isinstance(part, list):
        return [_table(title, part, result)]
    nested = {key: each for key, each in part.items() if isinstance(each, list | Mapping)}
    rows = [[Cell(_path_title(key, result)), _cell(each)] for key, each in part.items() if key not in nested]
    inner = [table for key, each in nested.items() for table in _section_tables(key, each, result, max_rows)]
    return [Table(title, [Heading("Figure", "name"), Heading("Value")], rows), *inner]


def _path_title(path: str, result: Result) -> str:
    """Also for a path into a list, such as `transient.0.lolp`."""
    match path.split("."):
        case ["transient", place, key]:
            return f"{title_of(key, result)} at {result.time_unit} {_written(result.transient[int(place)].time)}"
    return title_of(path, result)


def _levels_over_time(title: str, rows: Iterable[Row], result: Result, max_rows: int) -> list[Table]:
    """Times across and levels down, where that is small enough to read."""
    by_level: dict[float, dict[str, float]] = {}
    for row in rows:
        level = by_level.setdefault(row["capacity"], {"capacity": row["capacity"]})
        level[f"At {number(row['time'], _DIGITS)}"] = row["probability"]
    if len(by_level) > max_rows or len(result.transient) > _MAX_TIMES_ACROSS:
        return []
    return [_table(f"{title}: the probability of each level", list(by_level.values()), result)]


def _table(
    title: str, rows: Sequence[Row], result: Result, errors: Sequence[Row] | None = None, note: str = ""
) -> Table:
    """Columns that are undefined throughout are left out."""
    keys = [key for key in (rows[0] if rows else ()) if any(row.get(key) is not None for row in rows)]
    headings = [Heading(title_of(key, result), "name" if isinstance(rows[0][key], str) else "number") for key in keys]
    cells = [
        [_cell(row.get(key), None if key in ("time", "capacity") else error.get(key)) for key in keys]
        for row, error in zip(rows, errors or [{}] * len(rows), strict=True)
    ]
    return Table(title, headings, cells, note)


def _cell(value: Any, error: float | None = None) -> Cell:
    """A simulated figure is given as far as the second digit of its standard error."""
    if not error or not value:
        return Cell(_written(value))
    digits = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return Cell(number(value, min(max(digits, 2), 15)), f"± {number(error, 2)}")


def _written(value: Any) -> str:
    """A probability never rounds up to 1."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return format_value(value)
    texts = (number(value, digits) for digits in range(_DIGITS, 16))
    return next((text for text in texts if text != "1" or value >= 1), "1")
