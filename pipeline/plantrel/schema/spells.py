"""A unit, and the spells into which its time is cut."""

from __future__ import annotations

import polars as pl

from plantrel.schema.columns import INSTANT, Column, Table
from plantrel.schema.records import OUTAGE_TYPE, SUBTYPE

SPELL_KIND = pl.Enum(["forced", "scheduled", "reserve", "inactive", "untyped", "derated"])

_UNIT_ID = Column("unit_id", pl.String, "The unit's key, such as `pathri/1`.", nullable=False)
_SPAN = (
    Column("start", INSTANT, "When it begins.", nullable=False),
    Column("end", INSTANT, "When it ends; null while it lasts."),
)

UNITS = Table(
    "units",
    "Every unit that a file or the settings name.",
    (
        _UNIT_ID,
        Column("station", pl.String, "The station's name; empty if none is given.", nullable=False),
        Column("unit", pl.String, "The unit's name.", nullable=False),
        Column("capacity_mw", pl.Float64, "The latest capacity known.", minimum=0),
        Column("first_seen", INSTANT, "The first moment that its records or listings speak of."),
        Column("last_seen", INSTANT, "The last such moment."),
        Column("untyped", pl.Boolean, "Its forced indices are undefined.", nullable=False, default=False),
        Column("unit_type", pl.String, "From the settings or the register, a fuel column, or its cause codes."),
        Column("record_count", pl.Int64, "Its counted records; those that continue count once a month.", minimum=0),
        Column("first_end", INSTANT, "The earliest end among those, or the start of what a listing covers."),
        Column("last_start", INSTANT, "The latest start among those, or the end of what a listing covers."),
        Column("silent_years", pl.Int64, "Years between its first and last record in which it has none.", minimum=0),
    ),
)

SPELLS = Table(
    "spells",
    "Stretches of one unit's time that never overlap. Time in no spell is service at full capacity.",
    (
        _UNIT_ID,
        *_SPAN,
        Column("kind", SPELL_KIND, "Whose hours they are; `derated` is service below capacity.", nullable=False),
        Column("subtype", SUBTYPE, "Planned, maintenance, a failed start, pumping or condensing."),
        Column("state", pl.String, "The Markov state; for a failure, that of its first record.", nullable=False),
        Column("record_id", pl.Int64, "The record that owns the spell.", nullable=False),
        Column("begins", pl.Boolean, "A failure, or a stretch of this kind, begins here.", nullable=False),
        Column("ends", pl.Boolean, "A failure, or a stretch of this kind, ends here.", nullable=False),
        Column("stretch_end", INSTANT, "When that failure or stretch ends; null while it lasts."),
        Column(
            "stretch_hours", pl.Float64, "All the hours of that failure or stretch; null while it lasts.", minimum=0
        ),
        Column("enters_service", pl.Boolean, "The unit is in service just after.", nullable=False),
        Column("capacity_mw", pl.Float64, "The capacity that its record is measured against.", minimum=0),
        Column("lost_share", pl.Float64, "The share of capacity lost; 1 in an outage.", minimum=0, maximum=1),
        Column("lost_mw", pl.Float64, "The MW lost; null if unknown.", minimum=0),
        Column("component", pl.String, "The component; for a failure, that of its first record."),
    ),
)

DERATINGS = Table(
    "deratings",
    "Each derating record's part of the loss in a derated or reserve spell.",
    (
        _UNIT_ID,
        *_SPAN,
        Column("type", OUTAGE_TYPE, "Forced, scheduled or untyped.", nullable=False),
        Column("subtype", SUBTYPE, "Planned or maintenance."),
        Column("state", pl.String, "The Markov state of its cause.", nullable=False),
        Column("record_id", pl.Int64, "The derating record.", nullable=False),
        Column("in_reserve", pl.Boolean, "The unit was in reserve meanwhile.", nullable=False),
        Column("lost_share", pl.Float64, "The share that it adds; null without a capacity.", minimum=0, maximum=1),
        Column("lost_mw", pl.Float64, "The MW that it adds; null if unknown.", minimum=0),
        Column("component", pl.String, "The component of its cause."),
    ),
)
