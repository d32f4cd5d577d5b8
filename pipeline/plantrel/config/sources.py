"""Where logs come from: the entries of `sources` in `plantrel.toml`."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from plantrel.common.redaction import expand_variables, public_url, register_url_secrets
from plantrel.common.strict import Strict

_SELECT = re.compile(r"(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*+(?:select|with)\b", re.IGNORECASE | re.DOTALL)


def _register(url: str) -> str:
    register_url_secrets(url)
    return url


Location = Annotated[str, Field(min_length=1), AfterValidator(_register)]


class SourceSettings(Strict):
    """A source that needs more than its location."""

    url: Location = Field(repr=False)
    """A folder, file, glob or URL. `${NAME}` takes a part from the environment."""
    name: str | None = Field(None, min_length=1)
    """What reports call it. By default that is the URL without its login and query."""
    query: str | None = None
    """For a database: the SELECT statement whose result is the log."""
    known_hosts: str | None = None
    """For SFTP: the file of trusted host keys. By default `~/.ssh/known_hosts`."""
    key_file: str | None = None
    """For SFTP: the private key to log in with."""
    options: dict[str, Any] = Field({}, repr=False)
    """Passed to fsspec, such as `endpoint_url`, `key` and `secret` for S3."""
    timeout_seconds: float = Field(60, gt=0, le=86400)
    """How long it may go without answering before the run goes on without it."""
    may_be_empty: bool = False
    """Whether it is normal for all its files to be taken away."""

    @model_validator(mode="after")
    def _query_only_reads(self) -> Self:
        if self.query is not None and not _SELECT.match(self.query):
            raise ValueError("`query` should be one SELECT statement")
        return self

    @property
    def label(self) -> str:
        """Its name in messages and in its files' names, which holds no secret."""
        url = self.url
        if "://" not in url:
            with suppress(KeyError):
                url = expand_variables(url)
        return self.name or public_url(url)


Source = Annotated[
    Annotated[Location, Tag("text")] | Annotated[SourceSettings, Tag("table")],
    Discriminator(lambda source: "table" if isinstance(source, dict | SourceSettings) else "text"),
]


def as_table(source: str | SourceSettings) -> SourceSettings:
    return SourceSettings(url=source) if isinstance(source, str) else source
