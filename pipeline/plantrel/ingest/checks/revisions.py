"""Are some rows later versions of others?"""

from __future__ import annotations

import polars as pl

from plantrel.common.questions import Choice
from plantrel.ingest.checks import units
from plantrel.ingest.checks.evidence import Evidence, overlaps_earlier, share_of
from plantrel.ingest.records.versions import ID_WITH_REVISION
from plantrel.ingest.tabular.columns import Column, ignoring, using

RULE = "revisions"
_REVISION_TERMS = {"reported", "latest", "number", "serial", "message", "event"}
# What a counter is prefixed with, as in OUT-001, 2024-001 or 20240314_001.
_PREFIX = r"^\D*(?:(?:19|20)\d\d\D?(?:\d\d\D?){0,2}|\d\d?\D*)?$"


def check_revisions(evidence: Evidence) -> None:
    mapping = evidence.mapping
    if mapping.wants("revision") and not mapping.options.revision_in_id:
        _look_for_revision_column(evidence)
    if mapping.wants("revision") and mapping.options.revision_in_id is None:
        _look_for_revision_in_ids(evidence)
    is_explained = mapping.options.revision_in_id or any(each.rule == units.RULE for each in mapping.questions)
    if mapping.wants("revision", "reported_at") and not is_explained and not mapping.options.rows:
        _ask_about_repeated_starts(evidence)


def _look_for_revision_column(evidence: Evidence) -> None:
    """Small numbers that tell apart the overlapping rows of one outage."""
    mapping = evidence.mapping
    for column in mapping.free:
        if (
            column.terms.concepts <= _REVISION_TERMS
            and column.share(lambda text: text.isdecimal() and len(text) < 3) > 0.9
        ):
            rows = evidence.rows(number=evidence.numbers(column), id=evidence.field("outage_id"))
            rows = rows.with_columns(id=pl.coalesce("id", pl.col("start").cast(pl.String)))
            retold = rows.filter(overlaps_earlier("unit", "id").any().over("unit", "id"))
            counts_up = (pl.col("number").n_unique() == pl.len()) & (pl.col("number").min() <= 1)
            if column.terms.has("latest") and share_of(rows, pl.col("number") <= 1) > 0.2:
                mapping.correct("it counts the versions of each outage", revision=column)
                return
            if share_of(retold, counts_up.over("unit", "id")) >= 0.8 and share_of(rows, pl.col("number") <= 1) > 0.2:
                mapping.correct("it counts the overlapping versions of each outage", revision=column)
                text = f"Does {column.header!r} number the versions of an outage, so that only the highest counts?"
                mapping.ask(RULE, text, using(column, "revision", "Yes"), ignoring(column, "No: every row counts"))
                return


def _look_for_revision_in_ids(evidence: Evidence) -> None:
    """ABC123_001 and ABC123_002 are versions of one outage, but OUT-001 and OUT-002 are two outages."""
    mapping = evidence.mapping
    ids = [mapping.fields["outage_id"]] if "outage_id" in mapping.fields else filter(_may_hold_ids, mapping.free)
    for column in ids:
        if column.share(lambda text: text[-1].isdecimal() and not text.isdecimal()) < 0.2:
            continue
        texts = evidence.texts(column)
        stems = texts.str.extract(ID_WITH_REVISION)
        if not stems.count() or stems.str.contains(_PREFIX).any():
            continue
        rows = evidence.rows(id=texts, stem=stems.fill_null(texts)).drop_nulls("id").unique("id")
        shared = rows.filter(pl.len().over("stem") > 1)
        overlapping = share_of(shared, overlaps_earlier("unit", "stem").any().over("stem"))
        # One file may hold just one version of each outage, and the next file the next.
        stand_alone = shared.is_empty() and rows.height > 1 and texts.str.contains(r"_0\d\d$").all()
        if overlapping >= 0.5 or stand_alone:
            mapping.decide(revision_in_id=True)
            mapping.correct("the number that ends it is the revision", outage_id=column)
            return
        if shared.height and 2 * rows["stem"].n_unique() > rows["unit"].n_unique() + rows.height / 2:
            yes = Choice("Yes", {"revision_in_id": True, "columns": {"outage_id": column.header}})
            text = f"Is the number that ends each {column.header!r} a revision, so that only the highest counts?"
            mapping.ask(RULE, text, Choice("No: every row counts", {"revision_in_id": False}), yes)
            return


def _may_hold_ids(column: Column) -> bool:
    return column.terms.concepts <= {"id", "number", "message", "event", "code"}


def _ask_about_repeated_starts(evidence: Evidence) -> None:
    """One outage listed again with another end would otherwise count at its longest."""
    if not evidence.rows()["start"].is_duplicated().any():
        return
    kinds = [evidence.field(name).fill_null("") for name in ("type", "lost_mw", "available_mw", "lost_percent")]
    rows = evidence.rows(kind=sum(kinds[1:], kinds[0]), id=evidence.field("outage_id")).drop_nulls("end")
    same = ("unit", "start", "kind", "id")
    if share_of(rows, pl.col("end").n_unique().over(same) > 1) >= 0.2:
        evidence.mapping.ask(
            RULE,
            "Where rows have the same unit and start but different ends, does the last row replace the others?",
            Choice("No: every row counts", {"rows": "outage"}),
            Choice("Yes", {"rows": "listing"}),
        )
