"""The state of the data, and what made the report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import asdict

from plantrel.common.formatting import count_text, list_text
from plantrel.common.types import Row
from plantrel.estimate.assumptions import ASSUMED_RULES
from plantrel.reports.data.data_state import DataState, FindingGroup, Trust
from plantrel.reports.document import Block, Cell, Section, Shown, Text, Tone, tabulate
from plantrel.reports.names import Links
from plantrel.reports.sections import words
from plantrel.schema.operations import Correction, Provenance
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.timeline.checks import SWALLOWS

_MAX_CAUTIONS = 3
_MAX_FILES = 200
_MAX_CORRECTIONS = 500
_VERDICTS: dict[Trust, tuple[str, Tone]] = {
    "sound": ("Sound", "good"),
    "fair": ("Fair", "note"),
    "doubtful": ("Doubtful", "error"),
    "no records": ("No records", "warning"),
}


def verdict(data: DataState) -> Cell:
    if data.questions:
        return Cell("Provisional", tone="warning")
    text, tone = _VERDICTS[data.trust]
    return Cell(text, tone=tone)


def open_questions(data: DataState, links: Links) -> list[Text]:
    asked = [f"{words.source(each)}: {words.shorten(each['value'], 300)}" for each in data.questions]
    if len(asked) > _MAX_CAUTIONS:
        asked[_MAX_CAUTIONS - 1 :] = [f"{len(asked) - _MAX_CAUTIONS + 1:,} more, which plantrel check lists."]
    return [Text(text, "Open question:", "warning", links.data) for text in asked]


def describe_trust(data: DataState, links: Links) -> list[Text]:
    if not data.rows_read:
        return []
    left_out = data.rows["quarantined"]
    errors = sum(group.count for group in data.findings if _is_counted_error(group))
    said = {
        f"{left_out:,} left out as unusable": left_out,
        f"{data.rows['repaired']:,} repaired": data.rows["repaired"],
        f"{count_text(errors, 'likely error')} not yet put right": errors,
        f"{count_text(data.found('warning'), 'warning')} to check": data.found("warning"),
    }
    found = list_text([text for text, count in said.items() if count]) or "no warnings"
    return [
        Text(
            f"{count_text(data.rows_read, 'row')} read, with {found}.", f"Data quality: {data.trust}.", href=links.data
        )
    ]


def _is_counted_error(group: FindingGroup) -> bool:
    """Quarantined rows are told of apart, and have an action of their own."""
    return group.severity == "error" and "quarantined" not in group.examples[0]["action"].lower()


def cautions(data: DataState, links: Links) -> list[Text]:
    """For the summary: the errors, and the warnings that are about no file and so about every figure."""

    def is_general(group: FindingGroup) -> bool:
        is_placed = any(group.examples[0][key] for key in ("file", "station"))
        return group.severity == "warning" and not is_placed and group.rule not in ASSUMED_RULES

    grave = [each for each in enumerate(data.findings, 1) if _is_counted_error(each[1]) or is_general(each[1])]
    grave = [each for each in grave if each[1].rule != SWALLOWS.name]  # It has an action of its own.
    grave.sort(key=lambda each: not is_general(each[1]))
    return [
        Text(_action(group.examples), _headline(group), group.severity, links.finding(place))
        for place, group in grave[:_MAX_CAUTIONS]
    ]


def _headline(group: FindingGroup) -> str:
    return (f"{count_text(group.count, 'row')}: " if group.examples[0]["line"] else "") + _problem(group.problem)


def _problem(problem: str) -> str:
    return problem.rstrip(".") + "."


def data_blocks(data: DataState) -> list[Block]:
    """What became of the rows, and the findings by rule."""
    statuses = [Shown(status.capitalize(), status) for status in data.rows]
    kept = list_text(COUNTED_STATUSES)
    note = f"Each row read ends in exactly one of these six. Only those {kept} count."
    row = {"read": f"{data.rows_read:,}", **data.rows}
    blocks: list[Block] = [
        tabulate("What became of the rows", [row], [Shown("Read", "read", align="name"), *statuses], note)
    ]
    if not data.findings:
        return [*blocks, Text("Every row was accepted as written.", "No findings.", "good")]
    columns = [
        Shown("Severity", lambda row: Cell(row["severity"].capitalize(), tone=row["severity"]), align="name"),
        Shown("What was found", lambda row: Cell(_problem(row["problem"]), row["rule"]), align="prose"),
        Shown("What was done", lambda row: _action(row["examples"]), align="prose"),
        Shown("Count", "count", href=lambda row: f"#found-{row['place']}"),
    ]
    rows = [vars(group) | {"place": place} for place, group in enumerate(data.findings, 1)]
    blocks.append(
        tabulate(
            "Findings",
            rows,
            columns,
            ("An error leaves data out or casts doubt on a figure." if data.found("error") else ""),
        )
    )
    return [*blocks, *(_examples(group, place) for place, group in enumerate(data.findings, 1))]


def _action(examples: Sequence[Row]) -> str:
    actions = {example["action"] for example in examples}
    return (
        words.shorten(re.sub("`(.*?)`", r"“\1”", examples[0]["action"]), 300)
        if len(actions) == 1
        else "It differs from row to row."
    )


def _examples(group: FindingGroup, place: int) -> Section:
    def whose(row: Row) -> str:
        return ", ".join(
            filter(None, [words.shorten(row["station"], 40), row["unit"] and words.unit_name(row["unit"])])
        )

    columns = [
        Shown("Where", words.place, align="prose"),
        *([Shown("Station and unit", whose, align="prose")] if any(map(whose, group.examples)) else []),
        Shown("Found", "value", words.shorten, "prose"),
        *(
            [Shown("What was done", "action", words.shorten, "prose")]
            if len({e["action"] for e in group.examples}) > 1
            else []
        ),
    ]
    note = words.left_out(len(group.examples), group.count, "findings", "tables/findings.csv has all")
    table = tabulate("", group.examples, columns, note)
    return Section(
        group.rule.replace("-", " ").capitalize(),
        [table],
        f"found-{place}",
        count_text(group.count, "finding"),
        folded=True,
    )


def correction_blocks(corrections: Sequence[Correction], timezone: str) -> list[Block]:
    if not corrections:
        return []

    def record(row: Row) -> Cell:
        whose = [words.station_name(row["station"]), row["unit"] and words.unit_name(row["unit"])]
        return Cell(", ".join(filter(None, whose)), words.place(row))

    def change(row: Row) -> Cell:
        return Cell(
            words.shorten(row["summary"]), ("its record is no longer in the files" if not row["matches"] else "")
        )

    columns = [
        Shown("No.", lambda row: str(row["correction_id"]), align="name"),
        Shown("Record", record, align="prose"),
        Shown("Correction", change, align="prose"),
        Shown("Reason", "reason", words.shorten, "prose"),
        Shown(
            "Made",
            lambda row: Cell(words.moment(row["made_at"], timezone), words.shorten(row["author"], 30)),
            align="name",
        ),
    ]
    rows = [asdict(each) | {"summary": each.summary} for each in corrections[-_MAX_CORRECTIONS:]]
    note = "The raw files are unchanged. " + words.left_out(
        len(rows), len(corrections), "corrections", "these are the latest"
    )
    return [tabulate("Corrections made by hand", rows, columns, note.strip())]


def source_blocks(provenance: Provenance, settings: Sequence[tuple[str, str]], timezone: str) -> list[Block]:
    def state(row: Row) -> Cell:
        return Cell(
            words.shorten(row["file"]),
            words.shorten(row["problem"], 400),
            tone="error" if row["state"] == "refused" else "",
        )

    latest = sorted(provenance.files, key=lambda each: (each.state == "refused", each.arrived_at, each.file))[
        -_MAX_FILES:
    ]
    file_columns = [
        Shown("File", state, align="prose"),
        Shown("Rows", "records"),
        Shown("Arrived", "arrived_at", lambda time: words.moment(time, timezone)),
        Shown("SHA-256 begins", "sha256", lambda digest: digest[:16]),
    ]
    note = words.left_out(len(latest), len(provenance.files), "files", "these are the latest")
    made = [
        ("Made", f"{words.moment(provenance.made_at, timezone)} ({timezone}) by plantrel {provenance.version}"),
        ("Settings file", f"plantrel.toml, SHA-256 begins {provenance.settings_sha256[:16]}"),
        *settings,
    ]
    setting_columns = [Shown("Setting", "name", align="name"), Shown("Value", "value", align="prose")]
    return [
        *([tabulate("Files", map(asdict, latest), file_columns, note)] if latest else []),
        tabulate("Settings and version", ({"name": name, "value": value} for name, value in made), setting_columns),
    ]
