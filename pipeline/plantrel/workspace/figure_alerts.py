"""Alerts that a report's figures raise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from plantrel.common.digest import digest
from plantrel.common.formatting import number, percent
from plantrel.config.settings import Settings
from plantrel.schema.operations import Alert, FigureChange

# Each target's column, its name for people, and whether more is better.
_TARGETS = {
    "availability": ("availability", "availability", True),
    "equivalent_availability": ("equivalent_availability", "equivalent availability", True),
    "forced_outage_rate": ("for", "forced outage rate", False),
    "efor": ("efor", "EFOR", False),
}
_CHANGES_NAMED = 3


def missed_targets(stations: pl.DataFrame, settings: Settings, period: str) -> Iterator[Alert]:
    """`stations` has a row a station, with its units' pooled indices."""
    when = f"in {period}" if period else "over the whole window"
    for row in stations.iter_rows(named=True):
        station = row["station"]
        for key, (column, title, more_is_better) in _TARGETS.items():
            target, value = getattr(settings.station(station).targets, key), row[column]
            if target is not None and value is not None and (value < target if more_is_better else value > target):
                message = (
                    f"{station}: its units' {title} was {percent(value)} {when}, against a target of {percent(target)}."
                )
                yield Alert("missed_target", f"{station} {column} {period}".strip(), message, station)


def worsening_trends(units: Iterable[tuple[str, str, str]]) -> Iterator[Alert]:
    for station, unit, finding in units:
        name = f"{station} {unit}".strip()
        yield Alert("worsening_trend", name, f"{name} is getting worse. {finding}", station)


def changed_period(changes: Sequence[FigureChange], remedy: str) -> Alert:
    first = changes[0]
    named = "; ".join(
        f"{change.station} {change.unit} {change.figure.replace('_', ' ')} "
        f"from {number(change.before, 6)} to {number(change.after, 6)}".strip()
        for change in changes[:_CHANGES_NAMED]
    )
    more = f"; and {len(changes) - _CHANGES_NAMED} more" if len(changes) > _CHANGES_NAMED else ""
    message = f"{first.period} has changed since it was reported on {first.reported_at:%Y-%m-%d}: {named}{more}."
    return Alert("changed_period", f"{first.period} {digest(message)[:8]}", f"{message} {remedy}")
