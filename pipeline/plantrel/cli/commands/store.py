"""`plantrel sql`, `export` and `withdraw`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, print_rows, say

WorkspaceOption = Annotated[Path, typer.Option("--workspace", "-w", help="The folder that has plantrel.toml.")]
NEXT_RUN = "The next run brings the reports up to date."


def register(app: typer.Typer) -> None:
    for command in (sql, export, withdraw):
        app.command()(command)


def sql(
    query: Annotated[str, typer.Argument(help='Such as "SELECT * FROM units"; "SHOW TABLES" lists the views.')],
    workspace: WorkspaceOption = Path(),
    form: FormatOption = Format.TABLE,
) -> None:
    """Query the store with your own SQL. It reads a snapshot, so it can neither block nor change anything."""
    from plantrel.store.queries import run_sql

    rows = run_sql(workspace, query).to_dicts()
    print_rows(rows, form)
    if not rows:
        say("No rows.")


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Write each view of the store as a Parquet file."""
    from plantrel.store.queries import export_parquet

    for path in export_parquet(workspace, folder):
        print(path)


def withdraw(
    file: Annotated[str, typer.Argument(help="Its name, as the report lists it.")],
    reason: Annotated[str, typer.Option(help="Why; it is kept with the file.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Count a withdrawn file again.")] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Stop counting a file's records. Moving the file away does not."""
    from plantrel.workspace import editing

    for version in editing.reinstate(workspace, file) if undo else editing.withdraw(workspace, file, reason):
        say(f"{version.file}: {version.state}, {version.records:,} records.")
    say(NEXT_RUN)
