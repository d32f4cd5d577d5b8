"""Bringing units' timelines up to date, a batch of units at a time so that memory does not grow with the fleet."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from plantrel.common.names import natural_order, station_key, unit_id
from plantrel.config.settings import Settings
from plantrel.schema.records import CLASSIFIED, LISTINGS
from plantrel.store.connection import Connection, query
from plantrel.store.files import file_versions
from plantrel.store.partitions import deal_out, read_batch
from plantrel.store.rows import distinct, insert, unit_id_frame
from plantrel.timeline.build import Timeline, build_timeline
from plantrel.timeline.identity import configured_units, with_unit_ids
from plantrel.timeline.plants import WHOLE_PLANT
from plantrel.timeline.reconcile import REVISED_ELSEWHERE

BATCH_RECORDS = 400_000
_SETTLED = ("station", "unit", "end", "status")


def all_units(con: Connection, settings: Settings) -> set[str]:
    return {*configured_units(settings)["unit_id"], *distinct(con, "SELECT unit_id FROM kept.units")}


def overdue_units(con: Connection) -> set[str]:
    """Units with an open record that may now count as forgotten, because a booked outage has since ended."""
    return distinct(con, "SELECT unit_id FROM kept.units WHERE rebuild_at <= now()")


def rebuild(con: Connection, units: set[str], settings: Settings, progress: Callable[[float], None]) -> int:
    """Replace all that is derived for `units`, and say how many units that came to."""
    spellings = _station_spellings(con)
    units = units | _misspelt_units(con, spellings)
    # A daily report speaks for its whole station: it ends the outages of the units that it no longer lists.
    reported_daily = distinct(con, "SELECT DISTINCT unit_id FROM kept.listings WHERE reported_at IS NOT NULL")
    units |= _of_same_stations(reported_daily, units)
    linked = _linked_units(con) if units else set()
    units |= linked
    batches = list(_batches(con, units, linked))
    # A small load compares spells with those stored, and writes only what differs; a large one starts afresh.
    afresh = len(batches) > 1
    for table in ("units", "deratings", "settled_records", "findings", *(["spells"] if afresh else [])):
        query(con, f"DELETE FROM kept.{table} WHERE unit_id IN (FROM stale)", stale=unit_id_frame(units))
    with closing(_records_of(con, batches)) as records:
        for done, batch in enumerate(batches, start=1):
            listings = _listings_of(con, {*batch, *_of_same_stations(reported_daily, batch)})
            spells = _build(con, batch, next(records), listings, settings, spellings)
            insert(con, "spells", spells if afresh else _keep_unchanged_spells(con, batch, spells))
            progress(done / len(batches))
    return len(units)


def _linked_units(con: Connection) -> set[str]:
    """The units whose timelines depend on other units' records, or did at the last load. They are built together."""
    sql = f"""
        SELECT unnest(list(DISTINCT unit_id)) FROM kept.unsettled_records WHERE is_message
        GROUP BY outage_id HAVING count(DISTINCT unit_id) > 1
        UNION SELECT unit_id FROM kept.unsettled_records WHERE relisted AND "end" IS NULL
        UNION SELECT unit_id FROM kept.listings WHERE series IS NOT NULL
        UNION SELECT unit_id FROM kept.findings WHERE rule IN ('{REVISED_ELSEWHERE.name}', '{WHOLE_PLANT.name}')"""
    known = con.execute(
        "SELECT DISTINCT unit_id, station FROM kept.unsettled_records WHERE unit_id NOT NULL"
    ).fetchall()
    plants = {unit for unit, station in known if unit == unit_id(station, station)}
    of_plants = _of_same_stations({unit for unit, _ in known} - plants, plants)
    return distinct(con, sql) | of_plants | _of_same_stations(plants, of_plants)


def _station_of(unit: str) -> str:
    return re.split(r"(?<!/)(?://)*/(?!/)", unit)[0]


def _of_same_stations(units: set[str], others: Iterable[str]) -> set[str]:
    stations = set(map(_station_of, others)) if units else set()
    return {unit for unit in units if _station_of(unit) in stations}


def _station_spellings(con: Connection) -> dict[str, str]:
    """Each station as the first file by name spells it, whatever the order in which the files came."""
    loaded = [version for version in file_versions(con) if version.state == "loaded"]
    loaded.sort(key=lambda version: (natural_order(version.file), version.file), reverse=True)
    return {station_key(station): station for version in loaded for station in version.stations}


def _misspelt_units(con: Connection, spellings: Mapping[str, str]) -> set[str]:
    units = con.execute("SELECT unit_id, station FROM kept.units").fetchall()
    return {unit for unit, station in units if spellings.get(station_key(station), station) != station}


def _batches(con: Connection, units: set[str], linked: set[str]) -> Iterator[list[str]]:
    sizes = dict(con.execute("SELECT unit_id, count(*) FROM kept.read_records GROUP BY unit_id").fetchall())
    batch = sorted(linked)
    records = sum(sizes.get(unit, 0) for unit in linked)
    for unit in sorted(units - linked):
        if batch and records + sizes.get(unit, 0) > BATCH_RECORDS:
            yield batch
            batch, records = [], 0
        batch.append(unit)
        records += sizes.get(unit, 0)
    if batch:
        yield batch


def _records_of(con: Connection, batches: list[list[str]]) -> Generator[pl.DataFrame]:
    """Each batch's records. Several batches are dealt out to files in one pass: a pass for each would be quadratic."""
    sql = "SELECT * EXCLUDE (raw, rule) FROM kept.unsettled_records"
    if len(batches) == 1:
        wanted = pl.DataFrame({"unit_id": batches[0]})
        yield CLASSIFIED.conform(query(con, f"{sql} JOIN wanted USING (unit_id)", wanted=wanted)).drop("raw")
        return
    folder = Path(query(con, "SELECT current_setting('temp_directory')").item(), "batches")
    folder.mkdir(parents=True)
    try:
        deal_out(con, sql, batches, folder)
        for number in range(len(batches)):
            yield CLASSIFIED.concat([CLASSIFIED.conform(part) for part in read_batch(folder, number)]).drop("raw")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _listings_of(con: Connection, units: set[str]) -> pl.DataFrame:
    rows = query(
        con, "FROM kept.listings WHERE unit_id IN (FROM wanted) ORDER BY file, rowid", wanted=unit_id_frame(units)
    )
    return LISTINGS.conform(rows).with_columns(rows["unit_id"])


def _build(
    con: Connection,
    batch: list[str],
    records: pl.DataFrame,
    listings: pl.DataFrame,
    settings: Settings,
    spellings: Mapping[str, str],
) -> pl.DataFrame:
    """Store all of a batch's timeline but its spells, and give those with their `digest`."""
    timeline = build_timeline(_respell_stations(records, spellings), _respell_stations(listings, spellings), settings)
    # A timeline also covers the neighbours and the settings' units, which may belong to another batch or be up to date.
    ours = pl.col("unit_id").is_in(batch)
    findings = timeline.findings.with_columns(with_unit_ids(timeline.findings, settings)["unit_id"])
    insert(con, "units", timeline.units.filter(ours).join(_rebuild_times(timeline.records), on="unit_id", how="left"))
    insert(con, "findings", findings.filter(ours))
    insert(con, "deratings", timeline.deratings)
    insert(con, "settled_records", _changed_records(records, timeline))
    # Should a new polars hash differently, the spells are merely written again.
    return timeline.spells.with_columns(digest=timeline.spells.hash_rows())


def _keep_unchanged_spells(con: Connection, batch: list[str], spells: pl.DataFrame) -> pl.DataFrame:
    """Delete the batch's stored spells that are not among `spells`, and give those that are yet to be stored."""
    stored = query(
        con, "SELECT rowid, digest FROM kept.spells WHERE unit_id IN (FROM wanted)", wanted=unit_id_frame(batch)
    )
    if stored.height:
        gone = stored.join(spells, on="digest", how="anti").select("rowid")
        query(con, "DELETE FROM kept.spells WHERE rowid IN (FROM gone)", gone=gone)
        spells = spells.filter(~pl.col("digest").is_in(stored["digest"].implode()))
    return spells


def _respell_stations(frame: pl.DataFrame, spellings: Mapping[str, str]) -> pl.DataFrame:
    names = {name: spellings.get(station_key(name), name) for name in frame["station"].unique()}
    wrong = {name: spelling for name, spelling in names.items() if name != spelling}
    return frame.with_columns(pl.col("station").replace(wrong)) if wrong else frame


def _rebuild_times(records: pl.DataFrame) -> pl.DataFrame:
    open_units = records.filter(pl.col("end").is_null())["unit_id"].implode()
    booked = records.filter(pl.col("end") > datetime.now(UTC)).filter(pl.col("unit_id").is_in(open_units))
    return booked.group_by("unit_id").agg(rebuild_at=pl.col("end").min())


def _changed_records(given: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    before = given.select("record_id", *_SETTLED).sort("record_id")
    after = (
        timeline.records.select("record_id", "unit_id", "end", "status")
        .sort("record_id")
        .join(timeline.units.select("unit_id", "station", "unit"), on="unit_id", how="left", maintain_order="left")
    )
    return after.filter(pl.any_horizontal(pl.col(name).ne_missing(before[name]) for name in _SETTLED))
