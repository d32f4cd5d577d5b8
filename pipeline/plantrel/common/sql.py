"""Queries that a package keeps as files in its `sql/` folder."""

from __future__ import annotations

from functools import cache
from importlib.resources import files


@cache
def read_sql(package: str, name: str) -> str:
    """The text of `sql/<name>.sql` in a package of plantrel, such as `estimate`."""
    return files(f"plantrel.{package}").joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")
