"""A running log: each row is a period in service, so the outages are the gaps between the rows."""

from __future__ import annotations

import polars as pl

from plantrel.common.questions import Choice
from plantrel.ingest.checks.evidence import Evidence, share_of
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.date_order import date_order
from plantrel.ingest.parse.durations import hours_of
from plantrel.ingest.parse.instants import read_instants
from plantrel.ingest.records.spans import read_time_columns
from plantrel.schema.findings import Rule

STILL_RUNNING = Rule("still-running", "note", "These periods in service have no end.", "They are counted as cancelled.")


def find_running_periods(evidence: Evidence) -> bool:
    """Whether rows run from a start to a stop of the unit, and not of an outage. If that is in doubt, ask."""
    mapping = evidence.mapping
    start, end = mapping.fields.get("start"), mapping.fields.get("end")
    if not start or not end or start.terms.has("event", "down") or mapping.is_given(start, end):
        return False
    meters = [
        each for each in mapping.free if each.terms.has("service") and each.terms.has("hours", "time", "duration")
    ]
    stops = end.terms.has("stop", "down") and not end.terms.has("end", "back")
    if not meters and not stops:
        return False
    rows = evidence.rows(stated=hours_of(evidence.texts(meters[0] if meters else None))).drop_nulls("end")
    is_metered = share_of(rows, (pl.col("stated") - pl.col("hours")).abs() <= 0.1) >= 0.8
    span = (pl.col("end").max() - pl.col("start").min()).dt.total_seconds() / 3600
    by_unit = rows.group_by("unit").agg(pl.len(), covered=pl.col("hours").sum() / span).filter(pl.col("len") > 2)
    fills_the_time = share_of(by_unit, pl.col("covered").is_between(0.5, 0.9999)) > 0.5
    is_likely = is_metered or (stops and start.terms.has("back"))
    if not is_metered and (is_likely or (stops and fills_the_time)):
        mapping.ask(
            "running-periods",
            f"Was the unit out, or in service, from {start.header!r} to {end.header!r}?",
            Choice("Out", {"rows": "outage"}),
            Choice("In service: the outages are the gaps", {"rows": "running_period"}),
            assumed=int(is_likely),
        )
    return is_likely


def convert_running_periods(context: TableContext) -> None:
    """Make each row the outage from its own end to the unit's next start. Its cause is why the unit stopped."""
    stamps, clock_only = read_time_columns(context)
    context.options = context.options.overlay({"date_order": date_order(stamps, context)})
    days = (
        context.text("start").zip_with(clock_only, context.text("end"))
        if isinstance(clock_only, pl.Series)
        else context.text("end")
    )
    context.cells = context.cells.with_columns(end=days)
    starts, ends = read_instants(context, "start"), read_instants(context, "end")
    ends = pl.select(pl.when(clock_only & (ends < starts)).then(ends + pl.duration(days=1)).otherwise(ends)).to_series()
    context.mark(STILL_RUNNING, days.is_null(), None, "cancelled", once=True)
    times = pl.DataFrame({"station": context.text("station"), "unit": context.text("unit"), "start": starts})
    restarts = times.select(pl.col("start").shift(-1).over("station", "unit", order_by="start")).to_series()
    stopped = ends.dt.strftime("%Y-%m-%dT%H:%M:%SZ").fill_null(days)
    outdated = ("start_time", "end_time", "timezone", "duration", "duration_minutes")
    context.cells = context.cells.with_columns(start=stopped, end=restarts).drop(outdated, strict=False)
