"""Sending each alert once to each channel. What a channel could not take, the next run sends again."""

from __future__ import annotations

import html
import json
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError

from plantrel.common.plain import to_plain
from plantrel.schema.operations import Alert
from plantrel.store.journal import editing_journal

Channels = Mapping[str, Callable[[list[Alert]], None]]

_TIMEOUT_SECONDS = 10
_MAX_LINES = 20


def send_alerts(workspace: Path, alerts: Sequence[Alert], channels: Channels, *, is_complete: bool = True) -> list[str]:
    """Send the new `alerts`, and say what could not be sent.

    If `is_complete`, forget alerts that are no longer active, so that they fire again if they recur.
    """
    keyed = {f"{alert.kind} {alert.subject}": alert for alert in alerts}
    faults = []
    with editing_journal(workspace) as journal:
        if journal.webhook:
            channels = {**channels, "webhook": partial(_post, journal.webhook, workspace.name)}
        for name, send in channels.items():
            sent = [key for key in journal.sent.get(name, []) if key in keyed or not is_complete]
            new = {key: alert for key, alert in keyed.items() if key not in sent}
            try:
                if new:
                    send(list(new.values()))
                sent += new
            except (OSError, HTTPException, ValueError) as error:
                # The error's own text may hold the address, which is often a secret.
                why = f"HTTP {error.code}" if isinstance(error, HTTPError) else type(error).__name__
                faults.append(f"The alerts could not be sent to the {name} ({why}). The next run will try again.")
            journal.sent[name] = sent
    return faults


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST goes on as a GET without its body, and would pass for delivered."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _post(url: str, workspace_name: str, alerts: list[Alert]) -> None:
    lines = [f"plantrel, {workspace_name}:", *(alert.message for alert in alerts[:_MAX_LINES])]
    if len(alerts) > _MAX_LINES:
        lines.append(f"And {len(alerts) - _MAX_LINES} more: see `plantrel status`.")
    # Chat services show `text`, and read angle brackets in it as links and mentions.
    body = {"text": html.escape("\n".join(lines), quote=False), "workspace": workspace_name, "alerts": to_plain(alerts)}
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()
