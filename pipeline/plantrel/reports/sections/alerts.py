"""What needs a person's attention: a line on the first screen, and each alert once below it."""

from __future__ import annotations

from collections.abc import Sequence

from plantrel.common.formatting import count_text, list_text
from plantrel.reports.document import Block, Section, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.schema.operations import Alert

MAX_IN_TERMINAL = 10
_MAX_UNFOLDED = 3
_MAX_LISTED = 200


def group_alerts(alerts: Sequence[Alert]) -> dict[str, list[str]]:
    """The distinct messages of each kind. Both keep their order, which is that of the energy at stake."""
    groups: dict[str, dict[str, None]] = {}
    for alert in alerts:
        groups.setdefault(alert.kind.replace("_", " "), {})[alert.message] = None
    return {kind: list(messages) for kind, messages in groups.items()}


def alert_notice(alerts: Sequence[Alert]) -> list[Block]:
    groups = group_alerts(alerts)
    kinds = list_text([f"{kind} ({len(messages):,})" for kind, messages in groups.items()])
    lead = count_text(sum(map(len, groups.values())), "alert") + ":"
    # The scorecard and the actions already speak of targets and trends, so those alone need no notice.
    is_news = any(alert.kind not in ("missed_target", "worsening_trend") for alert in alerts)
    return [Text(f"{kinds}.", lead, "warning", "#alerts")] if is_news else []


def alert_digest(alerts: Sequence[Alert]) -> list[Text]:
    """The first message of each kind, for paper and sheets, where there is no list to link to."""
    return [
        Text(
            words.shorten(first, 300) + (f" And {len(rest):,} more like it." if rest else ""),
            f"{kind.capitalize()}.",
            "warning",
        )
        for kind, (first, *rest) in group_alerts(alerts).items()
    ]


def alert_section(alerts: Sequence[Alert]) -> list[Block]:
    blocks: list[Block] = []
    for kind, messages in group_alerts(alerts).items():
        shown = [words.shorten(message, 500) for message in messages[:_MAX_LISTED]]
        blocks += [Text(message, f"{kind.capitalize()}.", "warning") for message in shown[:_MAX_UNFOLDED]]
        if rest := [{"message": message} for message in shown[_MAX_UNFOLDED:]]:
            note = words.left_out(len(shown), len(messages), "alerts", "plantrel status lists them all")
            table = tabulate("", rest, [Shown("Alert", "message", align="prose")], note)
            blocks.append(Section(f"{len(messages) - _MAX_UNFOLDED:,} more of this kind", [table], folded=True))
    return [Section("Alerts", blocks, "alerts")] if blocks else []


def alert_lines(alerts: Sequence[Alert]) -> list[str]:
    """For a terminal: at most ten lines, shared among the kinds. A kind's last line counts those left out."""
    groups = group_alerts(alerts)
    room = dict.fromkeys(groups, 0)
    for _, kind in sorted(
        ((place, kind) for kind, messages in groups.items() for place in range(len(messages))), key=lambda each: each[0]
    )[:MAX_IN_TERMINAL]:
        room[kind] += 1
    lines = []
    for kind, messages in groups.items():
        lines += [f"Alert: {message}" for message in messages[: room[kind]]]
        if len(messages) > room[kind]:
            lines[-1] += f" ({len(messages) - room[kind]:,} more for {kind}: see `plantrel status`.)"
    return lines
