"""Serving the dashboard until it is told to stop."""

from __future__ import annotations

import signal
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from plantrel.common.errors import PlantrelError
from plantrel.config.settings import load_settings
from plantrel.dashboard.guard import Access

# A plan that is being edited is all in its address.
_MAX_REQUEST_HEAD_BYTES = 2**19


def serve_dashboard(workspace: Path, access: Access, port: int, tell: Callable[[str], None]) -> None:
    """`tell` gets the address. Port 0 takes any that is free."""
    load_settings(workspace)
    is_version_6 = ":" in access.host
    try:
        listener = socket.create_server((access.host, port), family=socket.AF_INET6 if is_version_6 else socket.AF_INET)
    except OSError as error:
        problem = f"Port {port} of {access.host} cannot be used: {error.strerror}"
        raise PlantrelError(problem, rule="port", remedy="Choose another with --port, or check --host.") from None
    with listener:
        url = f"http://{f'[{access.host}]' if is_version_6 else access.host}:{listener.getsockname()[1]}/"
        _serve(workspace.resolve(), access, listener, lambda: tell(url))


def _serve(folder: Path, access: Access, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    import uvicorn

    from plantrel.dashboard.app import create_app
    from plantrel.dashboard.warming import kept_warm
    from plantrel.dashboard.workspace import Workspace

    workspace = Workspace(folder)
    config = uvicorn.Config(
        create_app(workspace, access),
        log_level="warning",
        http="h11",
        ws="none",
        lifespan="off",
        server_header=False,
        timeout_graceful_shutdown=5,
        h11_max_incomplete_event_size=_MAX_REQUEST_HEAD_BYTES,
    )
    # Uvicorn raises a signal again once it has stopped for it, and by default SIGTERM would skip the tidying up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), closing(workspace), kept_warm(workspace):
        on_ready()
        uvicorn.Server(config).run([listener])
