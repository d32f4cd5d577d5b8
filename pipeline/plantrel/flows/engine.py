"""What carries out a run's steps. This one calls them; `orchestration` makes each a Prefect task."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from plantrel.common.types import Mapper
from plantrel.config.operation import DaskSettings
from plantrel.flows.watchdog import Watchdog
from plantrel.schema.operations import Alert

Outcome = TypeVar("Outcome")

RETRY_DELAYS_SECONDS = (0.5, 2.0)


def worth_retrying(error: object) -> bool:
    """A fault of the disk or the network may pass. Refused input and a missing permission will not."""
    return isinstance(error, OSError) and not isinstance(error, PermissionError)


def with_retries(work: Callable[[], Outcome]) -> Outcome:
    for delay in RETRY_DELAYS_SECONDS:
        try:
            return work()
        except OSError as error:
            if not worth_retrying(error):
                raise
        time.sleep(delay)
    return work()


class Engine:
    def __init__(self, watchdog: Watchdog | None = None) -> None:
        self.watchdog = watchdog

    def check(self) -> None:
        """Raise if the run has been interrupted or is out of time."""
        if self.watchdog:
            self.watchdog.check()

    def step(self, name: str, work: Callable[[], Outcome], *, retry: bool = True) -> Outcome:
        """Take one step of a run. Set `retry` to False for a step that cannot be taken again on its own."""
        self.check()
        return with_retries(work) if retry else work()

    def fan_out(self, dask: DaskSettings) -> AbstractContextManager[Mapper]:
        from plantrel.flows.cluster import dask_mapper

        return dask_mapper(dask)

    def channels(self) -> dict[str, Callable[[list[Alert]], None]]:
        """Where alerts go besides the webhook and email."""
        return {}
