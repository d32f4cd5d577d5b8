"""`plantrel solve`: solve a model file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantrel.cli.output import Format, FormatOption, print_rows, progress_bar, say

if TYPE_CHECKING:
    from plantrel.models.specs.common import ModelSpec

_METHODS = ("exact", "stages", "approximate", "simulate")


def register(app: typer.Typer) -> None:
    app.command()(solve)


def _list_examples(asked: bool) -> None:
    if asked:
        from plantrel.common.strict import read_toml
        from plantrel.modelfiles.read import EXAMPLES, examples

        files = {name: read_toml(path) for name, path in examples().items()}
        rows = [{"example": name, "kind": each["kind"], "name": each.get("name", "")} for name, each in files.items()]
        print_rows(rows, Format.TABLE)
        say(f"The files are in {EXAMPLES}")
        raise typer.Exit


def _known_method(method: str | None) -> str | None:
    if method not in (None, *_METHODS):
        raise typer.BadParameter(f"{method!r} is not one of {', '.join(_METHODS)}")
    return method


def solve(
    model: Annotated[Path, typer.Argument(help="A model file, or the name of an example.")],
    method: Annotated[
        str | None,
        typer.Option(
            metavar=f"[{'|'.join(_METHODS)}]",
            callback=_known_method,
            help="By default exact, or stages if a duration is neither exponential nor Erlang.",
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show the default method beside another, such as approximate.")
    ] = False,
    set_: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a value: units.G1.repair.mean=24.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="Solve for each of 1,2,5 or FIRST:LAST[:POINTS[:log]]."),
    ] = None,
    rank: Annotated[bool, typer.Option("--rank", help="Rank units and causes by their share of the risk.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a page with diagrams and curves.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The random seed of the simulation.")] = None,
    histories: Annotated[int | None, typer.Option(help="Simulate this many histories.")] = None,
    relative_error: Annotated[
        float | None, typer.Option(help="Simulate until the standard error is this share of the risk.")
    ] = None,
    workspace: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The workspace that gives `from_log` rates. By default, the one that holds the model."
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
    examples: Annotated[
        bool, typer.Option("--examples", callback=_list_examples, is_eager=True, help="List the examples.")
    ] = False,
) -> None:
    """Solve a model file: a chain, a station, spares or a block diagram."""
    from plantrel.api.models import load_model
    from plantrel.cli.model_options import assignments, ranges
    from plantrel.modelfiles.read import find_model
    from plantrel.models.sweep import with_overrides

    simulation = {"seed": seed, "histories": histories, "relative_error": relative_error}
    settings = {f"simulation.{key}": value for key, value in simulation.items() if value is not None}
    if sum(map(bool, (compare, sweep, rank))) > 1:
        raise typer.BadParameter("give only one of --compare, --sweep and --rank")
    if html and html.suffix.casefold() not in (".html", ".htm"):
        raise typer.BadParameter("the file's name should end in .html", param_hint="--html")
    if histories is not None and relative_error is not None:
        raise typer.BadParameter("give --histories or --relative-error, not both")
    if settings and method != "simulate":
        raise typer.BadParameter("--seed, --histories and --relative-error need --method simulate")
    values, swept, path = assignments(set_ or ()) | settings, ranges(sweep or ()), find_model(model)
    spec = with_overrides(load_model(path, workspace), values)
    if swept:
        _sweep(spec, swept, method, html, form)
    elif compare:
        _compare(spec, method, html, form)
    else:
        _solve_once(spec, method, rank, html, form)


def _solve_once(spec: ModelSpec, method: str | None, rank: bool, html: Path | None, form: Format) -> None:
    from plantrel.cli.model_output import print_result
    from plantrel.models.solve import solve, transient_curves

    ranking = None
    with progress_bar() as progress:
        if rank:
            from plantrel.models.ranking import rank as rank_risks

            ranking = rank_risks(spec, progress)
        result = solve(spec, method, progress)
    print_result(result, ranking, form)
    if html:
        from plantrel.reports.model_page import result_page

        _write(html, result_page(spec, result, transient_curves(spec, [result])[0], ranking))


def _compare(spec: ModelSpec, method: str | None, html: Path | None, form: Format) -> None:
    from plantrel.cli.model_output import print_comparison
    from plantrel.models.solve import compare_methods, transient_curves

    with progress_bar() as progress:
        results = compare_methods(spec, method, progress)
    print_comparison(results, form)
    if html:
        from plantrel.reports.model_page import comparison_page

        _write(html, comparison_page(spec, results, transient_curves(spec, results)))


def _sweep(
    spec: ModelSpec, swept: dict[str, list[object]], method: str | None, html: Path | None, form: Format
) -> None:
    from plantrel.cli.model_output import print_sweep
    from plantrel.models.sweep import sweep

    with progress_bar() as progress:
        points = sweep(spec, swept, method, progress)
    print_sweep(points, form)
    if html:
        from plantrel.reports.model_page import sweep_page

        _write(html, sweep_page(points))


def _write(path: Path, page: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, encoding="utf-8")
    say(f"Page: {path}")
