"""What needs a person's attention."""

from __future__ import annotations

from collections.abc import Sequence

from plantrel.common.formatting import count_text
from plantrel.reports.document import Block, Section, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.schema.operations import Alert

_MAX_ALERTS = 4
_MAX_LISTED = 500


def alert_blocks(alerts: Sequence[Alert]) -> list[Block]:
    """The first few as call-outs. `alert_section` has them all."""
    blocks: list[Block] = [
        Text(words.shorten(alert.message, 500), _title(alert) + ".", "warning") for alert in alerts[:_MAX_ALERTS]
    ]
    if len(alerts) > _MAX_ALERTS:
        more = count_text(len(alerts) - _MAX_ALERTS, "more alert")
        blocks.append(Text(f"{more}: see the list below.", tone="warning", href="#alerts"))
    return blocks


def _title(alert: Alert) -> str:
    return alert.kind.replace("_", " ").capitalize()


def alert_section(alerts: Sequence[Alert]) -> list[Block]:
    if len(alerts) <= _MAX_ALERTS:
        return []
    rows = [{"kind": _title(each), "message": words.shorten(each.message, 500)} for each in alerts[:_MAX_LISTED]]
    columns = [Shown("Alert", "kind", align="name"), Shown("Message", "message", align="prose")]
    note = words.left_out(len(rows), len(alerts), "alerts", "plantrel status lists them all")
    return [Section("Alerts", [tabulate("", rows, columns, note, sortable=True)], "alerts")]
