"""`plantrel init`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import say


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make it.")],
    example: Annotated[bool, typer.Option("--example", help="Fill it with the logs of two hydro stations.")] = False,
) -> None:
    """Make a workspace: plantrel.toml, raw_data/ and reports/."""
    from plantrel.workspace.create import init_workspace

    for path in init_workspace(folder, example):
        say(f"Wrote {path}")
    first = "Next" if example else f"Put your logs in {folder / 'raw_data'}, then"
    say(f"{first}: plantrel run {shlex.quote(str(folder))}")
