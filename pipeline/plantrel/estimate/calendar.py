"""Windows cut into months, quarters or years of each station's own calendar."""

from __future__ import annotations

from datetime import datetime

import polars as pl

from plantrel.common.periods import Grain, Period, find_zone
from plantrel.config.settings import Settings
from plantrel.estimate.windows import Windows, with_mean_capacity
from plantrel.schema.columns import INSTANT

_PERIODS = pl.Schema({"timezone": pl.String(), "period": pl.String(), "period_start": INSTANT, "period_end": INSTANT})


def by_period(windows: Windows, settings: Settings, grain: Grain) -> pl.DataFrame:
    """A row for each unit and `period` in which it has time, in order."""
    spans = windows.frame.group_by("timezone").agg(pl.col("start").min(), pl.col("end").max())
    rows = [
        (timezone, period.label, *period.span(timezone))
        for timezone, start, end in spans.iter_rows()
        for period in _periods(start, end, timezone, grain, settings.fiscal_year_start_month)
    ]
    cut = (
        windows.frame.join(
            pl.DataFrame(rows, schema=_PERIODS, orient="row"), on="timezone", maintain_order="left_right"
        )
        .with_columns(start=pl.max_horizontal("start", "period_start"), end=pl.min_horizontal("end", "period_end"))
        .filter(pl.col("start") < pl.col("end"))
        .drop("period_start", "period_end")
    )
    return with_mean_capacity(cut, settings)


def _periods(start: datetime, end: datetime, timezone: str, grain: Grain, fiscal_start: int) -> list[Period]:
    periods = [Period.containing(start.astimezone(find_zone(timezone)).date(), grain, fiscal_start)]
    while periods[-1].span(timezone)[1] < end:
        periods.append(periods[-1].shifted(1))
    return periods
