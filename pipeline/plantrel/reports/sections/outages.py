"""The longest outages, each whole, and the forced causes down to the component."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from plantrel.classify.taxonomy import UNCLASSIFIED
from plantrel.common.types import Row
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.bars import Bar, pareto
from plantrel.reports.charts.svg import HALF_WIDTH
from plantrel.reports.data.review import Review
from plantrel.reports.document import Beside, Block, Cell, Chart, Shown, Table, Text, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.schema.operations import Comment

_MAX_SCHEDULED = 3


def longest_outages(review: Review, count: int) -> list[Row]:
    """The longest that were not scheduled, and then a few that were. A derating counts by its equivalent hours."""
    ranked = review.outages.sort("hours_lost", "lost_mwh", descending=True, nulls_last=True, maintain_order=True)
    is_scheduled = pl.col("type") == "scheduled"
    scheduled = ranked.filter(is_scheduled).head(min(_MAX_SCHEDULED, count // 3))
    return [*ranked.filter(~is_scheduled).head(count - scheduled.height).to_dicts(), *scheduled.to_dicts()]


def describe_comment(comment: Comment) -> str:
    parts = {"": comment.text, "Root cause: ": comment.root_cause, "Action: ": comment.action, "Owner: ": comment.owner}
    return " ".join(f"{label}{text.strip().rstrip('.')}." for label, text in parts.items() if text.strip())


def outage_table(
    title: str,
    outages: Sequence[Row],
    review: Review,
    links: Links,
    note: str = "",
    comments: Sequence[Comment] | None = None,
) -> Table:
    """With `comments`, even none, there is a column for them: on paper it is room to write."""

    def cause(row: Row) -> Cell:
        kind = {"forced": "forced", "scheduled": "scheduled"}.get(row["type"], "type not given")
        is_named = row["state"] not in (UNCLASSIFIED, row["type"])
        state = words.state_title(row["state"], review.state_titles) if is_named else ""
        parts = [kind.capitalize() + (" derating" if row["is_derating"] else ""), state, row["component"]]
        return Cell(words.shorten(row["cause"], 110) or "None given", " · ".join(filter(None, parts)))

    def remarks(row: Row) -> str:
        return " ".join(describe_comment(each) for each in comments or () if each.is_about(row)) or "\u2003" * 14

    def name(row: Row) -> str:
        return words.unit_label(row, with_station=review.station_count > 1)

    files = {words.source(row) for row in outages}
    columns = [
        Shown("Unit", name, align="name", href=lambda row: links.unit(row["unit_id"])),
        Shown("From", "start", lambda start: words.moment(start, review.timezone), "name"),
        Shown("To", lambda row: words.moment(row["end"], review.timezone) if row["end"] else "still out", align="name"),
        Shown("Cause", cause, align="prose"),
        Shown("Hours lost", "hours_lost", words.whole),
        *([Shown("MWh lost", "lost_mwh", words.whole)] if words.any_of(outages, "lost_mwh") else []),
        Shown(
            "Line",
            lambda row: Cell(
                str(row["line"] or "row"), words.source(row) if len(files) > 1 else "", links.record(row["record_id"])
            ),
        ),
        *([] if comments is None else [Shown("Root cause, action, owner", remarks, align="prose")]),
    ]
    source = f"Lines are each outage's first in {min(files)}." if len(files) == 1 else ""
    return tabulate(title, outages, columns, f"{note} {source}".strip())


def main_outages(
    review: Review, links: Links, count: int = 10, comments: Sequence[Comment] | None = None
) -> list[Block]:
    if not (outages := longest_outages(review, count)):
        return []
    part = words.share(sum(row["hours_lost"] or 0 for row in outages), review.total["hours_lost"] or 0)
    note = f"Together, {part} of the hours lost. " if review.total["hours_lost"] else ""
    note += f"Hours are those within the {'period' if review.period else 'window'}."
    return [outage_table("The longest outages", outages, review, links, note, comments)]


def forced_causes(review: Review, count: int = 10) -> list[Block]:
    """A Pareto chart of the causes, beside the costliest components in them."""
    causes = review.forced_causes
    if causes.is_empty():
        return []
    if (causes["state"] == UNCLASSIFIED).all():
        return [Text("No forced outage has a known cause, so there is no ranking of causes.")]
    by_energy = 2 * causes["lost_mwh"].null_count() < causes.height
    key, heading = ("lost_mwh", "MWh lost") if by_energy else ("hours_lost", "Hours lost")

    def ranked(*keys: str) -> pl.DataFrame:
        sums = causes.group_by(*keys, maintain_order=True).agg(pl.col("events", key).sum(), pl.col("cause").first())
        return sums.filter(pl.col(key) > 0).sort(key, descending=True, maintain_order=True)

    def part(row: Row) -> Cell:
        state = words.state_title(row["state"], review.state_titles)
        name = row["component"]
        if name:
            return Cell(name[:1].upper() + name[1:], state)
        return Cell(state, f"such as “{words.shorten(row['cause'], 48)}”" if row["cause"] else "no component named")

    bars = [
        Bar(words.state_title(row["state"], review.state_titles), row[key], words.whole(row[key]))
        for row in ranked("state").to_dicts()
    ]
    parts = ranked("state", "component").filter(pl.col("state") != UNCLASSIFIED).head(max(count - 4, 3)).to_dicts()
    columns = [Shown("Component", part, align="prose"), Shown("Events", "events"), Shown(heading, key, words.whole)]
    chart = Chart("Forced outages and deratings, by cause", pareto(bars, Axis(heading), width=HALF_WIDTH, most=count))
    return [Beside([chart, tabulate("The costliest components", parts, columns)])] if bars else []
