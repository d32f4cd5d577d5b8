"""Settings for unattended running."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from plantrel.common.periods import Grain
from plantrel.common.strict import Strict
from plantrel.config.notification import AlertSettings, EmailSettings
from plantrel.config.sources import Source, SourceSettings, as_table

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def interval(timing: str) -> timedelta | None:
    """The interval that `15m` stands for; None for a cron line."""
    found = re.fullmatch(r"([1-9]\d{0,4}) ?([smhd])", timing)
    return timedelta(seconds=int(found[1]) * _SECONDS[found[2]]) if found else None


def _check_timing(text: str) -> str:
    if interval(text) is None:
        from cronsim import CronSim, CronSimError

        try:
            CronSim(text if len(text.split()) == 5 else "", datetime.now())
        except CronSimError:
            raise ValueError('it should be an interval such as "15m", or a cron line such as "0 6 2 * *"') from None
    return text


Timing = Annotated[str, AfterValidator(_check_timing)]


class ScheduleSettings(Strict):
    """When `serve` runs. A timing is an interval (`30s`, `15m`, `6h`, `1d`) or a cron line in the workspace's zone."""

    ingest: Timing = "15m"
    """When to look for new files and bring the main report up to date."""
    report: Timing = "0 6 2 * *"
    """When to write the periodic reports that are due."""
    periods: tuple[Grain, ...] = ("month",)
    """Which periods get a report once they have ended."""


class DaskSettings(Strict):
    """Where to spread the work. With neither key it stays in one process."""

    workers: int | None = Field(None, ge=1, le=256)
    """The processes of a cluster on this machine, started for each run."""
    address: str | None = Field(None, min_length=1)
    """A running scheduler, such as `tcp://127.0.0.1:8786`."""

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.workers and self.address:
            raise ValueError("give `workers` or `address`, not both")
        return self


class OperationSettings(Strict):
    """The top-level keys of `plantrel.toml` that say where files come from and when runs happen."""

    sources: tuple[Source, ...] = Field(default=("raw_data",), repr=False)
    """Folders, globs, URLs or databases, each as text or as a table. Relative paths are in the workspace."""
    settle_seconds: float = Field(default=1, ge=0, le=86400)
    """How long a file must stay unchanged before it is taken as completely copied."""
    run_timeout_minutes: float = Field(default=120, gt=0, le=10080)
    """How long a run may take before it is ended as failed."""
    keep_replaced_days: float | None = Field(default=None, ge=0, le=36500)
    """How long to keep the original of a replaced file that no report rests on. By default it is kept for good."""
    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()
    email: EmailSettings | None = None
    dask: DaskSettings = DaskSettings()

    @property
    def source_tables(self) -> tuple[SourceSettings, ...]:
        """Every source as a table, however it was written."""
        return tuple(map(as_table, self.sources))
