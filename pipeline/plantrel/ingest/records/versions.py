"""Each row's outage id and revision."""

from __future__ import annotations

import polars as pl

from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.numbers import read_numbers
from plantrel.ingest.vocabulary import meaning, words
from plantrel.schema.findings import Rule

BAD_REVISION = Rule("revision-unreadable", "warning", "The revision is not a number.", "Read as having no revision.")
ID_WITH_REVISION = r"^(.*[^\W_])(?:[-_/. ]+(?i:rev|v|r)?|(?i:rev|v|r))(\d{1,3})$"
# A REMIT message's id is that of its thread, of 25 characters, and then its version.
_REMIT_ID = r"^.{25}_[0-9]{3}$"
_MESSAGE_WORDS = {"mrid", "message", "umm", "remit", "thread", "instance"}


def read_versions(context: TableContext, starts: pl.Series) -> list[pl.Series]:
    """`outage_id`, `revision` and `is_message`."""
    ids, in_id = context.text("outage_id"), context.options.revision_in_id
    if in_id or (in_id is None and context.has("outage_id") and ids.count() and ids.str.contains(_REMIT_ID).all()):
        stems, numbers = ids.str.extract_groups(ID_WITH_REVISION).struct.unnest()
        # An id with no suffix is the first version.
        revisions = numbers.cast(pl.Float64).fill_null(0).set(ids.is_null(), None)
        return [
            stems.fill_null(ids).alias("outage_id"),
            revisions.alias("revision"),
            ids.is_not_null().alias("is_message"),
        ]
    if not context.has("revision"):
        return [ids]
    written = context.text("revision")
    revisions = read_numbers(written.str.replace(r"^(?i:v|r|rev|version|revision)\.? ?(\d)", "$1"))
    if written.str.contains("^[A-Z]$").all():
        revisions = written.str.encode("hex").str.to_integer(base=16).cast(pl.Float64) - ord("A") + 1
    context.mark(BAD_REVISION, written.is_not_null() & revisions.is_null(), context.quoted("revision"))
    terms = meaning(context.header("outage_id"))
    if terms.has("event") and terms.has("number") and ids.str.contains(r"^\d{1,4}$").all():
        # GADS numbers a unit's events afresh each year.
        ids = (starts.dt.year().cast(pl.String) + "/" + ids).alias("outage_id")
    # Each unit or station may count its own events or tickets, but a publisher's id is unique among all of them.
    is_message = ids.str.len_chars() >= 12
    if not _MESSAGE_WORDS.isdisjoint(words(context.header("outage_id"))):
        is_message = ~ids.str.contains(r"^\d{1,3}$")
    return [ids, revisions.alias("revision"), is_message.fill_null(False).alias("is_message")]
