"""plantrel's side of each comparison: the calls that `plantrel solve` makes once it has read the model file."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from benchmarks import problems
from benchmarks.timing import Answers, Case, serve_case


def _solving(tables: Callable[[], problems.Tables], answers: Callable[[Any], Answers], method: str = "exact") -> Case:
    def describe() -> Callable[[], Answers]:
        from plantrel.models.solve import solve
        from plantrel.models.specs.kinds import spec_from

        spec = spec_from(tables())
        return lambda: answers(solve(spec, method))

    return describe


def _rts() -> problems.Tables:
    """The peers take the test system from gen-adequacy's own copy."""
    from plantrel.modelfiles.read import read_model

    return read_model(problems.EXAMPLES / "rts-79.toml").model_dump(include={"kind", "units", "load_mw"})


def _figures(result: Any, part: str, *keys: str) -> Answers:
    errors = result.standard_error and getattr(result.standard_error, part)
    return {key: (getattr(getattr(result, part), key), getattr(errors, key, 0.0)) for key in keys}


def _load_indices(result: Any) -> Answers:
    return _figures(result, "load", "lole_hours", "eens_mwh")


def _availabilities(result: Any) -> Answers:
    return {f"availability {place}": (result.transient[place].availability, 0.0) for place in problems.SHOWN_TIMES}


def _two_pumps() -> Callable[[], Answers]:
    from plantrel.models.simulate.simulation import simulate
    from plantrel.models.specs.kinds import spec_from

    spec = spec_from(problems.two_pumps() | {"simulation": {"histories": problems.PUMP_HISTORIES}})
    # The steady values and the MTTF come from further histories, which the peer does not simulate.
    return lambda: _figures(simulate(spec, long_run=False), "mission", "downtime")


CASES: dict[str, Case] = {
    "rts-exact": _solving(_rts, _load_indices),
    "rts-simulated": _solving(
        lambda: _rts() | {"simulation": {"histories": problems.RTS_YEARS["plantrel"]}},
        _load_indices,
        "simulate",
    ),
    "two-pumps": _two_pumps,
    "lz": _solving(problems.three_state_units, _availabilities),
    "chain-steady": _solving(problems.shared_crews, lambda result: _figures(result, "steady", "lolp")),
    "chain-times": _solving(
        lambda: problems.shared_crews() | {"times": problems.TIMES},
        lambda result: {"lolp": (result.transient[-1].lolp, 0.0)},
    ),
}

if __name__ == "__main__":
    serve_case(CASES)
