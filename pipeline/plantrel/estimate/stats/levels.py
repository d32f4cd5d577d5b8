"""A multi-state unit from its history: full output, up to two derated levels, and out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantrel.common.arrays import Floats
from plantrel.estimate.stats.unit_history import MINUTE_HOURS, UnitHistory

LEVELS = ("full", "light derating", "deep derating", "out")
_WHOLE = 1 - 1e-9


@dataclass(frozen=True)
class LevelRates:
    """The levels that the unit was at, highest first."""

    names: tuple[str, ...]
    output_shares: Floats
    """Of its capacity. A derated level stands at the mean of its hours, so that no energy is lost in the grouping."""
    hours: Floats
    moves: Floats
    """How often it went from the row's level to the column's."""

    @property
    def rates_per_hour(self) -> Floats:
        return np.asarray(self.moves / self.hours[:, None])


def level_rates(history: UnitHistory) -> LevelRates | None:
    """None if the size of some derating is unknown, or if the unit was inactive throughout.

    The history is closed into a ring by one move from its last level to its first. Every level is then entered as often
    as it is left, so the chain has no dead end and its long-run probabilities are the observed shares of time.
    """
    spells = history.spells
    if spells["lost_share"].has_nulls():
        return None
    # Full output fills the gaps: the history runs gap, spell, gap, …, spell, gap.
    edges = np.concatenate([[history.opens], spells.select("start", "end").to_numpy().ravel(), [history.closes]])
    hours, lost = np.diff(edges), np.zeros(2 * spells.height + 1)
    lost[1::2] = spells["lost_share"].to_numpy()
    hours[1::2] *= (spells["kind"] != "inactive").to_numpy()
    level = np.digitize(lost, [1e-12, 0.5, _WHOLE])
    # The minute between two records that were split at midnight is no return to full output.
    lasting = hours > 0
    lasting[::2] = hours[::2] > MINUTE_HOURS * 1.001
    if not lasting.any():
        return None
    visits = level[lasting]
    seen = np.unique(visits)
    moves = np.zeros((len(LEVELS), len(LEVELS)))
    np.add.at(moves, (visits, np.roll(visits, -1)), 1)
    np.fill_diagonal(moves, 0)
    hours_at = np.bincount(level, hours, len(LEVELS))[seen].astype(float)
    shares = 1 - np.bincount(level, hours * lost, len(LEVELS))[seen] / hours_at
    return LevelRates(tuple(LEVELS[each] for each in seen), shares.clip(0, 1), hours_at, moves[np.ix_(seen, seen)])
