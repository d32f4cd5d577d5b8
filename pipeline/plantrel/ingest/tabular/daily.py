"""A table of what is out on each report's day. An outage in it ends when a later report no longer lists it."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from plantrel.config.reading import ReadOptions
from plantrel.ingest.parse.date_order import DECISION
from plantrel.ingest.parse.instants import instants_of
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import Mapping
from plantrel.ingest.tabular.time_columns import EXPECTED_ONLY, has_own_clock
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS

LAYOUT = "daily report"


def is_daily_report(mapping: Mapping) -> bool:
    """Whether the rows are those of one report's day, or list outages again on later days, with no firm end."""
    day, end = mapping.fields.get("reported_at"), mapping.fields.get("end")
    if not day or "start" not in mapping.fields or not mapping.wants("revision", "duration", "end_time"):
        return False
    foresees_ends = any(each.terms.has("expected") and each.terms.has("end", "back") for each in mapping.columns)
    if day.terms.has("latest", "message") or has_own_clock(day) or (end and not foresees_ends):
        return False
    if (end and end.header in mapping.given) or mapping.fields["start"].terms.has("expected"):
        return False
    outage = [name for name in ("station", "unit", "start", "start_time") if name in mapping.fields]
    rows = pl.DataFrame({name: mapping.fields[name].values for name in (*outage, "reported_at")})
    rows = rows.drop_nulls(["start", "reported_at"]).unique()
    return rows["reported_at"].n_unique() == 1 or rows.select(outage).is_duplicated().any()


def drop_expected_end(mapping: Mapping) -> None:
    if "end" in mapping.fields and mapping.fields["end"].terms.has("expected"):
        del mapping.fields["end"]
        mapping.findings = [each for each in mapping.findings if EXPECTED_ONLY.name not in each["rule"]]
    mapping.absent |= {"end"}


def add_report_listings(log: Log, fields: pl.DataFrame, source: Source, options: ReadOptions) -> Log:
    """Each report speaks for every station in the table, also on a day when one of them has nothing out."""
    if order := log.readings[0].decisions.get(DECISION):
        options = options.model_copy(update={"date_order": order[:3]})
    days = instants_of(fields.unique("reported_at"), "reported_at", source, options).drop_nulls()
    named = pl.concat(each.select("file", "station", "unit") for each in (log.records, log.listings))
    stations = named.drop_nulls("unit").unique("station", keep="first", maintain_order=True)
    reports = LISTINGS.conform(stations.join(days.to_frame("reported_at"), how="cross"))
    return replace(log, listings=LISTINGS.concat([log.listings, reports]))
