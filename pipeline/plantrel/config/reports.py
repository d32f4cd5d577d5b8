"""The `[reports]` table of `plantrel.toml`: prices, benchmarks and how files are written."""

from __future__ import annotations

from pydantic import Field

from plantrel.common.strict import Strict
from plantrel.common.unit_types import UnitType
from plantrel.config.values import Share


class Benchmark(Strict):
    """The average forced outage rates of a class of units, as fractions."""

    name: str = Field(min_length=1)
    type: UnitType | None = None
    """The unit type that it is for. Without one it is for every unit."""
    from_mw: float | None = Field(None, ge=0)
    """It is for units of at least this capacity."""
    below_mw: float | None = Field(None, gt=0)
    """It is for units below this capacity."""
    forced_outage_rate: Share | None = Field(None, alias="for")
    efor: Share | None = None
    eford: Share | None = None
    years: str = ""
    source: str = ""
    """Who published it, and any caveat. It is shown wherever the benchmark is."""


class ReportSettings(Strict):
    energy_price_per_mwh: float | None = Field(None, ge=0, le=1e15)
    """What a lost megawatt-hour is worth. A price in a station's file in `plans/` takes its place there."""
    currency: str = Field("", max_length=20)
    """A label; nothing is converted."""
    pdf_appendix: bool = False
    """Whether each station's PDF goes on to the engineering appendix, the log rows and the findings."""
    csv_byte_order_mark: bool = False
    """Whether CSV tables begin with the mark that Excel needs to show accents."""
    benchmarks: tuple[Benchmark, ...] = ()
    """Your own class averages. The first that fits a unit is used, before NERC's."""
