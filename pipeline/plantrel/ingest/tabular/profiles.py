"""Settings that apply to a table because of its headers: the built-in profiles, and the user's saved answers."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from plantrel.config.reading import FileSettings, ReadOptions, TableOptions
from plantrel.ingest.vocabulary import fold_text


def options_for(headers: Sequence[str], options: ReadOptions) -> tuple[ReadOptions, str | None]:
    """The options for a table with these headers, and the name of its layout if a profile or a setting gives one.

    A profile lies under everything that the user has set.
    """
    present, name = set(map(fold_text, headers)), None
    for table in options.by_headers:
        if present.issuperset(map(fold_text, table.headers)):
            options, name = options.overlay(table.given()), table.name or name
    matching = (each for each in load_profiles() if present.issuperset(map(fold_text, each["headers"])))
    if not options.use_profiles or not (found := next(matching, None)):
        return options, name
    profile = FileSettings(**found)
    own = options.model_dump(include=set(TableOptions.model_fields), exclude_defaults=True)
    merged = ReadOptions().overlay(_without_absent_columns(profile.given(), present)).overlay(own)
    return merged.model_copy(update={"station_timezones": options.station_timezones}), name or profile.name


@cache
def load_profiles() -> tuple[dict[str, Any], ...]:
    """The `[[files]]` tables under `data/profiles/`, in order. The first that matches a table applies."""
    paths = sorted((files("plantrel.ingest") / "data" / "profiles").iterdir(), key=lambda path: path.name)
    return tuple(table for path in paths for table in tomllib.loads(path.read_text(encoding="utf-8"))["files"])


def _without_absent_columns(settings: dict[str, Any], present: set[str]) -> dict[str, Any]:
    """Publishers add and remove columns, so a profile requires only those under its `headers`."""
    columns, fallbacks = (
        {field: header for field, header in settings.get(key, {}).items() if not header or fold_text(header) in present}
        for key in ("columns", "fallback_columns")
    )
    filters = {
        key: {header: values for header, values in settings.get(key, {}).items() if fold_text(header) in present}
        for key in ("keep", "drop")
    }
    both = {field: header for field, header in fallbacks.items() if field in columns}
    return settings | filters | {"columns": fallbacks | columns, "fallback_columns": both}
