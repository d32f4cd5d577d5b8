"""The model files in a workspace's `models/` folder, solved with the estimates of this run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from plantrel.contracts.callbacks import Mapper
from plantrel.contracts.errors import PlantrelError
from plantrel.contracts.specs.common import ModelSpec
from plantrel.ingest.log_rates import LogRates, log_rates_from
from plantrel.ingest.model_files import read_model
from plantrel.models.result import Result
from plantrel.models.solve import solve

MODELS_FOLDER = "models"


@dataclass(frozen=True)
class ModelFile:
    """A file with its model and then its result, or with the message that refuses it."""

    file: str
    spec: ModelSpec | None = None
    result: Result | None = None
    problem: str | None = None


def model_files(workspace: Path, units: pl.DataFrame, states: pl.DataFrame) -> list[ModelFile]:
    def estimates() -> LogRates:
        return log_rates_from(units.iter_rows(named=True), states.iter_rows(named=True))

    paths = sorted((workspace / MODELS_FOLDER).glob("*.toml"))
    return [_read(path, estimates) for path in paths if not path.name.startswith(".")]


def solved(model: ModelFile, map_batches: Mapper | None) -> ModelFile:
    """A model with a `[simulation]` table is simulated, and its batches go to `map_batches`."""
    if (spec := model.spec) is None:
        return model
    try:
        if "simulation" not in spec.model_fields_set:
            return ModelFile(model.file, spec, solve(spec))
        from plantrel.models.simulate.simulation import simulate

        result = simulate(spec, map_batches=map_batches)
        return ModelFile(model.file, spec, replace(result, kind=spec.kind, name=spec.name, time_unit=spec.time_unit))
    except PlantrelError as error:
        return _refused(model.file, error)


def _read(path: Path, estimates: Callable[[], LogRates]) -> ModelFile:
    file = f"{MODELS_FOLDER}/{path.name}"
    try:
        return ModelFile(file, read_model(path, estimates))
    except PlantrelError as error:
        return _refused(file, error)


def _refused(file: str, error: PlantrelError) -> ModelFile:
    """Named as in the workspace, so that a report does not carry the machine's paths."""
    other = Path(error.file or file).name
    error.file = file if other == Path(file).name else f"{file}: {other}"
    return ModelFile(file, problem=str(error))
