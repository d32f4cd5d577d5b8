"""What needs a person's attention."""

from __future__ import annotations

from collections.abc import Sequence

from plantrel.common.formatting import counted
from plantrel.reports.document import Block, Section, Shown, Text, tabulated
from plantrel.reports.sections import words
from plantrel.schema.operations import Alert

_MOST_ALERTS = 4
_MOST_LISTED = 500


def alert_blocks(alerts: Sequence[Alert]) -> list[Block]:
    """The first few as call-outs. `alert_section` has them all."""
    blocks: list[Block] = [
        Text(words.shortened(alert.message, 500), _title(alert) + ".", "warning") for alert in alerts[:_MOST_ALERTS]
    ]
    if len(alerts) > _MOST_ALERTS:
        more = counted(len(alerts) - _MOST_ALERTS, "more alert")
        blocks.append(Text(f"{more}: see the list below.", tone="warning", href="#alerts"))
    return blocks


def _title(alert: Alert) -> str:
    return alert.kind.replace("_", " ").capitalize()


def alert_section(alerts: Sequence[Alert]) -> list[Block]:
    if len(alerts) <= _MOST_ALERTS:
        return []
    rows = [{"kind": _title(each), "message": words.shortened(each.message, 500)} for each in alerts[:_MOST_LISTED]]
    columns = [Shown("Alert", "kind", align="name"), Shown("Message", "message", align="prose")]
    note = words.left_out(len(rows), len(alerts), "alerts", "plantrel status lists them all")
    return [Section("Alerts", [tabulated("", rows, columns, note, sortable=True)], "alerts")]
