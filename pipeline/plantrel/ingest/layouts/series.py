"""A status series: each reading of MW or percent holds until the next, and the last for one step."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from plantrel.common.distinct import map_distinct
from plantrel.common.names import unit_id
from plantrel.config.reading import ReadOptions
from plantrel.ingest.context import TableContext
from plantrel.ingest.layouts.series_shape import Readings
from plantrel.ingest.parse.cells import clean_cells, is_nothing
from plantrel.ingest.parse.date_order import date_order
from plantrel.ingest.parse.numbers import decimal_mark, read_numbers
from plantrel.ingest.parse.outage_types import is_only_a_type, read_types
from plantrel.ingest.parse.timestamps import read_stamps
from plantrel.ingest.parse.zones import localise
from plantrel.ingest.records.build import findings_of, reading_of, refuse_if_most_fail, rows_with
from plantrel.ingest.records.naming import name_rows
from plantrel.ingest.vocabulary import words
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS, RECORDS

_HOLDS = "Quarantined. Correct the row; until then the reading before it holds."
BAD_TIME = Rule("reading-time-unreadable", "error", "The reading's time cannot be read.", _HOLDS)
BAD_READING = Rule("reading-unreadable", "error", "The reading is not a number of MW or a percentage.", _HOLDS)
CONFLICT = Rule("reading-conflict", "error", "The unit has another reading at this time, which differs.", _HOLDS)
GAP = Rule("readings-missing", "warning", "Readings are missing after this one.", "It holds until the next.")
MEASURE_ASSUMED = Rule(
    "measure-assumed",
    "note",
    "The header does not say whether the readings are MW or percent.",
    "Judged from the highest readings. Put MW or % in the header to settle it.",
)

_SECONDS_IN = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_MW_IN = {"mw": 1.0, "mwe": 1.0, "megawatts": 1.0, "kw": 1e-3, "gw": 1e3}
# A unit may run a little over its rating, and one at rest draws a little for its auxiliaries.
_MIN_SHARE, _MAX_SHARE = -0.1, 1.1
_MEASURES = {None: "MW", 1.0: "fractions of full power", 100.0: "percent"}
_SIZE = ["available_mw", "available_share", "lost_mw", "capacity_mw"]


def read_series(readings: Readings, options: ReadOptions) -> Log | None:
    """A record for each run of equal readings, so each reading is in exactly one.

    None if the times keep no step, or if the table leaves out the times when all is well.
    """
    cells = clean_cells(readings.cells)
    cells = cells.filter(~map_distinct(cells["reading"].cast(pl.String), is_nothing, pl.Boolean).fill_null(True))
    context = TableContext(cells.filter(_is_no_header_or_total(readings)), readings.source, options)
    name_rows(context)
    times = _times(context)
    if times is None:
        return None
    rows = context.cells.with_columns(
        *times, *_sizes(context, readings), written=context.quoted(*readings.cells.drop("line").columns)
    )
    rows = rows.with_columns(type=context.text("type"), cause=context.text("cause"))
    context.mark(BAD_TIME, rows["start"].is_null(), context.quoted("start", "start_time"), "quarantined")
    # An unused column may tell apart the rows that share a time, which the reader of tables will test.
    is_crowded = context.source.ignored and rows.select(pl.struct("key", "start").is_duplicated().mean() > 0.3).item()
    if not options.rows and (is_crowded or _lists_only_outages(rows)):
        return None
    _mark_conflicts(rows, context)
    failed = rows_with("quarantined", context)
    refuse_if_most_fail(failed, context)

    held = rows.filter(~failed).sort("key", "start", "line").with_columns(end=_next_reading_time())
    runs = TableContext(_merge_equal_readings(held), context.source, options)
    context.decisions["readings"] = f"{held.height:,} in {runs.cells.height:,} runs of equal readings, each one record"
    place = {name: pl.lit(value, pl.String) for name, value in context.source.place.items()}
    quarantined = rows.filter(failed).select(
        "line", "station", "unit", "start", raw="written", status=pl.lit("quarantined")
    )
    records = [
        RECORDS.conform(each.with_columns(**place)) for each in (_assign_types(runs, context.has("type")), quarantined)
    ]
    listings = held.group_by("key", maintain_order=True).agg(
        pl.first("station", "unit"), pl.last("capacity_mw"), covers_from=pl.min("start"), covers_to=pl.max("end")
    )
    return Log(
        RECORDS.concat(records).sort("line", maintain_order=True),
        FINDINGS.concat([findings_of(context), findings_of(runs), _gaps(held.with_columns(**place))]),
        LISTINGS.conform(listings.with_columns(file=place["file"], untyped=not context.has("type"))),
        readings=(replace(reading_of(context), settings={"rows": "reading"}),),
        questions=tuple(runs.questions),
    )


def _lists_only_outages(rows: pl.DataFrame) -> bool:
    """Whether no reading is of full power, while times are skipped or repeated. Then none holds until the next."""
    is_full = pl.coalesce(
        pl.col("lost_mw") == 0, pl.col("available_share") == 1, pl.col("available_mw") >= pl.col("capacity_mw"), True
    )
    if rows.drop_nulls("start").select(is_full.any()).item():
        return False
    ordered = rows.drop_nulls("start").sort("key", "start")
    skips = (pl.col("start").shift(-1).over("key") != pl.col("due")).any()
    return bool(ordered.select(skips | (pl.col("start").max().over("key").n_unique() > 1)).item())


def _is_no_header_or_total(readings: Readings) -> pl.Expr:
    written = pl.col("start").cast(pl.String)
    is_total = written.str.contains(r"(?i)^(?:(?:grand |sub)?total|average|mean)\b")
    return ~(is_total | (written == readings.source.headers["start"])).fill_null(False)


def _times(context: TableContext) -> pl.DataFrame | None:
    """Each reading's unit as a `key`, its `start`, and when the next is `due`."""
    cells = context.cells
    names = cells.select("station", "unit").unique().drop_nulls()
    names = names.with_columns(key=pl.Series([unit_id(*each) for each in names.iter_rows()], dtype=pl.Categorical))
    keys = cells.join(names, on=["station", "unit"], how="left", maintain_order="left")["key"].to_physical()
    stamps = read_stamps(cells["start"], cells.get_column("start_time", default=None))
    # The order of day and month may be in doubt; that is for the reader of tables to say, unless this is a series.
    if not any(_step(keys, clock) for clock in stamps.wall_clock.values()):
        return None
    wall_clock = stamps.wall_clock[date_order({"start": stamps}, context)]
    if not (step := _step(keys, wall_clock)):
        return None
    context.decisions["step"] = step
    local = localise(wall_clock, stamps.zones, "start", context)
    # When clocks go back, a unit's second reading at the same time belongs to the hour that is repeated.
    is_again = ~pl.struct(keys, wall_clock).is_first_distinct()
    start = pl.select(pl.when(is_again & local.otherwise.is_not_null()).then(local.otherwise).otherwise(local.at))[:, 0]
    due = start.dt.offset_by(step)
    if step.endswith(("d", "mo")):
        due = localise(wall_clock.dt.offset_by(step), stamps.zones, "start", context).at
    return pl.DataFrame({"key": keys, "start": start, "due": due})


def _step(keys: pl.Series, wall_clock: pl.Series) -> str | None:
    """The time between most of a unit's readings, such as `1d`; None if there is no such time."""
    times = pl.DataFrame({"key": keys, "at": wall_clock}).drop_nulls().sort("key", "at")
    steps = times.select(pl.col("at").diff().filter(pl.col("key") == pl.col("key").shift()))["at"].dt.total_seconds()
    steps = steps.filter(steps > 0)
    if steps.len() < 2:
        return None
    day = _SECONDS_IN["d"]
    if 3 * steps.is_between(28 * day, 31 * day).sum() >= 2 * steps.len():
        return "1mo"
    usual: int = steps.mode().sort()[0]
    if 2 * (steps == usual).sum() <= steps.len() or usual > 7 * day:
        return None
    return next(f"{usual // size}{name}" for name, size in _SECONDS_IN.items() if not usual % size)


def _sizes(context: TableContext, readings: Readings) -> pl.DataFrame:
    """Each reading as `available_mw`, `available_share` or `lost_mw`, and any `capacity_mw`."""
    header = readings.reading_header
    decimal = decimal_mark(context, ("reading", "capacity_mw"))
    values = read_numbers(context.cells["reading"], decimal)
    capacities = read_numbers(context.text("capacity_mw"), decimal)
    sizes = pl.DataFrame({"value": values, "capacity_mw": capacities})
    capacity, nothing = pl.when(pl.col("capacity_mw") >= 0).then("capacity_mw"), pl.lit(None, pl.Float64)
    if full := _reading_at_full_power(values, readings, context):
        share = 1 - pl.col("value") / full if readings.are_losses else pl.col("value") / full
        is_share = (values / full).is_between(_MIN_SHARE, _MAX_SHARE).fill_null(False)
        context.mark(BAD_READING, ~is_share, context.quoted("reading"), "quarantined")
        return sizes.select(capacity, available_mw=nothing, available_share=share.clip(0, 1), lost_mw=nothing)
    context.mark(BAD_READING, values.is_null(), context.quoted("reading"), "quarantined")
    scale = next((_MW_IN[word] for word in words(header) if word in _MW_IN), 1.0)
    megawatts = (pl.col("value") * scale).clip(0)
    left, lost = (nothing, megawatts) if readings.are_losses else (megawatts, nothing)
    return sizes.select(capacity, available_mw=left, available_share=nothing, lost_mw=lost)


def _reading_at_full_power(values: pl.Series, readings: Readings, context: TableContext) -> float | None:
    """100 for percentages, 1 for fractions and for on or off, and None for MW."""
    terms = set(words(readings.reading_header))
    has_sign = context.text("reading").str.ends_with("%").any()
    in_percent = has_sign or not terms.isdisjoint({"percent", "pct", "percentage"})
    if not in_percent and (readings.are_losses or not terms.isdisjoint(_MW_IN) or context.has("capacity_mw")):
        return None
    by_unit = context.cells.with_columns(peak=values).group_by("station", "unit").agg(pl.max("peak"))
    peaks = by_unit.filter(pl.col("peak") > 0)["peak"]
    full = None
    if not has_sign and peaks.len() and (peaks <= 1).all():
        full = 1.0
    elif in_percent or 4 * peaks.is_between(99, 100 * _MAX_SHARE).sum() >= 3 * peaks.len():
        full = 100.0
    if not in_percent:
        context.note(MEASURE_ASSUMED, f"read as {_MEASURES[full]}")
    context.decisions["measure"] = _MEASURES[full]
    return full


def _mark_conflicts(rows: pl.DataFrame, context: TableContext) -> None:
    """Of two readings at one time the first stands. An exact repeat is merely part of the same run."""
    sound = ~rows_with("quarantined", context)
    moments = rows.select(pl.struct("key", "start", sound.alias("sound")))[:, 0]
    if moments.is_duplicated().any():
        reading = pl.struct(*_SIZE, "type")
        differs = rows.with_columns(sound=sound).select(reading != reading.first().over("key", "start", "sound"))[:, 0]
        context.mark(CONFLICT, differs & sound, context.quoted("start", "start_time", "reading"), "quarantined")


def _next_reading_time() -> pl.Expr:
    return pl.when(pl.col("key") == pl.col("key").shift(-1)).then(pl.col("start").shift(-1)).otherwise("due")


def _merge_equal_readings(held: pl.DataFrame) -> pl.DataFrame:
    same = ["key", *_SIZE, "type", "cause"]
    begins = pl.any_horizontal(pl.col(same).ne_missing(pl.col(same).shift()))
    runs = held.group_by(run=begins.cum_sum(), maintain_order=True).agg(
        pl.first("line", "station", "unit", "start", "written", *same[1:]),
        pl.last("end"),
        count=pl.len(),
        last_line=pl.last("line"),
    )
    more = pl.format("{} (the first of {} equal readings; the last is on line {})", "written", "count", "last_line")
    return runs.with_columns(raw=pl.when(pl.col("count") > 1).then(more).otherwise("written"))


def _assign_types(runs: TableContext, has_types: bool) -> pl.DataFrame:
    """Full power has no effect, whatever word stands beside it, unless that word puts the unit in reserve."""
    is_full = ((pl.col("available_share") == 1) | (pl.col("available_mw") >= pl.col("capacity_mw"))).fill_null(False)
    is_full = (is_full & pl.col("available_mw").ne_missing(0)) | pl.col("lost_mw").eq_missing(0)
    is_type = map_distinct(runs.text("type"), is_only_a_type, pl.Boolean)
    runs.cells = runs.cells.with_columns(type=pl.when(~is_full | is_type).then("type"))
    typed = runs.cells.with_columns(*read_types(runs).select("type", "subtype", "type_text"))
    stated = pl.col("type").cast(pl.String) if has_types else pl.lit("untyped")
    takes_all = stated.is_in(["reserve", "inactive"]).fill_null(False)
    return typed.with_columns(type=pl.when(is_full & ~takes_all).then(pl.lit("no_effect")).otherwise(stated))


def _gaps(held: pl.DataFrame) -> pl.DataFrame:
    # Half a step of slack allows for readings that are taken a little late.
    gaps = held.filter(pl.col("end") - pl.col("due") > (pl.col("due") - pl.col("start")) / 2)
    return GAP.at_rows(gaps, pl.format("none for {} hours", (pl.col("end") - pl.col("start")).dt.total_hours()))
