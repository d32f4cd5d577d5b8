"""Fitting distributions to durations, as numbers or as time differences."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from plantrel.api.arguments import wrong_type
from plantrel.common.arrays import Floats
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.common.types import Row
from plantrel.estimate.stats import fits
from plantrel.reports.display import Displayed, View

if TYPE_CHECKING:
    from plantrel.reports.document import Chart

Durations = ArrayLike | Iterable[float] | Iterable[timedelta]


@dataclass(frozen=True, repr=False)
class DurationFit(Displayed, fits.DurationFit):
    """The distributions fitted to some durations, the best first."""

    def _view(self) -> View:
        if self.too_few:
            verdict = f"Only the exponential is fitted: a choice takes {fits.MIN_TO_CHOOSE} complete times that differ."
        else:
            outcome = "passes" if self.fits else "fails"
            verdict = f"The {self.distribution.family} has the lowest AICc, and {outcome} the Anderson–Darling test."
        title = f"Fits to {count_text(self.complete, 'complete time')} and {self.censored:,} censored"
        return View(title, "candidates", notes=[verdict])

    def _tables(self) -> dict[str, list[Row]]:
        candidates: list[Row] = [
            {key: getattr(each.distribution, key) for key in ("family", "shape", "scale", "mean", "sd")}
            | {"log_likelihood": each.log_likelihood, "aicc": each.aicc}
            for each in self.candidates
        ]
        points = zip(self.plotted_times, self.plotted_shares, strict=True)
        return {"candidates": candidates, "observed": [{"time": time, "share_ended": share} for time, share in points]}

    def _charts(self) -> Sequence[Chart]:
        from plantrel.reports.diagnostics.fits import probability_plot

        return [replace(chart, title="", note="") for chart in probability_plot(self, "Duration", "Share ended")]


def fit_durations(complete: Durations, censored: Durations = ()) -> DurationFit:
    """Fit exponential, Weibull, lognormal and gamma distributions by maximum likelihood, and choose by AICc.

    The choice is tested by Anderson–Darling, with Stephens's critical values for fitted parameters.

    Args:
        complete: Durations that ended, all above zero: numbers in any one unit of time, or time differences, which
            are taken as hours. With fewer than 8, only the exponential is fitted.
        censored: Durations known only to be at least this long, in the same unit.

    Returns:
        A `DurationFit`: the chosen `distribution` (also called `law`) with its `family`, `shape`, `scale`, `mean` and
        `sd`; all the `candidates`, best first; and `fits`, which says whether the choice passes the test at 5 %.

    Raises:
        PlantrelError: If no duration is complete, or one is empty or not above zero.
    """
    return DurationFit(**vars(fits.fit_durations(_as_numbers("complete", complete), _as_numbers("censored", censored))))


def _as_numbers(key: str, durations: Any) -> Floats:
    refusal = wrong_type(key, durations, "a list or a series of numbers, or of time differences such as end - start")
    try:
        values = np.asarray(durations if hasattr(durations, "__len__") else list(durations))
        if values.dtype == object and any(isinstance(each, timedelta) for each in values.flat):
            values = np.array([np.nan if each is None else each / timedelta(hours=1) for each in values], float)
        if values.ndim != 1 or values.dtype.kind == "M":
            raise refusal
        numbers: Floats = (values / np.timedelta64(1, "h") if values.dtype.kind == "m" else values).astype(float)
    except (TypeError, ValueError):
        raise refusal from None
    if empty := int(np.isnan(numbers).sum()):
        remedy = "Drop them. For an outage that has not ended, give its length so far in `censored`."
        raise PlantrelError(f"`{key}` has {count_text(empty, 'empty value')}", rule="wrong-value", remedy=remedy)
    return numbers
