"""From a model file's tables to the spec of its kind."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

from plantrel.common.errors import PlantrelError
from plantrel.common.model_part import without_arrays
from plantrel.common.strict import validate_tables
from plantrel.models.specs.common import ModelSpec

KINDS = ("chain", "station", "spares", "blocks")


def spec_class(kind: str) -> type[ModelSpec]:
    """`StationSpec` for `station`, and so on. Only the kind asked for is imported, which keeps start-up short."""
    found: type[ModelSpec] = getattr(importlib.import_module(f"plantrel.models.specs.{kind}"), f"{kind.title()}Spec")
    return found


def spec_from(tables: Mapping[str, Any], file: object = None) -> ModelSpec:
    """The model that `tables` describe, or an error that names the first wrong key."""
    kind = tables.get("kind")
    if kind not in KINDS:
        problem, rule = ("is missing", "missing-key") if kind is None else ("is not a kind of model", "wrong-value")
        remedy = f"Begin the file with one of: {', '.join(f'`kind = {each!r}`' for each in KINDS)}.".replace("'", '"')
        raise PlantrelError(f"`kind` {problem}", file=file, rule=rule, value=kind, remedy=remedy)
    return validate_tables(spec_class(kind), tables, file)


def tables_of(spec: ModelSpec) -> dict[str, Any]:
    """The keys that `spec` was given, as dicts and lists that may be edited and passed to `spec_from`."""
    given = spec.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, warnings=False)
    return {**without_arrays(given), "kind": spec.kind}
