"""The figures of each period as they were reported, so that a later change can be told."""

from __future__ import annotations

from datetime import UTC, datetime

import polars as pl

from plantrel.schema.operations import FigureChange
from plantrel.store.connection import Connection, query
from plantrel.store.rows import insert

# Every other index of a unit follows from these.
FIGURES = (
    "period_hours",
    "failures",
    "forced_outage_hours",
    "scheduled_outage_hours",
    "reserve_shutdown_hours",
    "equivalent_forced_derated_hours",
    "equivalent_scheduled_derated_hours",
    "availability",
    "lost_mwh",
)
# Sums taken in another order differ in their last digits.
_TOLERANCE = 1e-9


def reported_periods(con: Connection) -> list[str]:
    return [label for (label,) in con.execute("SELECT DISTINCT period FROM kept.reported ORDER BY period").fetchall()]


def issue_count(con: Connection) -> int:
    return int(query(con, "SELECT count(DISTINCT (period, issue)) FROM kept.reported").item())


def changes_since_reported(con: Connection, period: str, unit_indices: pl.DataFrame) -> list[FigureChange]:
    """How `unit_indices` differ from the period's latest issue."""
    return _changes(con, period, latest_issue(con, period), unit_indices)


def changes_to_report(con: Connection, period: str, unit_indices: pl.DataFrame) -> list[FigureChange]:
    """What a report of these figures should say has changed. A reprint of an issue says what that issue said."""
    latest = latest_issue(con, period)
    return _changes(con, period, latest, unit_indices) or _changes(con, period, latest - 1, unit_indices)


def keep_figures(con: Connection, period: str, unit_indices: pl.DataFrame) -> bool:
    """Keep them as a new issue if they are one, and say whether they were."""
    latest = latest_issue(con, period)
    if latest and not _changes(con, period, latest, unit_indices):
        return False
    issue = {"period": pl.lit(period), "issue": pl.lit(latest + 1), "reported_at": pl.lit(datetime.now(UTC))}
    insert(con, "reported", _unpivot_figures(unit_indices).with_columns(**issue))
    return True


def latest_issue(con: Connection, period: str) -> int:
    return int(con.execute("SELECT max(issue) FROM kept.reported WHERE period = ?", [period]).fetchall()[0][0] or 0)


def _unpivot_figures(unit_indices: pl.DataFrame) -> pl.DataFrame:
    figures = unit_indices.select("unit_id", "station", "unit", pl.col(FIGURES).cast(pl.Float64))
    return figures.unpivot(FIGURES, index=["unit_id", "station", "unit"], variable_name="figure")


def _changes(con: Connection, period: str, issue: int, unit_indices: pl.DataFrame) -> list[FigureChange]:
    then = query(
        con, "FROM kept.reported WHERE period = $period AND issue = $issue", {"period": period, "issue": issue}
    )
    if then.is_empty():
        return []
    both = _unpivot_figures(unit_indices).join(
        then, on=["unit_id", "figure"], how="full", coalesce=True, suffix="_then"
    )
    before, after = pl.col("value_then"), pl.col("value")
    # A unit that has no hours in the period either way has not changed by coming or going.
    differs = (before.fill_null(0) - after.fill_null(0)).abs() > _TOLERANCE * before.abs().fill_null(1).clip(1)
    changed = (
        both.filter(differs)
        .sort("unit_id", pl.col("figure").cast(pl.Enum(FIGURES)))
        .select(
            "figure",
            station=pl.coalesce("station", "station_then"),
            unit=pl.coalesce("unit", "unit_then"),
            before=before,
            after=after,
        )
    )
    return [FigureChange(period, then["reported_at"][0], **row) for row in changed.to_dicts()]
