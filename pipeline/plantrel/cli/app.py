"""The table of commands."""

from __future__ import annotations

from typing import Annotated

import typer

from plantrel.cli.commands import (
    attack,
    backup,
    check,
    classify,
    correct,
    dashboard,
    indices,
    init,
    outlook,
    plan,
    run,
    solve,
    spares,
    store,
    units,
)

app = typer.Typer(
    context_settings={"max_content_width": 120},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"plantrel {version('plantrel')}")
        raise typer.Exit


@app.callback()
def _plantrel(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From power stations' outage records to reliability indices, models, reports and maintenance plans."""


# In the order of `--help`: the way from a log to a plan, and then the care of a workspace.
for _module in (
    check,
    indices,
    classify,
    init,
    units,
    run,
    solve,
    plan,
    outlook,
    spares,
    attack,
    dashboard,
    correct,
    store,
    backup,
):
    _module.register(app)
