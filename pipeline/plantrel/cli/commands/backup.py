"""`plantrel backup`, `restore` and `verify`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantrel.cli.commands.run import WaitOption, Workspace
from plantrel.cli.output import say
from plantrel.common.formatting import count_text

if TYPE_CHECKING:
    from plantrel.store.integrity import Verification


def register(app: typer.Typer) -> None:
    for command in (backup, restore, verify):
        app.command()(command)


def backup(
    workspace: Workspace = Path(),
    target: Annotated[
        Path | None, typer.Argument(metavar="[TO]", help="A zip file, or a folder for one. By default the current one.")
    ] = None,
    wait: WaitOption = 600,
) -> None:
    """Write the workspace to one zip file. It is safe during `serve`."""
    from plantrel.workspace.backup import back_up

    made = back_up(workspace, target, wait, say)
    print(made.path)
    if made.variables:
        say(f"Secrets were left out. The backup's settings take them from {', '.join(made.variables)}.")
    _report(made.verification, "Backed up")


def restore(
    backup: Annotated[Path, typer.Argument(help="A file that `plantrel backup` wrote.")],
    workspace: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or the workspace to repair.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the store that is there, keeping a copy.")
    ] = False,
    wait: WaitOption = 600,
) -> None:
    """Bring back a workspace from a backup."""
    from plantrel.workspace.backup import restore as restore_backup

    _report(restore_backup(backup, workspace, replace, wait, say), "Restored")
    say("The next run loads whatever has arrived since, and brings the reports up to date.")


def verify(
    path: Annotated[Path, typer.Argument(metavar="[WORKSPACE|BACKUP]", help="What to check.")] = Path(),
    wait: WaitOption = 600,
) -> None:
    """Check that the store is readable, and that no original file is missing or altered."""
    from plantrel.workspace.backup import verify as verify_path

    _report(verify_path(path, wait, say), "Verified")


def _report(found: Verification, done: str) -> None:
    if found.store_opens:
        records, corrections = count_text(found.records, "record"), count_text(found.corrections, "correction")
        say(f"{done} {records}, {corrections} and {count_text(found.originals, 'original file')}.")
    if found.problems:
        say("\n".join([*found.problems, "`plantrel restore --replace` brings back what an earlier backup has."]))
        raise typer.Exit(1)
