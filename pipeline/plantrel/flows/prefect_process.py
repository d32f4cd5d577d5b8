"""The process of the workspace's own Prefect server. With a port as its argument it also has schedules and the UI.

It prints its address at once, and runs until its standard input closes: so it ends with its parent, even a killed one.
"""

from __future__ import annotations

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from plantrel.store.atomic import move_durably

_LOOPBACK = "127.0.0.1"
_DATABASE = Path("prefect.db")
_MADE_BY = Path("database-version")
_HISTORY_DAYS = 30


def main(port: int | None) -> None:
    listener = socket.create_server((_LOOPBACK, port or 0))
    address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
    print(f"{address}/api", flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.environ.update(_settings(address, serving=port is not None))
    # The server of a killed run may still be closing the same database.
    with FileLock("server.lock"):
        _check_database()
        _serve(listener)


def _check_database() -> None:
    """On a damaged database Prefect would start, and then answer 503 to a minute of retries."""
    if _DATABASE.exists() and _MADE_BY.exists():
        try:
            with closing(sqlite3.connect(_DATABASE)) as database:
                database.execute("SELECT count(*) FROM flow_run")
        except sqlite3.DatabaseError as error:
            sys.exit(f"{_DATABASE} is damaged: {error}")


def _serve(listener: socket.socket) -> None:
    # Start-up makes millions of objects that all stay; looking among them for garbage takes a quarter of its time.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    _prepare_database()
    app = create_app()
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[_LOOPBACK, "localhost"])
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
    gc.freeze()
    gc.enable()

    def stop_with_parent() -> None:
        sys.stdin.read()
        server.should_exit = True

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([listener])
    # Taking those objects apart one by one would keep the parent waiting for another second.
    os._exit(0 if server.started else 1)


def _prepare_database() -> None:
    """Prefect needs seven seconds to make an empty database, so the user's cache keeps one for the next workspace."""
    prefect = version("prefect")
    if _MADE_BY.exists() and _DATABASE.exists():
        if _MADE_BY.read_text() != prefect:
            _migrate()
            _MADE_BY.write_text(prefect)
        return
    # One that was never finished is of no use.
    for part in (_MADE_BY, *Path().glob(f"{_DATABASE}*")):
        part.unlink(missing_ok=True)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "plantrel")  # noqa: PTH111
    empty = cache / f"empty-prefect-{prefect}.db"
    try:
        shutil.copyfile(empty, _DATABASE)
    except OSError:
        _migrate()
        with suppress(OSError, sqlite3.Error):
            cache.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(_DATABASE)) as database:
                database.execute("VACUUM INTO ?", [str(draft := cache / f".draft-{os.getpid()}")])
            move_durably(draft, empty)
    _MADE_BY.write_text(prefect)


def _migrate() -> None:
    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())


def _settings(address: str, serving: bool) -> dict[str, str]:
    return {
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "PREFECT_SERVER_UI_ENABLED": str(serving),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path("ui").absolute()),
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(serving),
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(serving),
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(_HISTORY_DAYS * 86400),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{_DATABASE}",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(serving),
        # Prefect lets any web page call its API by default, and that API can make a served run do anything.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
        "PREFECT_SERVER_API_CSRF_PROTECTION_ENABLED": str(serving),
    }


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else None)
