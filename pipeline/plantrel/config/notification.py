"""Settings for alerts and email."""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, Field, ValidationError

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import VARIABLE, register_secret
from plantrel.common.strict import Strict, read_toml

Table = TypeVar("Table", bound=Strict)


def _register(secret: str) -> str:
    if not VARIABLE.search(secret):
        register_secret(secret)
    return secret


def _check_url(url: str) -> str:
    if not re.fullmatch(r"(?:https?://[^\s/]+|\$\{\w+\})\S*", url):
        raise ValueError('it should be an http:// or https:// address, or a variable such as "${WEBHOOK}"')
    return url


def _check_address(address: str) -> str:
    if not re.fullmatch(r"[^\s@<>,]+@[^\s@<>,]+|[^\r\n<>,]*<[^\s@<>,]+@[^\s@<>,]+>", address):
        raise ValueError("it should be one email address")
    return address


Secret = Annotated[str, AfterValidator(_register)]
SecretUrl = Annotated[Secret, AfterValidator(_check_url)]
Address = Annotated[str, AfterValidator(_check_address)]


class AlertSettings(Strict):
    webhook: SecretUrl | None = Field(None, exclude=True, repr=False)
    """Where to POST new alerts as JSON. Such an address is often a secret, so it is never shown."""
    heartbeat: SecretUrl | None = Field(None, exclude=True, repr=False)
    """An address to GET after each completed run, for a monitor that notices when the requests stop."""
    silent_after_days: float = Field(45, gt=0, le=36500)
    """How long a station may go without a new file."""
    quarantine_jump_rows: int = Field(5, ge=1)
    """The minimum number of newly quarantined rows that raises an alert."""


class EmailSettings(Strict):
    """The SMTP server, and who gets what."""

    host: str = Field(min_length=1)
    """The SMTP server's name."""
    port: int | None = Field(None, ge=1, le=65535)
    """By default 587 for `starttls`, 465 for `tls` and 25 for `none`."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    """How the connection is encrypted."""
    username: str | None = None
    """The login, if the server wants one."""
    password: Secret | None = Field(None, exclude=True, repr=False)
    """Best given as a variable, such as `${SMTP_PASSWORD}`."""
    sender: Address
    """The address that messages come from."""
    alerts_to: tuple[Address, ...] = ()
    """Who gets each new alert."""
    reports_to: tuple[Address, ...] = ()
    """Who gets the PDFs of each period that has ended."""


def read_notification_settings(path: Path) -> tuple[AlertSettings, EmailSettings | None]:
    """As much of `[alerts]` and `[email]` as can be read, so that a run can report broken settings too."""
    try:
        tables = read_toml(path)
    except PlantrelError:
        tables = _salvage_toml(path)
    alerts = _salvage_table(AlertSettings, tables.get("alerts"))
    return alerts or AlertSettings.model_validate({}), _salvage_table(EmailSettings, tables.get("email"))


def _salvage_toml(path: Path) -> dict[str, Any]:
    """The statements that are valid on their own, each in its table."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError:
        return {}
    tables: dict[str, Any] = {}
    table = tables
    for statement in re.split(r"(?m)^(?=[ \t]*(?:\[|[\w.]+[ \t]*=))", text):
        if header := re.match(r"\s*\[+\s*([\w.]*)", statement):
            table = tables[header[1]] = {}
            continue
        for attempt in (statement.partition("\n")[0], statement):
            with suppress(tomllib.TOMLDecodeError, RecursionError):
                table |= tomllib.loads(attempt)
    return tables


def _salvage_table(model: type[Table], table: Any) -> Table | None:
    """The table without its wrong keys, if that leaves a valid one."""
    if not isinstance(table, dict):
        return None
    try:
        return model.model_validate(table)
    except ValidationError as error:
        wrong = {fault["loc"][0] for fault in error.errors()} & table.keys()
        return _salvage_table(model, {key: table[key] for key in table.keys() - wrong}) if wrong else None
