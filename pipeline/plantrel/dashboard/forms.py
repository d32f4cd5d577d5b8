"""Reading what a form sends."""

from __future__ import annotations

import json
from collections.abc import Sequence
from itertools import zip_longest
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import ImmutableMultiDict

from plantrel.common.errors import PlantrelError

Fields = ImmutableMultiDict[str, str]
MAX_FIELDS = 20_000


async def _fields(request: Request) -> Fields:
    given = await request.form(max_files=1, max_fields=MAX_FIELDS) if request.method == "POST" else request.query_params
    return ImmutableMultiDict([(key, value) for key, value in given.multi_items() if isinstance(value, str)])


Submitted = Annotated[Any, Depends(_fields)]
"""The `Fields` of a POST's body, or of a GET's address."""


def form_rows(fields: Fields, names: Sequence[str], prefix: str = "") -> list[dict[str, str]]:
    """The rows of a table in which each row repeats the same field names."""
    rows = zip_longest(*(fields.getlist(prefix + name) for name in names), fillvalue="")
    return [{name: text.strip() for name, text in zip(names, row, strict=True)} for row in rows]


def from_json(text: str) -> dict[str, Any]:
    """An object that the page itself put in a hidden field."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise PlantrelError("The form is damaged", rule="form", remedy="Open the page again.")
    return found
