"""A query's result as a CSV file, which is then versioned and read like any other."""

from __future__ import annotations

import csv
import io
import math
import re
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import Url, split_url
from plantrel.config.sources import SourceSettings
from plantrel.workspace.sources.files import Listing, SourceFile, missing_package, missing_source
from plantrel.workspace.sources.local import local_path

SCHEMES = ("postgresql", "postgres", "sqlite", "mysql", "mariadb", "mssql", "oracle")
_ROWS_AT_ONCE = 2000
_HAS_READ_ONLY_TRANSACTIONS = ("postgresql", "mysql", "mariadb", "oracle")


def list_database(source: SourceSettings, url: str, workspace: Path) -> Listing:
    if source.query is None:
        remedy = 'Write it as { url = "…", query = "SELECT …" }.'
        raise PlantrelError("A database source needs a query", rule="source", remedy=remedy)
    yield SourceFile(source.label, 0, None, None, partial(_read_result, source, split_url(url), workspace))


def _read_result(source: SourceSettings, url: Url, workspace: Path) -> Iterator[bytes]:
    try:
        import sqlalchemy

        engine = _create_engine(source, url, workspace)
    except ImportError as error:
        raise missing_package(source.label, error, "sql" if url.scheme.startswith("postgres") else None) from None
    query = source.query or ""
    try:
        # Nothing is committed, so the transaction is rolled back as the connection closes.
        with engine.connect() as connection:
            if engine.dialect.name in _HAS_READ_ONLY_TRANSACTIONS:
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            if engine.dialect.name == "postgresql":
                connection.exec_driver_sql(f"SET LOCAL statement_timeout = {math.ceil(source.timeout_seconds * 1000)}")
            result = connection.execution_options(stream_results=True, no_parameters=True).exec_driver_sql(query)
            yield _as_csv([result.keys()])
            rows: Iterator[list[str]] = (list(map(_as_text, row)) for row in result)
            if not re.search(r"\border\s+by\b", query, re.IGNORECASE):
                # The same rows in another order must not pass for a new version.
                rows = iter(sorted(rows))
            while some := list(islice(rows, _ROWS_AT_ONCE)):
                yield _as_csv(some)
    except sqlalchemy.exc.DBAPIError as error:
        said = str(error.orig).strip().partition("\n")[0]
        remedy = "Check the URL, the login and the query. What was loaded from it before still counts."
        raise PlantrelError(f"The database cannot be read: {said}", rule="source", remedy=remedy) from None


def _create_engine(source: SourceSettings, url: Url, workspace: Path) -> Any:
    import sqlalchemy

    create = partial(sqlalchemy.create_engine, poolclass=sqlalchemy.NullPool)
    if url.scheme.startswith("sqlite"):
        if not (path := local_path(workspace, url.address.removeprefix("/"))).is_file():
            raise missing_source(source.label)
        return create("sqlite://", creator=lambda: sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True))
    scheme = "postgresql+psycopg" if url.scheme in ("postgres", "postgresql") else url.scheme
    login = f"{quote(unquote(url.user), safe='')}@" if url.user else ""
    address = sqlalchemy.make_url(f"{scheme}://{login}{url.address}").update_query_pairs(parse_qsl(url.query))
    return create(address.set(password=unquote(url.password)) if url.password else address)


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' if value < timedelta(0) else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode(errors="backslashreplace")
    return "" if value is None else str(value)


def _as_csv(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
