"""How large a chain may be, and the two ways in which a solver gives up."""

from __future__ import annotations

import math

from plantrel.common.errors import PlantrelError

MAX_STATES = 2_500_000
MAX_TRANSITIONS = 100_000_000


class TooLarge(PlantrelError):
    """The state space is past the limit."""


class NotSolved(PlantrelError):
    """A solver did not converge, or would not finish in a reasonable time."""


def check_size(states: float, transitions: float = 0, remedy: str = "Use `--method simulate`.") -> None:
    """Refuse a chain that is too large. Call it before building anything of that size."""
    for count, most, what in ((states, MAX_STATES, "states"), (transitions, MAX_TRANSITIONS, "transitions")):
        if count > most:
            found = f"{count:,.0f}" if count < 1e15 else f"about 1e{math.log10(count):.0f}"
            raise TooLarge(f"The model needs {found} {what}, past the limit of {most:,}", rule="limit", remedy=remedy)
