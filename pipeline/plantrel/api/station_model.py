"""The station model fitted from logs, as an object to change and solve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from plantrel.api.arguments import warn
from plantrel.api.logs import DateOrder, log_options
from plantrel.api.open_logs import open_logs
from plantrel.api.planning import fit_station
from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Moment
from plantrel.common.types import Location
from plantrel.models.specs.station import StationSpec
from plantrel.workspace.planning import station_inputs

if TYPE_CHECKING:
    from plantrel.api.logs import Frame, Logs


def fitted_model(
    logs: Logs,
    station: str | None = None,
    *,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: DateOrder | None = None,
    taxonomy: str | None = None,
    settings: Location | Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Location | Frame | None = None,
) -> StationSpec:
    """Fit the station model that reports and plans use, as a `Station` to change and solve.

    docs/station-risk.md gives the method. The other arguments are those of `indices`.

    Args:
        station: The station's name. Optional if it is the only one, or the only one with a programme.

    Returns:
        Multi-state units under a common stress, in hours. The demand is the settings', or else the whole capacity.
        A workspace's model also has the jobs and the demand of the station's programme in `plans/`.

    Warns:
        DataWarning: If no demand is set, the logs are too short to give a risk, or a capacity is assumed.
    """
    with open_logs(logs, **log_options(locals())) as read:
        windows, fit, model = fit_station(read.con, read.settings, read.windows, read.workspace, station)
    if model is None:
        raise PlantrelError("The station has no hours in the window", rule="window", remedy="Check `start` and `end`.")
    # Without capacities there is nothing to plan, but a model that counts units can still be solved.
    spec = model.spec
    if read.workspace and model.has_capacities:
        spec = station_inputs(read.settings, read.workspace, windows, fit, model).spec
    own = read.settings.station(windows.frame["station"][0])
    if own.demand_mw is None and own.required_units is None:
        warn("No demand is set, so the model is up only at its full output. Set one with `.replace(demand_mw=…)`.")
    if model.too_little_data:
        warn(f"Not enough data: {model.too_little_data}. The true risk may be many times this model's.")
    for note in model.notes:
        warn(note)
    return spec
