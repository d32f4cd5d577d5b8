"""The one way to a source of any kind, with a time limit on every answer and no secret in any error."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import redact, split_url
from plantrel.config.secrets import resolve
from plantrel.config.sources import SourceSettings
from plantrel.workspace.sources.database import SCHEMES, list_database
from plantrel.workspace.sources.files import Listing
from plantrel.workspace.sources.local import list_local
from plantrel.workspace.sources.remote import list_remote

Item = TypeVar("Item")

_END = object()
_READ_AHEAD = 32


class SourceError(OSError):
    """A fault of a source, as opposed to one of the workspace's own disk. Another try may help."""


class StalledError(PlantrelError):
    """A source has stopped answering. Another try would only hold up the run again."""


def list_source(source: SourceSettings, workspace: Path, connections: ExitStack) -> Listing:
    """What the source holds now. Its files can be read until `connections` is closed."""
    location = resolve(source.url)
    url = split_url(location)
    if "://" not in location:
        return ask_source(source, lambda: list_local(location, workspace))
    if "/" in (url.password or "").partition("@")[2]:
        # Guessing where the host begins could send the password to the wrong one.
        remedy = "Write each @ in the password or the path as %40."
        raise PlantrelError("The URL can be read in two ways", file=source.label, rule="source", remedy=remedy)
    if source.query is not None or url.scheme.partition("+")[0] in SCHEMES:
        return list_database(source, location, workspace)
    return ask_source(source, lambda: list_remote(source, location, workspace, connections))


def ask_source(source: SourceSettings, produce: Callable[[], Iterable[Item]]) -> Iterator[Item]:
    """The items of `produce`, each of which must come within the source's time limit.

    They are made in a thread that can be left behind, since nothing can interrupt a read from a dead share.
    """
    items: queue.Queue[Any] = queue.Queue(_READ_AHEAD)
    abandoned = threading.Event()

    def work() -> None:
        try:
            for item in produce():
                items.put(item)
                if abandoned.is_set():
                    return
            items.put(_END)
        except Exception as error:
            items.put(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while (item := items.get(timeout=source.timeout_seconds)) is not _END:
            if isinstance(item, Exception):
                raise _without_secrets(item) from None
            yield item
    except queue.Empty:
        problem = f"The source gave no answer for {source.timeout_seconds:g} seconds"
        remedy = "Check the connection, or raise its `timeout_seconds`. What was loaded from it before still counts."
        raise StalledError(problem, file=source.label, rule="timeout", remedy=remedy) from None
    finally:
        abandoned.set()
        # This frees a thread that is waiting for room in the queue.
        with suppress(queue.Empty):
            for _ in range(_READ_AHEAD):
                items.get_nowait()


def _without_secrets(error: Exception) -> Exception:
    """Each storage library has errors of its own, and Prefect would log their text as it is."""
    if isinstance(error, PlantrelError):
        return error
    status = getattr(error, "status", None)
    said = f"the server answered HTTP {status}" if status else redact(str(error)) or type(error).__name__
    kind = next((each for each in (FileNotFoundError, PermissionError) if isinstance(error, each)), SourceError)
    return kind(said)
