"""From power stations' outage records to reliability indices, station models, reports and maintenance plans.

The names here and in `plantrel.flows` are the public API. Each loads on first use, so that commands start quickly.
"""

from typing import TYPE_CHECKING

from plantrel.common.lazy import lazy_exports

if TYPE_CHECKING:
    from plantrel.api.answers import preview, save_answer
    from plantrel.api.arguments import DataWarning
    from plantrel.api.causes import classify_causes
    from plantrel.api.fits import fit_durations
    from plantrel.api.logs import check, indices, outages, unit_timeline
    from plantrel.api.model_types import (
        Ageing,
        Block,
        Blocks,
        Cause,
        Chain,
        CommonCause,
        Duration,
        Erlang,
        Exponential,
        FailureMode,
        Fixed,
        Gamma,
        Limit,
        LoadShape,
        Lognormal,
        MaintenanceJob,
        Priority,
        Season,
        Simulation,
        Spares,
        Stages,
        Station,
        Transition,
        Unit,
        Weibull,
    )
    from plantrel.api.models import load_model, solve
    from plantrel.api.planning import advise_spares, plan_overhauls, rank_causes, risk_outlook
    from plantrel.api.results import Result
    from plantrel.api.station_model import fitted_model
    from plantrel.common.errors import PlantrelError
    from plantrel.flows.running import run
    from plantrel.workspace.create import init

    __version__: str

__all__ = [
    "Ageing",
    "Block",
    "Blocks",
    "Cause",
    "Chain",
    "CommonCause",
    "DataWarning",
    "Duration",
    "Erlang",
    "Exponential",
    "FailureMode",
    "Fixed",
    "Gamma",
    "Limit",
    "LoadShape",
    "Lognormal",
    "MaintenanceJob",
    "PlantrelError",
    "Priority",
    "Result",
    "Season",
    "Simulation",
    "Spares",
    "Stages",
    "Station",
    "Transition",
    "Unit",
    "Weibull",
    "advise_spares",
    "check",
    "classify_causes",
    "fit_durations",
    "fitted_model",
    "indices",
    "init",
    "load_model",
    "outages",
    "plan_overhauls",
    "preview",
    "rank_causes",
    "risk_outlook",
    "run",
    "save_answer",
    "solve",
    "unit_timeline",
]

_load = lazy_exports(
    __name__,
    {
        # Whatever is not named below is a part of a model.
        **dict.fromkeys(__all__, "api.model_types"),
        **dict.fromkeys(("preview", "save_answer"), "api.answers"),
        "DataWarning": "api.arguments",
        "classify_causes": "api.causes",
        "fit_durations": "api.fits",
        **dict.fromkeys(("check", "indices", "outages", "unit_timeline"), "api.logs"),
        **dict.fromkeys(("load_model", "solve"), "api.models"),
        **dict.fromkeys(("advise_spares", "plan_overhauls", "rank_causes", "risk_outlook"), "api.planning"),
        "Result": "api.results",
        "fitted_model": "api.station_model",
        "PlantrelError": "common.errors",
        "run": "flows.running",
        "init": "workspace.create",
    },
)

# Hidden from editors, which would otherwise take any misspelt name for an export.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            from importlib.metadata import version

            return version(__name__)
        found = _load(name)
        if not isinstance(found, type):
            from plantrel.api.arguments import checked

            found = checked(found)
        return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
