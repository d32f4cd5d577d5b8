"""Spreading work over Dask. Workers get all that they need with each call, and only return results."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, partial
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.types import Mapper
from plantrel.config.operation import DaskSettings

Submit = Callable[[Callable[[], Any]], Any]
"""Starts a call on a worker and gives its future."""

_WORKERS_WAIT_SECONDS = 60
_CONNECT_SECONDS = 20


@contextmanager
def _plain_futures(client: Any) -> Iterator[Submit]:
    yield partial(client.submit, pure=False)


@contextmanager
def dask_mapper(
    settings: DaskSettings, submitter: Callable[[Any], AbstractContextManager[Submit]] = _plain_futures
) -> Iterator[Mapper]:
    """A `map` on the cluster of the settings, or the plain one if they name none.

    The cluster is reached at the first call, so a run with nothing to do starts none.
    """
    if not (settings.workers or settings.address):
        yield map
        return
    with ExitStack() as stack:

        @cache
        def connected() -> tuple[Any, Submit]:
            client = _client(settings, stack)
            return client, stack.enter_context(submitter(client))

        def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
            # Only a few results may wait for the one writer, or a large load would gather in memory.
            pending: deque[Any] = deque()
            for item in items:
                client, submit = connected()
                pending.append(submit(partial(function, item)))
                if len(pending) > sum(client.nthreads().values()):
                    yield _result(client, pending.popleft())
            while pending:
                yield _result(client, pending.popleft())

        yield mapper


def _result(client: Any, future: Any) -> Any:
    """Dask gives a lost worker's work to another, and would wait for ever if there were none."""
    from distributed import KilledWorker

    of_dask = getattr(future, "wrapped_future", future)
    try:
        while not of_dask.done():
            try:
                of_dask.exception(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                client.wait_for_workers(1, timeout=_WORKERS_WAIT_SECONDS)
        return future.result()
    except (KilledWorker, CancelledError, TimeoutError) as error:
        problem = f"Dask lost its workers or its scheduler ({type(error).__name__})"
        remedy = "See their logs and their memory, or remove [dask] from plantrel.toml."
        raise PlantrelError(problem, rule="dask", remedy=remedy) from None


def _client(settings: DaskSettings, stack: ExitStack) -> Any:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        remedy = "Install plantrel's `dask` extra, or remove [dask] from plantrel.toml."
        raise PlantrelError("Dask is not installed", rule="dask", remedy=remedy) from None
    try:
        cluster = settings.address or stack.enter_context(
            LocalCluster(
                n_workers=settings.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        client = stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False))
        client.wait_for_workers(1, timeout=_WORKERS_WAIT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        remedy = "Start the scheduler and its workers, or correct [dask] in plantrel.toml."
        raise PlantrelError(f"Dask cannot be used: {error}", rule="dask", remedy=remedy) from None
    return client
