"""Keeping secrets out of text. Errors, alerts, the journal and the terminal all pass their text through `redact`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

SECRET_KEY = re.compile(
    r"webhook|heartbeat|pass(?:word|wd|phrase)|pwd|secret|token|signature|authoriz|credential|(?:sig|auth|key)$", re.I
)
"""Matches the names of settings and URL parameters whose values are secret."""
VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
"""How a setting names an environment variable."""

_HIDDEN = "***"
# A very short secret is hidden in its URL, but replacing it everywhere would garble other text.
_MIN_SECRET_LENGTH = 4
_DISTINCTIVE_LENGTH = 12
# People leave `/`, `?` and `@` in passwords unescaped, so a password runs to the last `@` before a query's first key.
_LOGIN = re.compile(r"(?P<user>[^:/?\[]*):(?P<password>(?:(?!\?[\w-]+=).)*|[^/]*)@|(?P<name>[^/?]*)@", re.DOTALL)
_HOST_AND_PORT = re.compile(r"[^:/@]*:\d+[/?]")
_secrets: dict[str, str] = {}


@dataclass(frozen=True, repr=False)
class Url:
    """A URL's parts, as written."""

    scheme: str
    user: str | None
    password: str | None
    address: str
    """The host, port and path."""
    query: str


def split_url(url: str) -> Url:
    """Unlike `urlsplit`, this finds a password that has unescaped punctuation."""
    scheme, _, rest = url.partition("://")
    user = password = None
    has_no_login = scheme.lower().endswith(("http", "https")) and _HOST_AND_PORT.match(rest)
    if not has_no_login and (login := _LOGIN.match(rest)):
        user, password, rest = login["user"] or login["name"], login["password"], rest[login.end() :]
    address, _, query = rest.partition("?")
    return Url(scheme, user, password, address, query)


def split_chain(url: str) -> list[str]:
    """The links of a chained fsspec URL, such as `zip://*.csv::s3://bucket/logs.zip`."""
    return re.split(r"::(?=\w+://)", url)


def public_url(url: str) -> str:
    """`url` without its login and query. A path is returned as it is."""
    if "://" not in url:
        return url
    return "::".join(f"{link.scheme}://{link.address}" for link in map(split_url, split_chain(url)))


def redact(text: str) -> str:
    """`text` without the logins and queries of its URLs, and without any secret that the settings have named."""
    for secret in sorted(_secrets, key=len, reverse=True):
        if secret in text:
            text = re.sub(_secrets[secret], _HIDDEN, text)
    if "://" not in text:
        return text
    return re.sub(r"(\w{0,20}://\S*?)(['\"),.:]{0,4})(?!\S)", lambda url: public_url(url[1]) + url[2], text)


def register_secret(secret: str) -> None:
    """Have `redact` hide this from now on, also in the forms that a URL or a `repr` gives it."""
    for form in {secret, unquote(secret), quote(unquote(secret), safe=""), repr(secret)[1:-1]}:
        if len(form) >= _DISTINCTIVE_LENGTH:
            _secrets[form] = re.escape(form)
        elif len(form) >= _MIN_SECRET_LENGTH:
            _secrets[form] = rf"(?<![^\W_]){re.escape(form)}(?![^\W_])"


def register_url_secrets(url: str) -> None:
    """A library's error may quote a password or a signature outside its URL."""
    for link in map(split_url, split_chain(url)):
        pairs = (pair.partition("=") for pair in link.query.split("&"))
        for secret in (link.password or "", *(value for key, _, value in pairs if SECRET_KEY.search(key))):
            if not VARIABLE.fullmatch(secret):
                register_secret(secret)


def expand_variables(text: str) -> str:
    """`text` with each `${NAME}` replaced from the environment. One that is a URL's password is escaped for that.

    Raises:
        KeyError: A variable is not set.
    """
    password = split_url(text).password if "://" in text else None

    def value_of(variable: re.Match[str]) -> str:
        value = os.environ[variable[1]]
        return quote(value, safe="") if password and variable[0] in password else value

    return VARIABLE.sub(value_of, text)
