"""Fetching what planning and `from_log` need from a workspace's store and its `plans/` folder."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from plantrel.adequacy.fitting import StationFit
from plantrel.adequacy.level_shares import LikeUnits, pool_like_units
from plantrel.adequacy.risk_model import RiskModel, fit_risk_model
from plantrel.adequacy.station_log import build_station_log, unit_types
from plantrel.common.errors import PlantrelError
from plantrel.config.programme_files import read_programme
from plantrel.config.settings import Settings, load_settings
from plantrel.estimate.current_state import current_time, spells_from_now
from plantrel.estimate.history import cause_hours, failures, record_hours, spells_in
from plantrel.estimate.indices import unit_indices
from plantrel.estimate.states import state_rates
from plantrel.estimate.windows import Windows, unit_windows
from plantrel.modelfiles.log_rates import LogRates, log_rates_from
from plantrel.planning.cause_ranking import rank_forced_losses
from plantrel.planning.outlook import Outlook
from plantrel.planning.present_state import outlook_from_spells
from plantrel.planning.station_inputs import StationInputs, build_station_inputs
from plantrel.store.connection import Connection
from plantrel.store.snapshot import open_snapshot, snapshot_path

_MAX_LIKE_UNITS = 100


def read_like_units(
    con: Connection, settings: Settings, windows: Windows, states: pl.DataFrame | None = None
) -> LikeUnits | None:
    """From the whole workspace's windows, or an even sample of each type of unit. None if it has only one station.

    `states` are the `state_rates` of these windows, if they are at hand.
    """
    frame = windows.frame.filter(pl.col("start") < pl.col("end"))
    if frame["station"].n_unique() < 2:
        return None
    unit_type = pl.Series(unit_types(frame))
    is_sampled = (pl.int_range(pl.len()) % (pl.len() // _MAX_LIKE_UNITS + 1) == 0).over("like")
    sample = Windows(frame.with_columns(like=unit_type).filter(is_sampled).drop("like"))
    if states is None:
        states = state_rates(con, sample, settings.confidence)
    states = states.join(sample.frame, on="unit_id", how="semi", maintain_order="left")
    return pool_like_units(build_station_log(sample.frame, states, spells_in(con, sample)))


def station_risk_model(
    con: Connection, settings: Settings, fit: StationFit, windows: Windows, states: pl.DataFrame, spells: pl.DataFrame
) -> RiskModel:
    """One station's fitted model, as a report has it. Other stations are read only if it must borrow from them."""
    arguments = fit, windows.frame, states, spells, settings.station(windows.frame["station"][0])
    model = fit_risk_model(*arguments)
    if model.too_little_data:
        return fit_risk_model(*arguments, read_like_units(con, settings, unit_windows(con, settings)))
    return model


def station_inputs(
    settings: Settings,
    workspace: Path,
    windows: Windows,
    fit: StationFit | None,
    model: RiskModel | None,
    at: datetime | None = None,
) -> StationInputs:
    """From one station's windows and the models fitted over them, at the present or at `at`."""
    station = windows.frame["station"][0]
    saved = read_programme(workspace, settings, station)
    return build_station_inputs(
        windows, fit, model, saved, settings.timezone_of(station), at or current_time(settings, station)
    )


def station_outlook(con: Connection, settings: Settings, inputs: StationInputs) -> Outlook:
    return outlook_from_spells(inputs, spells_from_now(con, settings, inputs.windows, inputs.now))


def causes_to_attack(con: Connection, settings: Settings, windows: Windows) -> list[dict[str, Any]]:
    units = unit_indices(con, windows, settings.confidence)
    return rank_forced_losses(
        units, cause_hours(con, windows), record_hours(con, windows), failures(con, windows), settings.confidence
    )


def stored_rates(workspace: Path) -> LogRates:
    """The failure and repair rates in the store, with every correction made so far."""
    if snapshot_path(workspace) is None:
        remedy = "Run `plantrel run` there first, or name the workspace with `--workspace`."
        raise PlantrelError(f"no logs have been loaded in {workspace}", remedy=remedy)
    settings = load_settings(workspace)
    with open_snapshot(workspace) as con:
        windows = unit_windows(con, settings)
        units = unit_indices(con, windows, settings.confidence)
        states = state_rates(con, windows, settings.confidence)
    return log_rates_from(units.iter_rows(named=True), states.iter_rows(named=True))
