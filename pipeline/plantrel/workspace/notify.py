"""Sending each alert and each period's PDFs once. What a channel could not take, the next run sends again."""

from __future__ import annotations

import html
import json
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from http.client import HTTPException
from pathlib import Path
from smtplib import SMTPResponseException
from urllib.error import HTTPError, URLError

from plantrel.common.errors import PlantrelError
from plantrel.common.plain import to_plain
from plantrel.common.redaction import redact
from plantrel.config.notification import read_notification_settings
from plantrel.config.secrets import resolve
from plantrel.config.settings import SETTINGS_FILE, Settings
from plantrel.schema.operations import Alert
from plantrel.store.journal import DeliveryFault, Journal, editing_journal, read_journal
from plantrel.store.places import REPORTS
from plantrel.workspace.mail import RecipientsRefusedError, in_batches, send_email

Channels = Mapping[str, Callable[[list[Alert]], None]]

_TIMEOUT_SECONDS = 10
_MAX_LINES = 20
_WEBHOOK, _ALERT_EMAIL, _REPORT_EMAIL, _HEARTBEAT = "webhook", "alert recipients", "report recipients", "heartbeat URL"


def send_alerts(workspace: Path, alerts: Sequence[Alert], channels: Channels, *, is_complete: bool = True) -> list[str]:
    """Send the new `alerts` to `channels`, the webhook and the email recipients, and say what could not be sent.

    If `is_complete`, forget alerts that are no longer active, so that they fire again if they recur.
    """
    settings, email = read_notification_settings(workspace / SETTINGS_FILE)
    channels = dict(channels)
    if settings.webhook:
        channels[_WEBHOOK] = partial(_post, settings.webhook, workspace.name)
    if email and email.alerts_to:
        subject = f"plantrel, {workspace.name}: needs attention"
        channels[_ALERT_EMAIL] = lambda new: send_email(email, email.alerts_to, subject, "\n\n".join(_lines(new)))
    faults = []
    for name, send in channels.items():
        keyed = {f"{alert.kind} {alert.subject}": alert for alert in alerts}
        keyed.pop(f"failed_delivery {name}", None)
        sent = [key for key in _read_journal(workspace).sent.get(name, []) if key in keyed or not is_complete]
        new = {key: alert for key, alert in keyed.items() if key not in sent}
        faults += _deliver(workspace, name, partial(send, list(new.values())) if new else None, sent, list(new))
    return faults


def send_reports_and_heartbeat(workspace: Path, settings: Settings) -> list[str]:
    """The last step of a run that has done its work. It says what could not be sent."""
    faults = list(_email_reports(workspace, settings))
    if heartbeat := settings.alerts.heartbeat:
        faults += _deliver(workspace, _HEARTBEAT, partial(_request, heartbeat), [], [])
    return faults


def forget_unused_channels(workspace: Path, settings: Settings) -> None:
    """A failing channel needs no more attention once it has been taken out of the settings."""
    email = settings.email
    in_use = {
        _WEBHOOK: settings.alerts.webhook,
        _HEARTBEAT: settings.alerts.heartbeat,
        _ALERT_EMAIL: email and email.alerts_to,
        _REPORT_EMAIL: email and email.reports_to,
    }
    if any(not in_use.get(name) for name in read_journal(workspace).undelivered):
        with editing_journal(workspace) as journal:
            journal.undelivered = {name: fault for name, fault in journal.undelivered.items() if in_use.get(name)}


def _email_reports(workspace: Path, settings: Settings) -> Iterator[str]:
    if not (email := settings.email) or not email.reports_to:
        return
    for label, report in read_journal(workspace).editions.items():
        folder = workspace / REPORTS / label
        pdfs = [folder / name for name in sorted(report.files) if name.endswith(".pdf")]
        batches = in_batches([path for path in pdfs if path.is_file()]) if report.final_issue else []
        for number, batch in enumerate(batches, start=1):
            sent, key = read_journal(workspace).sent.get(_REPORT_EMAIL, []), f"{label} {report.final_issue} {number}"
            if key in sent:
                continue
            subject, text = f"{settings.name}: {label}", f"The reliability report for {label} is attached."
            if report.final_issue > 1:
                subject += f", issue {report.final_issue}"
                text += " It replaces the earlier issue, whose figures have changed."
            if len(batches) > 1:
                subject += f" (part {number} of {len(batches)})"
            send = partial(send_email, email, email.reports_to, subject, text, batch)
            if faults := _deliver(workspace, _REPORT_EMAIL, send, sent, [key]):
                yield from faults
                return


def _deliver(
    workspace: Path, channel: str, send: Callable[[], None] | None, sent: list[str], new: list[str]
) -> list[str]:
    """Call `send`, and note in the journal what the channel has had and whether it works."""
    fault = None
    try:
        if send:
            send()
    except RecipientsRefusedError as error:
        # The others have it, and must not get it again with every run.
        fault = f"Some of the {channel} were refused by the mail server: {error}. Correct [email] in plantrel.toml."
    except (OSError, HTTPException, ValueError, PlantrelError) as error:
        fault, new = f"Nothing could be sent to the {channel} ({_reason(error)}). The next run will try again.", []
    # On a full disk an alert may come twice, which is better than never.
    with suppress(OSError), editing_journal(workspace) as journal:
        journal.sent[channel] = [*sent, *new]
        if fault:
            earlier = journal.undelivered.get(channel)
            journal.undelivered[channel] = DeliveryFault(
                since=earlier.since if earlier else datetime.now(UTC), why=fault
            )
        elif send:
            journal.undelivered.pop(channel, None)
    return [fault] if fault else []


def _reason(error: Exception) -> str:
    if isinstance(error, HTTPError):
        return f"HTTP {error.code}"
    if isinstance(error, SMTPResponseException):
        said = error.smtp_error
        return redact(f"SMTP {error.smtp_code} {said.decode(errors='replace') if isinstance(said, bytes) else said}")
    if isinstance(error, PlantrelError):
        return error.problem
    # Other errors may quote a part of the address, which is often a secret.
    cause = error.reason if isinstance(error, URLError) else error
    return redact(str(cause)) if isinstance(cause, OSError) else type(error).__name__


def _read_journal(workspace: Path) -> Journal:
    try:
        return read_journal(workspace)
    except OSError:
        return Journal()


def _lines(alerts: list[Alert]) -> list[str]:
    lines = [alert.message for alert in alerts[:_MAX_LINES]]
    if len(alerts) > _MAX_LINES:
        lines.append(f"And {len(alerts) - _MAX_LINES} more: see `plantrel status`.")
    return lines


def _post(url: str, workspace_name: str, alerts: list[Alert]) -> None:
    # Chat services show `text`, and read angle brackets in it as links and mentions.
    text = html.escape("\n".join([f"plantrel, {workspace_name}:", *_lines(alerts)]), quote=False)
    _request(url, json.dumps({"text": text, "workspace": workspace_name, "alerts": to_plain(alerts)}).encode())


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST goes on as a GET without its body, and would pass for delivered."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _request(setting: str, body: bytes | None = None) -> None:
    if not (url := resolve(setting, is_secret=True)).startswith(("http://", "https://")):
        raise PlantrelError("Its address does not start with http:// or https://")
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"} if body else {})
    urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()
