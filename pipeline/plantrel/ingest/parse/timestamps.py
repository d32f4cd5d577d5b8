"""A column of dates and times as wall-clock readings, before the date order and the zone are known."""

from __future__ import annotations

import re
from dataclasses import dataclass

import polars as pl

from plantrel.common.distinct import DataType, expand_distinct, per_distinct, sample_texts
from plantrel.ingest.parse.dates import FIRST_YEAR, LAST_YEAR, SECONDS_PER_DAY, Clock, read_clock, read_stamp

ORDERS = ("dmy", "mdy", "ymd")
WALL_CLOCK = pl.Datetime("us")
_CLOCK: dict[str, DataType] = {"seconds": pl.Int32, "zone": pl.Categorical}
_STAMP: dict[str, DataType] = {**dict.fromkeys(ORDERS, pl.Int32), **_CLOCK}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d(\.\d+)?)?(Z?)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|(?!19|20)(?:\d{9,10}|\d{12,13})(?:\.\d+)?")
_SPREADSHEET_DAY = re.compile(r"(?:1899-12-3[01]|1900-01-00|1904-01-01|1970-01-01|30[/.]12[/.]1899|12/30/1899)[ T]")
_SPREADSHEET_DAYS_TO_1970 = 25_569
# Below this many rows, reading each distinct text whole is quicker than splitting the column.
_FEW = 2_000


@dataclass(frozen=True)
class Stamps:
    wall_clock: dict[str, pl.Series]
    """The column as read in each order of a date's parts; null where that gives nothing."""
    timed: pl.Series
    """A time of day is given."""
    zones: pl.Series | None = None
    """The offset or zone that a cell names; None if none does."""
    one_reading: bool = False
    """The order makes no difference."""


def read_stamps(column: pl.Series, clocks: pl.Series | None = None) -> Stamps:
    """`column` holds dates, with or without times; `clocks` holds the times if they have a column of their own."""
    if clocks is None and (quick := _from_native(column) or _from_uniform_iso(column)):
        return quick
    parts = _parts(_as_text(column))
    if clocks is not None:
        parts = _with_clocks(parts, clocks)
    seconds = pl.col("seconds").fill_null(0)
    one_reading = parts["dmy"].equals(parts["mdy"]) and parts["dmy"].equals(parts["ymd"])
    read = parts.select(
        ((pl.col(order).cast(pl.Int64) * SECONDS_PER_DAY + seconds) * 1_000_000).cast(WALL_CLOCK)
        for order in ORDERS[: 1 if one_reading else None]
    )
    wall_clock = {order: read["dmy" if one_reading else order] for order in ORDERS}
    zones = parts["zone"].cast(pl.String) if parts["zone"].count() else None
    return Stamps(wall_clock, parts["seconds"].is_not_null(), zones, one_reading)


def read_clocks(column: pl.Series) -> pl.DataFrame:
    """Seconds since midnight, and any zone, from a column of times of day."""
    texts = _as_text(column)
    distinct = texts.drop_nulls().unique()
    return expand_distinct(texts, distinct, _distinct_clocks(distinct))


def _distinct_clocks(texts: pl.Series) -> pl.DataFrame:
    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    fractions = texts.str.extract(r"^\d{1,2}[.,](\d+)$").drop_nulls().unique().to_list()
    # 9.30 is half past nine on a clock; only a fraction that no clock shows makes the column decimal.
    decimal = [digits for digits in fractions if len(digits) > 2 or digits >= "6"]
    in_days = bool(fractions) and bool((numbers <= 1).all())
    if in_days or 10 * len(decimal) > len(fractions):
        seconds = (numbers * (SECONDS_PER_DAY if in_days else 3600)).round()
        as_number = pl.when(seconds.is_between(0, SECONDS_PER_DAY)).then(seconds).cast(pl.Int32)
        read = per_distinct(texts.set(numbers.is_not_null(), None), _any_clock, _CLOCK)
        return read.with_columns(seconds=pl.coalesce(as_number, "seconds"))
    if (numbers >= 100).any():
        # Spreadsheets drop the zeros that lead 0015.
        texts = texts.str.replace(r"^(\d)$", "00:0$1").str.replace(r"^(\d\d)$", "00:$1")
    return per_distinct(texts.str.replace(r"^(\d{1,2})[.,](\d)$", "${1}:${2}0"), _any_clock, _CLOCK)


def is_date(text: str) -> bool:
    return bool(read_stamp(text) or _SERIAL.fullmatch(text))


def is_clock(text: str) -> bool:
    return not is_date(text) and bool(_any_clock(text) or re.fullmatch(r"\d\d?[.,]\d+", text))


def _any_clock(text: str) -> Clock | None:
    """A time, which a spreadsheet may have given a day."""
    bare = " ".join(_SPREADSHEET_DAY.sub("", text).split())
    if clock := read_clock(re.sub(r"^(\d\d?),(\d\d)$", r"\1:\2", bare), bare_hour=True):
        return clock
    stamp = read_stamp(text)
    return Clock(stamp.seconds, stamp.zone) if stamp else None


def _as_text(column: pl.Series) -> pl.Series:
    texts = column.cast(pl.String)
    return texts.str.strip_suffix(".0") if column.dtype.is_float() else texts


def _unambiguous_stamps(times: pl.Series, *, timed: bool, in_utc: bool) -> Stamps:
    zones = pl.repeat("UTC", times.len(), eager=True) if in_utc else None
    return Stamps(dict.fromkeys(ORDERS, times), pl.repeat(timed, times.len(), eager=True), zones, one_reading=True)


def _drop_implausible(times: pl.Series) -> pl.Series:
    """Without the dates that can only be slips or placeholders."""
    within = pl.first().is_between(pl.datetime(FIRST_YEAR, 1, 1), pl.datetime(LAST_YEAR + 1, 1, 1), closed="left")
    return times.to_frame().select(pl.when(within).then(pl.first())).to_series()


def _from_native(column: pl.Series) -> Stamps | None:
    if column.dtype == pl.Date:
        return _unambiguous_stamps(_drop_implausible(column.cast(WALL_CLOCK)), timed=False, in_utc=False)
    if not isinstance(column.dtype, pl.Datetime):
        return None
    in_utc = column.dtype.time_zone is not None
    naive = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if in_utc else column
    return _unambiguous_stamps(_drop_implausible(naive.cast(WALL_CLOCK)).dt.round("1s"), timed=True, in_utc=in_utc)


def _from_uniform_iso(column: pl.Series) -> Stamps | None:
    """The quick way, for a column that is all in one ISO 8601 spelling."""
    sample = sample_texts(column, 20) if column.dtype == pl.String else []
    shape = _ISO.fullmatch(sample[0]) if sample else None
    if not shape or not all(map(_ISO.fullmatch, sample)):
        return None
    spelling = f"%Y-%m-%d{shape[1]}%H:%M{(':%S' if shape[2] else '')}{('%.f' if shape[3] else '')}{shape[4]}"
    times = _drop_implausible(column.str.to_datetime(spelling, time_unit="us", strict=False, cache=False))
    if shape[4]:
        times = times.dt.replace_time_zone(None)
    missed = column.filter(times.is_null()).drop_nulls().unique()
    if missed.len() > _FEW or any(map(is_date, missed)):
        return None
    return _unambiguous_stamps(times.dt.round("1s") if shape[3] else times, timed=True, in_utc=bool(shape[4]))


def _parts(texts: pl.Series) -> pl.DataFrame:
    """The columns of `Stamp` for each text."""
    sample = sample_texts(texts, 50)
    if 2 * sum(bool(_SERIAL.fullmatch(text)) for text in sample) > len(sample):
        parts = _from_serials(texts)
    elif texts.len() > _FEW:
        parts = _from_halves(texts, sample)
    else:
        return per_distinct(texts, _any_stamp, _STAMP)
    missed = parts.select(pl.all_horizontal(pl.col(ORDERS).is_null())).to_series() & texts.is_not_null()
    if not missed.any():
        return parts
    whole = per_distinct(texts.set(~missed, None), _any_stamp, _STAMP)
    return parts.select(pl.when(missed).then(whole[name]).otherwise(name).alias(name) for name in _STAMP)


def _any_stamp(text: str) -> tuple[int | str | None, ...] | None:
    if _SERIAL.fullmatch(text):
        return _from_serials(pl.Series([text])).row(0)
    return read_stamp(text)


def _from_halves(texts: pl.Series, sample: list[str]) -> pl.DataFrame:
    """Days and times of day repeat far more than their pairs do, so each half is read on its own."""
    if sample and re.match(r"[^ ]+\dT\d", sample[0]):
        day_text, clock_text = texts.str.splitn("T", 2).struct.unnest()
    elif sample and read_stamp(sample[0].split(" ")[0]):
        day_text, clock_text = texts.str.splitn(" ", 2).struct.unnest()
    else:
        day_text = texts.str.replace(r" [0-9]{1,2}:[0-9].*", "")
        clock_text = texts.str.slice(day_text.str.len_chars() + 1).replace("", None)
    if any(re.search(r":\d\d[.,]\d", text) for text in sample):
        clock_text = clock_text.str.replace(r"(:\d\d[.,]\d)\d+", "$1")
    days = per_distinct(day_text, read_stamp, _STAMP)
    clocks = per_distinct(clock_text, read_clock, _CLOCK)
    sound = days["seconds"].is_null() & (clocks["seconds"].is_not_null() | clock_text.is_null())
    return days.select(pl.when(sound).then(pl.col(ORDERS))).hstack(clocks)


def _from_serials(texts: pl.Series) -> pl.DataFrame:
    """A spreadsheet's count of days, or Unix time in seconds or milliseconds."""
    text = pl.first()
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    is_unix = ~text.str.contains("^(19|20)") & (number.is_between(1e8, 4e9) | number.is_between(1e11, 4e12))
    seconds = (
        pl.when(number.is_between(10_000, 80_000))
        .then((number - _SPREADSHEET_DAYS_TO_1970) * SECONDS_PER_DAY)
        .when(is_unix)
        .then(pl.when(number > 1e10).then(number / 1000).otherwise(number))
        .round()
    )
    parts = texts.to_frame().select(
        *((seconds // SECONDS_PER_DAY).alias(order) for order in ORDERS),
        seconds=seconds % SECONDS_PER_DAY,
        zone=pl.when(is_unix).then(pl.lit("UTC")),
    )
    return parts.select(pl.col(name).cast(dtype) for name, dtype in _STAMP.items())


def _with_clocks(parts: pl.DataFrame, clocks: pl.Series) -> pl.DataFrame:
    read = read_clocks(clocks)
    sound = read["seconds"].is_not_null() | clocks.is_null()
    return parts.select(
        pl.when(sound).then(pl.col(ORDERS)),
        seconds=pl.coalesce(read["seconds"], pl.when(pl.col("seconds") > 0).then("seconds")),
        zone=pl.coalesce(read["zone"], "zone"),
    )
