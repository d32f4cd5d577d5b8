"""From power stations' outage records to reliability indices, station models, reports and maintenance plans.

The names here and in `plantrel.flows` are the public API. Each loads on first use, so that commands start quickly.
"""

from typing import TYPE_CHECKING

from plantrel.common.lazy import lazy_exports

if TYPE_CHECKING:
    from plantrel.api.answers import preview, save_answer
    from plantrel.api.core import DataWarning, check, classify_causes, indices, init
    from plantrel.api.models import solve
    from plantrel.api.planning import advise_spares, plan_overhauls, rank_causes, risk_outlook
    from plantrel.common.errors import PlantrelError
    from plantrel.estimate.stats.fits import fit_durations
    from plantrel.flows.running import run

__all__ = [
    "DataWarning",
    "PlantrelError",
    "advise_spares",
    "check",
    "classify_causes",
    "fit_durations",
    "indices",
    "init",
    "plan_overhauls",
    "preview",
    "rank_causes",
    "risk_outlook",
    "run",
    "save_answer",
    "solve",
]

__getattr__ = lazy_exports(
    __name__,
    {
        **dict.fromkeys(("DataWarning", "check", "classify_causes", "indices", "init"), "api.core"),
        **dict.fromkeys(("preview", "save_answer"), "api.answers"),
        "solve": "api.models",
        **dict.fromkeys(("advise_spares", "plan_overhauls", "rank_causes", "risk_outlook"), "api.planning"),
        "PlantrelError": "common.errors",
        "fit_durations": "estimate.stats.fits",
        "run": "flows.running",
    },
)


def __dir__() -> list[str]:
    return __all__
