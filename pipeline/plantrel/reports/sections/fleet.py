"""A fleet at a glance: by type of unit, and by station."""

from __future__ import annotations

from plantrel.common.types import Row
from plantrel.reports.data.assessment import Assessment
from plantrel.reports.document import Block, Cell, Shown, Table, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.reports.sections.data import verdict
from plantrel.reports.sections.peers import measure_columns
from plantrel.reports.summary.peers import worst_first

_FEW_ROWS = 16


def type_table(assessment: Assessment) -> list[Block]:
    types = assessment.reviews.types
    if types.height < 2:
        return []
    rows = worst_first(types).to_dicts()
    columns = [Shown("Type", "unit_type", words.type_name, "prose"), *_size_columns(rows)]
    return [tabulate("By type of unit", rows, [*columns, *measure_columns(assessment.summary)])]


def _size_columns(rows: list[dict[str, object]]) -> list[Shown]:
    capacity = [Shown("MW", "capacity_mw", words.whole)] if words.any_of(rows, "capacity_mw") else []
    return [Shown("Units", "units"), *capacity]


def station_table(assessment: Assessment, links: Links, max_rows: int, where: str) -> Table:
    """`where` says where to find the stations past `max_rows`."""
    summaries = assessment.station_summaries
    names = worst_first(assessment.indices.stations)["station"].head(max_rows)
    rows = [dict(summaries[name].review.total) for name in names]

    def targets(row: Row) -> Cell:
        summary = summaries[row["station"]]
        missed = [each.name for each in summary.measures if summary.meets_target(each) is False]
        if missed:
            return Cell("Missed", ", ".join(missed), tone="error")
        return Cell("Met", tone="good") if summary.targets and summary.measures else Cell("")

    columns = [
        Shown("Station", "station", words.station_name, "prose", href=lambda row: links.station(row["station"])),
        *_size_columns(rows),
        *measure_columns(assessment.summary),
        *([Shown("Targets", targets, align="name")] if any(summaries[name].targets for name in names) else []),
        Shown("Data", lambda row: verdict(summaries[row["station"]].review.data), align="name"),
    ]
    note = words.left_out(len(rows), len(summaries), "stations", where)
    return tabulate("By station, the worst first", rows, columns, note, sortable=len(rows) > _FEW_ROWS)
