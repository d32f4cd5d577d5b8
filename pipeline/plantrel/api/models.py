"""Solving model files. Heavy libraries are imported only when a model needs them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from plantrel.common.types import Location

if TYPE_CHECKING:
    from plantrel.modelfiles.log_rates import LogRates
    from plantrel.models.result import Result
    from plantrel.models.specs.common import ModelSpec


def solve(
    model: Location | Mapping[str, Any],
    method: Literal["exact", "stages", "approximate", "simulate"] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workspace: Location | None = None,
) -> Result:
    """Solve a model file, a shipped example by its name, or a dict with a model file's keys.

    `changes` sets values by their dotted paths, such as `{"units.G1.repair.mean": 24}`.
    """
    from plantrel.models.solve import solve as solve_spec
    from plantrel.models.sweep import with_overrides

    return solve_spec(with_overrides(load_model(model, workspace), changes or {}), method)


def load_model(model: Location | Mapping[str, Any], workspace: Location | None = None) -> ModelSpec:
    """The spec of a model file, a shipped example or a dict.

    Rates that a file asks for with `from_log` come from the store of `workspace`: by default the workspace that holds
    the file, or else the current one.
    """
    from plantrel.modelfiles.read import find_model, read_model
    from plantrel.models.specs.kinds import spec_from

    if isinstance(model, Mapping):
        return spec_from(model)
    path = find_model(Path(model))

    def rates() -> LogRates:
        from plantrel.workspace.planning import stored_rates

        around = (*path.resolve().parents, Path.cwd(), *Path.cwd().parents)
        found = (folder for folder in around if (folder / "plantrel.toml").is_file())
        return stored_rates(Path(workspace or next(found, Path.cwd())))

    return read_model(path, rates)
