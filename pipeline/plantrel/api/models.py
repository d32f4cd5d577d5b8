"""Solving models. Heavy libraries are imported only when a model needs them."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from plantrel.api.arguments import wrong_type
from plantrel.common.errors import PlantrelError
from plantrel.common.types import Location

if TYPE_CHECKING:
    from plantrel.api.results import Result
    from plantrel.modelfiles.log_rates import LogRates
    from plantrel.models.specs.common import ModelSpec


def solve(
    model: ModelSpec | Location | Mapping[str, Any],
    method: Literal["exact", "stages", "approximate", "simulate"] | None = None,
    *,
    changes: Mapping[str, Any] | None = None,
    workspace: Location | None = None,
) -> Result:
    """Solve a reliability model: a Markov chain, a station, a stock of spares or a block diagram.

    Args:
        model: A `Station`, `Chain`, `Spares` or `Blocks`; the path of a model file; the name of a shipped example such
            as `"kuttiady"`; or a dict with a model file's keys. Rates and times are in the model's `time_unit`, which
            is the hour by default.
        method: `"exact"` needs every duration to be exponential or Erlang. `"stages"` replaces other durations by
            exponential stages. `"approximate"` is for block diagrams only. `"simulate"` is sequential Monte Carlo.
            The default is `"exact"` where it applies, and otherwise `"stages"`.
        changes: Values to set before solving, by their dotted paths, such as `{"units.G1.repair.mean": 24}`.
        workspace: The workspace whose store gives the rates that a model file asks for with `from_log`. The default
            is the workspace that holds the file, or else the current one.

    Returns:
        The result. `steady` has the long-run availability, LOLP and failure frequency; `mttf` is the mean time to the
        first failure; `transient`, `mission` and `load` are filled if the model has `times`, `mission_time` or a load.
        Times and frequencies are in the model's time unit, probabilities are fractions, and an undefined figure is
        None, with the reason in `notes`. A simulation adds `standard_error`. `as_tree()` gives it all as plain dicts,
        and `to_pandas(name)` or `to_polars(name)` one table.

    Raises:
        PlantrelError: If the model cannot be read, has an unknown key or an impossible value, does not suit the
            method, or is past a limit of size.

    Example:
        >>> plantrel.solve("two-pumps", changes={"repair_crews": 2}).steady.lolp  # doctest: +SKIP

    The methods, their sources and their limits are in docs/models.md.
    """
    from plantrel.api.results import Result
    from plantrel.models.solve import solve as solve_spec
    from plantrel.models.sweep import with_overrides

    spec = with_overrides(load_model(model, workspace), changes or {})
    return Result.of(solve_spec(spec, method), spec)


def load_model(model: ModelSpec | Location | Mapping[str, Any], workspace: Location | None = None) -> ModelSpec:
    """Read a model file, a shipped example or a dict as a `Station`, `Chain`, `Spares` or `Blocks`.

    Rates that a file asks for with `from_log` come from the store of `workspace`: by default the workspace that holds
    the file, or else the current one.
    """
    from plantrel.modelfiles.read import find_model, read_model
    from plantrel.models.specs.common import ModelSpec
    from plantrel.models.specs.kinds import spec_from, tables_of

    if isinstance(model, ModelSpec):
        # Checked again, since pydantic's `model_copy` checks nothing.
        return spec_from(tables_of(model))
    if isinstance(model, Mapping):
        return spec_from(model)
    if not isinstance(model, str | PathLike):
        raise wrong_type("model", model, "a Station, Chain, Spares or Blocks, a model file, or an example's name")
    if Path(model, "plantrel.toml").is_file():
        remedy = "Give a model file, such as one in its reports/models/. In Python, `fitted_model` gives a station's."
        raise PlantrelError("This is a workspace, not a model", file=model, rule="unreadable", remedy=remedy)
    path = find_model(Path(model))

    def rates() -> LogRates:
        from plantrel.workspace.planning import stored_rates

        around = (*path.resolve().parents, Path.cwd(), *Path.cwd().parents)
        found = (folder for folder in around if (folder / "plantrel.toml").is_file())
        return stored_rates(Path(workspace or next(found, Path.cwd())))

    return read_model(path, rates)
