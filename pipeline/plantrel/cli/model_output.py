"""Print what `solve` found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from plantrel.cli.output import Format, Shown, print_csv, print_json, print_table, printable, say
from plantrel.common.plain import to_plain
from plantrel.models.result import Result
from plantrel.models.result_rows import headline, long_rows
from plantrel.reports import model_tables
from plantrel.reports.document import Table

if TYPE_CHECKING:
    from plantrel.models.ranking import Ranking
    from plantrel.models.sweep import Point

_MAX_ROWS = 30


def print_result(result: Result, ranking: Ranking | None, form: Format) -> None:
    if form is Format.TABLE:
        ranks = model_tables.ranking_tables(ranking, result) if ranking else []
        _print_tables(
            result.name, model_tables.describe_method(result), [*model_tables.result_tables(result, _MAX_ROWS), *ranks]
        )
    else:
        tree = result.as_tree() | ({"ranking": to_plain(ranking)} if ranking else {})
        print_json(tree) if form is Format.JSON else print_csv(long_rows(tree))
    _say_notes([result])


def print_comparison(results: Sequence[Result], form: Format) -> None:
    if form is Format.TABLE:
        _print_tables(results[0].name, f"{results[0].kind} model", model_tables.comparison_tables(results))
    elif form is Format.JSON:
        print_json({result.method: result.as_tree() for result in results})
    else:
        print_csv([{"method": result.method, **row} for result in results for row in long_rows(result.as_tree())])
    _say_notes(results)


def print_sweep(points: Sequence[Point], form: Format) -> None:
    first = points[0].result
    if form is Format.TABLE:
        _print_tables(first.name, f"{first.kind} model, method: {first.method}", [model_tables.sweep_table(points)])
    elif form is Format.JSON:
        print_json([{"swept": point.values, **point.result.as_tree()} for point in points])
    else:
        print_csv([_sweep_row(point) for point in points])
    _say_notes(point.result for point in points)


def _sweep_row(point: Point) -> dict[str, Any]:
    errors = headline(point.result.standard_error) if point.result.standard_error else {}
    return {**point.values, **headline(point.result), **{f"standard_error.{key}": each for key, each in errors.items()}}


def _print_tables(name: str, about: str, tables: Iterable[Table]) -> None:
    print(printable(f"{name} ({about})" if name else about))
    for table in tables:
        print()
        print_table(*_columns(table), title=table.title)
        if table.note:
            print(table.note)


def _columns(table: Table) -> tuple[list[dict[str, Any]], list[Shown]]:
    """`print_table` sets text to the left and all else to the right, so figures go to it as cells."""
    rows = [
        {
            str(at): cell if heading.align == "number" else cell.text
            for at, (heading, cell) in enumerate(zip(table.headings, row, strict=True))
        }
        for row in table.rows
    ]
    return rows, [Shown(str(at), heading.text, _with_detail) for at, heading in enumerate(table.headings)]


def _with_detail(cell: Any) -> str:
    return cell if isinstance(cell, str) else f"{cell.text} {cell.detail}".rstrip()


def _say_notes(results: Iterable[Result]) -> None:
    for note in dict.fromkeys(note for result in results for note in result.notes):
        say(f"Note: {note}")
