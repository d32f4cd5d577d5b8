"""Email through the SMTP server that the settings name."""

from __future__ import annotations

import smtplib
import socket
import ssl
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path

from plantrel.config.notification import EmailSettings
from plantrel.config.secrets import resolve

_TIMEOUT_SECONDS = 30
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# Many servers refuse a message of over 10 MB, and encoding adds a third.
_MAX_ATTACHED_BYTES = 7 * 10**6


class RecipientsRefusedError(Exception):
    """The message went to some of its recipients, but not to these."""


def send_email(settings: EmailSettings, to: Sequence[str], subject: str, text: str, pdfs: Sequence[Path] = ()) -> None:
    message = EmailMessage()
    message["From"], message["To"], message["Subject"] = settings.sender, ", ".join(to), " ".join(subject.split())
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=socket.gethostname())
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text, cte="quoted-printable")
    for path in pdfs:
        message.add_attachment(path.read_bytes(), maintype="application", subtype="pdf", filename=path.name)
    with _connect(settings) as server:
        if settings.security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if settings.username:
            server.login(resolve(settings.username), resolve(settings.password or "", is_secret=True))
        refused = server.send_message(message)
    if refused:
        raise RecipientsRefusedError(", ".join(refused))


def _connect(settings: EmailSettings) -> smtplib.SMTP:
    address = settings.host, settings.port or _PORTS[settings.security], socket.gethostname()
    if settings.security == "tls":
        return smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_SECONDS, context=ssl.create_default_context())
    return smtplib.SMTP(*address, timeout=_TIMEOUT_SECONDS)


def in_batches(files: Sequence[Path]) -> list[list[Path]]:
    """The files in groups that each fit into one message."""
    batches: list[list[Path]] = []
    room = 0
    for file in files:
        if (size := file.stat().st_size) > room or not batches:
            batches.append([])
            room = _MAX_ATTACHED_BYTES
        batches[-1].append(file)
        room -= size
    return batches
