"""`plantrel dashboard`."""

from __future__ import annotations

import os
import threading
from pathlib import Path
from typing import Annotated

import typer

from plantrel.common.errors import PlantrelError


def dashboard(
    workspace: Annotated[Path, typer.Argument(help="The workspace's folder. It offers to make a new one.")] = Path(),
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token in PLANTREL_DASHBOARD_TOKEN.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name that people reach it by; needs the token.")
    ] = None,
    open_browser: Annotated[bool, typer.Option("--open", help="Open it in your browser.")] = False,
    create: Annotated[bool, typer.Option("--create", help="Make the workspace, if it is new, without asking.")] = False,
) -> None:
    """Serve the dashboard: add logs, see the figures, make reports and plan overhauls in a browser."""
    from plantrel.config.settings import SETTINGS_FILE
    from plantrel.dashboard.guard import TOKEN_VARIABLE, Access
    from plantrel.dashboard.serving import serve_dashboard
    from plantrel.workspace.create import init_workspace

    def announce(url: str) -> None:
        print(f"Dashboard: {url} (Ctrl-C stops it)", flush=True)
        if open_browser:
            import webbrowser

            # Some browsers do not return until they are closed.
            local = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
            threading.Thread(target=webbrowser.open, args=(local,), daemon=True).start()

    access = Access(host, os.environ.get(TOKEN_VARIABLE) or None, tuple(allow_host or ()))
    if not (workspace / SETTINGS_FILE).exists():
        if not (create or _agrees_to_make(workspace)):
            remedy = "Add --create to make one, or name the folder that has it."
            raise PlantrelError(f"There is no {SETTINGS_FILE} here", file=workspace, rule="workspace", remedy=remedy)
        init_workspace(workspace)
    serve_dashboard(workspace, access, port, announce)


def _agrees_to_make(workspace: Path) -> bool:
    try:
        return typer.confirm(f"There is no workspace at {workspace.resolve()}. Make one?", default=True, err=True)
    except typer.Abort:
        return False


def register(app: typer.Typer) -> None:
    app.command()(dashboard)
