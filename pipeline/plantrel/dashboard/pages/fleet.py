"""The fleet: availability against target, what is out now, alerts, and how fresh the data is."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from plantrel.classify.taxonomy import UNCLASSIFIED
from plantrel.common.formatting import UNDEFINED, count_text, number, percent
from plantrel.common.names import station_key
from plantrel.common.periods import Period
from plantrel.common.types import Row
from plantrel.dashboard.pages.causes import count_teachable
from plantrel.dashboard.rendering import address, links, page
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Loaded
from plantrel.estimate.current_state import spells_from_now
from plantrel.estimate.indices import pool_indices
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, bars
from plantrel.reports.data.facts import HOURS_LOST
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Section, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.reports.sections.alerts import alert_notice, alert_section
from plantrel.reports.sections.first_screen import action_evidence, first_screen
from plantrel.reports.summary.summary import Summary
from plantrel.schema.operations import Alert, Run
from plantrel.store.connection import query
from plantrel.store.questions import open_questions
from plantrel.workspace.status import status

router = APIRouter()
_MAX_ROWS = 600
_MAX_BARS = 8
_FEW_ROWS = 12
_LAST_RECORDS = """
    SELECT unit_id, max(start) AS last_record_at
    FROM records WHERE status IN ('accepted', 'repaired') AND start <= now() GROUP BY unit_id"""


@dataclass(frozen=True)
class Fleet:
    name: str
    fleet: dict[str, Any]
    """The indices of all units together."""
    stations: list[dict[str, Any]]
    """Each station's indices, with its target, its units out now, and its last record and file."""
    out_now: list[dict[str, Any]]
    """The outages and deratings under way, the largest first."""
    alerts: tuple[Alert, ...]
    last_run: Run | None


def fleet_of(view: View, period: Period | None) -> Fleet:
    settings, windows = view.settings, view.scope().windows
    units, by_station = view.indices(None, period)
    whole = view.cached(("fleet", period), lambda _: pool_indices(units, "fleet", settings.confidence))
    standing = status(view.workspace)
    out = view.read(lambda con: spells_from_now(con, settings, windows)).filter("is_now", pl.col("kind") != "inactive")
    units_out = Counter(out.filter(pl.col("kind") != "derated")["station"])
    arrivals = {station_key(name): time for name, time in standing.last_arrivals.items()}
    of_units = view.cached("last records", lambda con: query(con, _LAST_RECORDS))
    last_records = windows.frame.join(of_units, on="unit_id").group_by("station").agg(pl.col("last_record_at").max())
    rows = by_station.with_columns(HOURS_LOST).join(last_records, on="station", how="left", maintain_order="left")
    stations = [
        row
        | {
            "target_availability": settings.station(row["station"]).targets.availability,
            "units_out_now": units_out[row["station"]],
            "last_file_at": arrivals.get(station_key(row["station"])),
        }
        for row in rows.iter_rows(named=True)
    ]
    return Fleet(
        settings.name,
        whole.with_columns(HOURS_LOST).row(0, named=True),
        stations,
        out.sort("lost_mw", descending=True, nulls_last=True, maintain_order=True).drop("is_now", "start").to_dicts(),
        standing.alerts,
        next(iter(standing.runs), None),
    )


@router.get("/")
def fleet_page(view: Loaded, period: str = "") -> Response:
    chosen = view.period(period)
    fleet, timezone = fleet_of(view, chosen), view.settings.timezone or "UTC"
    summary = for_the_browser(view.summary(None, chosen))
    blocks = [
        Section("", first_screen(summary, links(chosen), alert_notice(fleet.alerts)), "summary"),
        *action_evidence(summary, links(chosen)),
        Figures(_status_figures(fleet, timezone)),
        Section("Stations", _station_blocks(view, fleet, chosen), "stations"),
        Section("Out now", _out_now(view, fleet), "out-now"),
        *alert_section(fleet.alerts),
    ]
    whole = fleet.fleet
    size = [count_text(len(fleet.stations), "station"), count_text(view.scope().windows.frame.height, "unit")]
    span = words.span(whole["start"], whole["end"], timezone) if whole["period_hours"] else "no hours in this period"
    subtitle = " · ".join([*size, span])
    return page(
        "fleet",
        fleet.name,
        view=view,
        tab="fleet",
        subtitle=subtitle,
        blocks=blocks,
        period=chosen,
        next_steps=next_steps(view, summary),
    )


def for_the_browser(summary: Summary) -> Summary:
    """A report names the command for an action in brackets. Here there is a page for it."""
    tasks = (replace(each, task=each.task.partition(" (plantrel ")[0]) for each in summary.actions)
    return replace(summary, actions=tuple(tasks))


def next_steps(view: View, summary: Summary) -> dict[str, str]:
    """The address of each page that a first screen calls for, by its button's label."""
    review = summary.review
    steps = {"Make a report": address("/reports", period=review.period and review.period.label, station=review.station)}
    if view.cached("questions", open_questions):
        steps["Answer the open questions"] = "/data#files"
    if review.units["capacity_mw"].null_count():
        steps["Enter the capacities"] = "/setup/units"
    if (review.forced_causes["state"] == UNCLASSIFIED).any() and count_teachable(view):
        steps["Teach the unknown causes"] = "/causes"
    if review.assumptions:
        steps["Settle what is assumed"] = "/setup" if "window" in review.assumptions[0].rule else "/setup/units"
    return steps


def _status_figures(fleet: Fleet, timezone: str) -> list[Figure]:
    out = [row for row in fleet.out_now if row["kind"] != "derated"]
    details = [f"{len(fleet.out_now) - len(out):,} more derated"] if len(fleet.out_now) > len(out) else []
    details += [f"{words.whole(mw)} MW lost"] if (mw := sum(row["lost_mw"] or 0 for row in fleet.out_now)) else []
    record_at, file_at = (
        max(filter(None, (row[key] for row in fleet.stations)), default=None)
        for key in ("last_record_at", "last_file_at")
    )
    last_run = f"last run {_ago(fleet.last_run.started_at)}" if fleet.last_run else ""
    alerts = len(fleet.alerts)
    return [
        Figure(
            "Out now",
            count_text(len(out), "unit"),
            "; ".join(details) or ("none derated" if not out else ""),
            "#out-now",
        ),
        Figure("Alerts", f"{alerts or 'None'}", last_run, tone="warning" if alerts else "good"),
        Figure("Latest record", words.moment(record_at, timezone)[:10], f"last file came {_ago(file_at)}", "/data"),
    ]


def _ago(time: datetime | None) -> str:
    if time is None:
        return UNDEFINED
    for noun in ("day", "hour", "minute"):
        if count := max((datetime.now(UTC) - time) // timedelta(**{f"{noun}s": 1}), 0):
            return f"{count_text(count, noun)} ago"
    return "just now"


def _station_blocks(view: View, fleet: Fleet, period: Period | None) -> list[Block]:
    to, rows = links(period), fleet.stations
    key = "lost_mwh" if all(row["lost_mwh"] is not None for row in rows) else "hours_lost"
    worst = sorted(rows, key=lambda row: (not _misses_target(row), -(row[key] or 0)))
    is_many = len(rows) > _FEW_ROWS

    def day(row: Row, key: str) -> str:
        return words.moment(row[key], view.settings.timezone_of(row["station"]) or "UTC")[:10]

    columns = [
        Shown("Station", "station", words.station_name, "prose", href=lambda row: to.station(row["station"])),
        Shown("Units", "units"),
        Shown("Availability", _availability),
        Shown("Target", "target_availability", percent),
        Shown("Failures", "failures"),
        Shown("Energy lost (MWh)", "lost_mwh", words.whole),
        Shown("Out now", lambda row: Cell(str(row["units_out_now"]), tone="warning" if row["units_out_now"] else "")),
        Shown("Latest record", lambda row: day(row, "last_record_at"), align="name"),
        Shown("Last file", lambda row: day(row, "last_file_at"), align="name"),
        Shown("", lambda row: Cell("Outlook", href=address("/outlook", station=row["station"]))),
        Shown("", lambda row: Cell("Plan", href=address("/plan", station=row["station"]))),
    ]
    shown = worst[:_MAX_ROWS] if is_many else rows
    notes = [
        ("Those below their target come first, then those that lost most." if is_many else ""),
        ("Set a station's targets on the Setup page." if not words.any_of(rows, "target_availability") else ""),
        words.left_out(len(shown), len(rows), "stations", "/api/fleet has all"),
    ]
    table = tabulate("", shown, columns[: -2 if is_many else None], " ".join(filter(None, notes)), sortable=is_many)
    return [table, *_costliest_units(view, period, key)]


def _misses_target(row: Row) -> bool:
    return row["availability"] is not None and row["availability"] < (row["target_availability"] or 0)


def _availability(row: Row) -> Cell:
    if row["availability"] is None or row["target_availability"] is None:
        return Cell(percent(row["availability"]))
    return Cell(percent(row["availability"]), tone="error" if _misses_target(row) else "good")


def _costliest_units(view: View, period: Period | None, key: str) -> list[Block]:
    units = view.indices(None, period)[0].with_columns(HOURS_LOST).filter(pl.col(key) > 0)
    drawn = [
        Bar(_whose(row), row[key], words.whole(row[key]), links(period).unit(row["unit_id"]))
        for row in units.sort(key, descending=True, maintain_order=True).head(_MAX_BARS).iter_rows(named=True)
    ]
    axis = Axis("Energy lost (MWh)" if key == "lost_mwh" else "Hours lost")
    return [Chart("The units that lost most", bars(drawn, axis))] if drawn else []


def _whose(row: Row) -> str:
    return f"{words.station_name(row['station'])}, {words.unit_name(row['unit'])}"


def _out_now(view: View, fleet: Fleet) -> list[Block]:
    ends = "For a station whose window has ended, “now” is that end."
    if not fleet.out_now:
        return [Text(ends, "No unit is out or derated.", "good")]

    def cause(row: Row) -> Cell:
        title = view.taxonomy(row["station"]).title(row["state"]) if row["cause"] else ""
        return Cell(words.shorten(row["cause"], 90) or "None given", title, links().record(row["record_id"]))

    columns = [
        Shown("Unit", _whose, align="prose", href=lambda row: links().unit(row["unit_id"])),
        Shown("Lost (MW)", "lost_mw", number),
        Shown("Kind", "kind", align="name"),
        Shown("Since", lambda row: words.moment(row["since"], row["timezone"]), align="name"),
        Shown("Until", lambda row: words.moment(row["end"], row["timezone"]), align="name"),
        Shown("Cause", cause, align="prose"),
    ]
    shown = fleet.out_now[:_MAX_ROWS]
    note = f"{ends} " + words.left_out(len(shown), len(fleet.out_now), "units", "/api/fleet has all")
    return [tabulate("", shown, columns, note.strip(), sortable=len(shown) > _FEW_ROWS)]
