"""Reading model files into specs, and finding the shipped examples."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.strict import read_toml
from plantrel.config.load_files import read_load
from plantrel.modelfiles.log_rates import LogRates, with_log_rates
from plantrel.models.specs.common import HOURS_IN, ModelSpec
from plantrel.models.specs.kinds import spec_from

EXAMPLES = Path(__file__).parent.parent / "examples" / "models"


def read_model(path: Path, log_rates: LogRates | Callable[[], LogRates] | None = None) -> ModelSpec:
    """The model in a file, with its load read and its references to the logs turned into rates.

    A function for `log_rates` is called only if the model has such a reference.
    """
    tables: dict[str, Any] = read_toml(path)
    time_unit = tables.get("time_unit")
    unit_hours = next((hours for name, hours in HOURS_IN.items() if name == time_unit), 1.0)
    tables = with_log_rates(tables, log_rates, unit_hours, path)
    if tables.get("kind") == "station" and isinstance(load := tables.get("load"), str):
        if "load_mw" in tables:
            raise PlantrelError(
                "Give `load` or `load_mw`, not both", file=path, rule="wrong-value", remedy="Remove one."
            )
        tables["load_mw"] = read_load(path.parent / load)
    return spec_from(tables, path)


def examples() -> dict[str, Path]:
    """The model files that ship with plantrel, by name."""
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def find_model(given: Path) -> Path:
    """The file itself, or else the shipped example of that name."""
    shipped = examples()
    name = str(given).removesuffix(".toml").casefold()
    if given.exists() or (given.suffix and name not in shipped) or len(given.parts) > 1:
        return given
    if name in shipped and not given.suffix:
        return shipped[name]
    close = difflib.get_close_matches(name, shipped, n=1)
    remedy = f"Did you mean the example `{close[0]}`?" if close else "`plantrel solve --examples` lists the examples."
    raise PlantrelError("There is no such file", file=given, rule="unreadable", remedy=remedy)
