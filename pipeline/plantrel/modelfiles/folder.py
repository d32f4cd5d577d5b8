"""The model files in a workspace's `models/` folder, read with the estimates of this run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.modelfiles.log_rates import LogRates, log_rates_from
from plantrel.modelfiles.read import read_model
from plantrel.models.result import Result
from plantrel.models.specs.common import ModelSpec

MODELS_FOLDER = "models"


@dataclass(frozen=True)
class ModelFile:
    """A file with its model and then its result, or with the message that refuses it."""

    file: str
    spec: ModelSpec | None = None
    result: Result | None = None
    problem: str | None = None


def read_model_folder(workspace: Path, units: pl.DataFrame, states: pl.DataFrame) -> list[ModelFile]:
    def estimates() -> LogRates:
        return log_rates_from(units.iter_rows(named=True), states.iter_rows(named=True))

    paths = sorted((workspace / MODELS_FOLDER).glob("*.toml"))
    return [_read(path, estimates) for path in paths if not path.name.startswith(".")]


def _read(path: Path, estimates: Callable[[], LogRates]) -> ModelFile:
    file = f"{MODELS_FOLDER}/{path.name}"
    try:
        return ModelFile(file, read_model(path, estimates))
    except PlantrelError as error:
        return refuse_model(file, error)


def refuse_model(file: str, error: PlantrelError) -> ModelFile:
    """Named as in the workspace, so that a report does not carry the machine's paths."""
    other = Path(error.file or file).name
    error.file = file if other == Path(file).name else f"{file}: {other}"
    return ModelFile(file, problem=str(error))
