"""An outage record as read from a file, and a file's listing of a unit."""

from __future__ import annotations

import polars as pl

from plantrel.schema.columns import INSTANT, Column, Table

# `untyped` is time off full power in a status series, where a refuelling cannot be told from a fault.
OUTAGE_TYPE = pl.Enum(["forced", "scheduled", "reserve", "inactive", "untyped", "no_effect"])
SUBTYPE = pl.Enum(["planned", "maintenance", "startup_failure", "pumping", "condensing"])
STATUS = pl.Enum(["accepted", "repaired", "superseded", "cancelled", "duplicate", "quarantined"])
COUNTED_STATUSES = ("accepted", "repaired")

PLACE = (
    Column("file", pl.String, "The file; a member of an archive is `archive.zip/member`.", nullable=False),
    Column("sheet", pl.String, "The sheet, in a workbook."),
    Column(
        "line", pl.Int64, "The line or row as an editor shows it; in Parquet, JSON or a frame, the record's number."
    ),
)

RECORDS = Table(
    "records",
    "One row for each record read, whatever became of it.",
    (
        *PLACE,
        Column("station", pl.String, "The station's name; empty if none is given.", nullable=False, default=""),
        Column("unit", pl.String, "The unit's name; null only in a quarantined record."),
        Column("start", INSTANT, "When the outage began; null only in a quarantined record."),
        Column("end", INSTANT, "When it ended; null while it lasts."),
        Column("type", OUTAGE_TYPE, "The type stated; where there is none, classification reads it from the cause."),
        Column("subtype", SUBTYPE, "Planned or maintenance; a failed start; or, for reserve, pumping or condensing."),
        Column("type_text", pl.String, "The type as written, such as U1 or A53."),
        Column("capacity_mw", pl.Float64, "The unit's capacity as this record states it.", minimum=0),
        Column("dependable_mw", pl.Float64, "The dependable capacity, from which a derating is measured.", minimum=0),
        Column("available_mw", pl.Float64, "MW remaining. With no size at all, the whole unit is out.", minimum=0),
        Column("lost_mw", pl.Float64, "MW lost; counts only when nothing remaining is given.", minimum=0),
        Column("available_share", pl.Float64, "The share of capacity remaining.", minimum=0, maximum=1),
        Column("lost_share", pl.Float64, "The share of capacity lost.", minimum=0, maximum=1),
        Column("dominant", pl.Boolean, "A GADS dominant derating, which hides the others while it lasts."),
        Column("unit_type", pl.String, "The unit's type, such as `steam`, from a fuel or technology column."),
        Column("cause", pl.String, "The cause as written; once classified, a GADS code alone gives its name."),
        Column("cause_code", pl.String, "The cause code as written."),
        Column("outage_id", pl.String, "The publisher's name for the outage, shared by its revisions and steps."),
        Column("revision", pl.Float64, "The revision; the highest of an outage stands."),
        Column("is_message", pl.Boolean, "The id is a publisher's, so a revision replaces it for all units."),
        Column("withdrawn", pl.Boolean, "Marked cancelled, withdrawn or dismissed.", nullable=False, default=False),
        Column("reported_at", INSTANT, "The date of the report or message, which orders files and revisions."),
        Column("relisted", pl.Boolean, "From a daily report of what is out.", nullable=False, default=False),
        Column("status", STATUS, "What became of the record.", nullable=False, default="accepted"),
        Column("raw", pl.String, "The original row."),
    ),
)

CLASSIFIED = Table(
    "classified_records",
    "A record with its identity, its type settled and its Markov state.",
    (
        Column("record_id", pl.Int64, "Unique, and rising down each file.", nullable=False),
        Column("unit_id", pl.String, "The key of the unit, such as `pathri/1`; null if the record names none."),
        *RECORDS.columns,
        Column("state", pl.String, "The Markov state of its cause."),
        Column("rule", pl.String, "The rule that decided the state."),
        Column("component", pl.String, "The part of the equipment, such as `waterwall`; null if none is named."),
        Column("taxonomy", pl.String, "The taxonomy that classified it."),
    ),
)

LISTINGS = Table(
    "listings",
    "Units that a file names apart from its records: a heading with no outages, or a row that says the unit ran.",
    (
        PLACE[0],
        Column("station", pl.String, "The station's name; empty if none is given.", nullable=False, default=""),
        Column("unit", pl.String, "The unit's name.", nullable=False),
        Column("capacity_mw", pl.Float64, "The capacity that the file states.", minimum=0),
        Column("reported_at", INSTANT, "For a daily report, when its day begins."),
        Column("returned_at", INSTANT, "For a daily report, a return to service that it states."),
        Column("covers_from", INSTANT, "The start of the time that the file vouches for, if it says."),
        Column("covers_to", INSTANT, "The end of that time."),
        Column("series", pl.String, "Shared by daily reports that each cover all the stations of the others."),
        Column("untyped", pl.Boolean, "A status series without types.", nullable=False, default=False),
    ),
)

PERFORMANCE = Table(
    "performance",
    "A unit's own monthly figures, which replace what the timeline implies.",
    (
        *PLACE,
        Column("station", pl.String, "The station's name; empty if none is given.", nullable=False, default=""),
        Column("unit", pl.String, "The unit's name.", nullable=False),
        Column("start", INSTANT, "When the month begins in the station's zone.", nullable=False),
        Column("end", INSTANT, "When it ends.", nullable=False),
        Column("service_hours", pl.Float64, "Hours in service.", minimum=0),
        Column("reserve_shutdown_hours", pl.Float64, "Hours in reserve.", minimum=0),
        Column("pumping_hours", pl.Float64, "Hours spent pumping.", minimum=0),
        Column("condensing_hours", pl.Float64, "Hours as a synchronous condenser.", minimum=0),
        Column("net_generation_mwh", pl.Float64, "Net generation; negative if the unit drew more than it gave."),
        Column("attempted_starts", pl.Float64, "Starts attempted.", minimum=0),
        Column("actual_starts", pl.Float64, "Starts that succeeded.", minimum=0),
    ),
)
