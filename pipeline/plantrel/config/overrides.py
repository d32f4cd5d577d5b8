"""Settings for work straight from files: an optional `plantrel.toml`, with arguments laid over it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Moment, find_zone, parse_moment, to_instant
from plantrel.common.strict import validate_tables
from plantrel.common.types import Location
from plantrel.config.reading import FileSettings
from plantrel.config.register import merge_register, parse_register, read_register
from plantrel.config.settings import Settings, load_settings, read_settings


def settings_with_overrides(
    source: Location | Mapping[str, Any] | None = None,
    *,
    start: str | Moment | None = None,
    end: str | Moment | None = None,
    timezone: str | None = None,
    capacity_mw: float | None = None,
    date_order: str | None = None,
    taxonomy: str | None = None,
    register: Location | Sequence[tuple[int, Sequence[str]]] | None = None,
    columns: Mapping[str, str] | None = None,
) -> tuple[Settings, Path | None]:
    """The settings, and the workspace that they come from, if any. An argument wins over the same key anywhere.

    `source` is a settings file, its folder or its tables. `register` is a file, or the numbered rows of one.
    """
    find_zone(timezone)
    if capacity_mw is not None and not 0 < capacity_mw < math.inf:
        remedy = "Give --capacity-mw a number above zero."
        raise PlantrelError("This is no capacity", value=capacity_mw, rule="wrong-value", remedy=remedy)
    first, last = (None if edge is None else parse_moment(edge) for edge in (start, end))
    if first and last and to_instant(first, timezone) >= to_instant(last, timezone, is_end=True):
        remedy = "Give a --from that is before --to."
        raise PlantrelError("The window is empty", value=f"{start} to {end}", rule="window", remedy=remedy)
    keys = ("start", "end", "timezone", "taxonomy", "date_order", "capacity_mw")
    values = (first, last, timezone, taxonomy, date_order, capacity_mw)
    given = {key: value for key, value in zip(keys, values, strict=True) if value is not None}

    path = None if source is None or isinstance(source, Mapping) else Path(source)
    tables: dict[str, Any] = {}
    if isinstance(source, Mapping):
        tables = validate_tables(Settings, source).model_dump(exclude_unset=True)
    elif path:
        tables = (load_settings(path) if path.is_dir() else read_settings(path)).model_dump(exclude_unset=True)
    for table in (*tables.get("stations", ()), *tables.get("files", ())):
        for key in given:
            table.pop(key, None)
    if columns:
        tables["files"] = [*tables.get("files", ()), validate_tables(FileSettings, {"columns": columns}).given()]
    settings = validate_tables(Settings, tables | given)
    if isinstance(register, str | PathLike):
        settings = merge_register(settings, read_register(Path(register), settings.date_order), register)
    elif register is not None:
        settings = merge_register(settings, parse_register(register, "units", settings.date_order), "units")
    return settings, path and (path if path.is_dir() else path.parent)
