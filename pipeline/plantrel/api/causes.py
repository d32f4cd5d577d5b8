"""Classifying cause texts, apart from any log."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import polars as pl

from plantrel.api.arguments import wrong_type
from plantrel.api.open_logs import cell_text
from plantrel.classify.texts import classify_texts
from plantrel.common.types import Location
from plantrel.reports.display import to_pandas

if TYPE_CHECKING:
    import pandas as pd


@overload
def classify_causes(
    texts: str | Iterable[Any],
    *,
    taxonomy: str | None = ...,
    workspace: Location | None = ...,
    pandas: Literal[False] = ...,
) -> list[dict[str, Any]]: ...
@overload
def classify_causes(
    texts: str | Iterable[Any], *, taxonomy: str | None = ..., workspace: Location | None = ..., pandas: bool
) -> pd.DataFrame: ...
def classify_causes(
    texts: str | Iterable[Any], *, taxonomy: str | None = None, workspace: Location | None = None, pandas: bool = False
) -> list[dict[str, Any]] | pd.DataFrame:
    """Classify cause texts into the states of a unit's Markov model.

    Args:
        texts: One cause text, or a list or a series of them. An empty cell is `unclassified`.
        taxonomy: The name of the rules to use, such as `hydro` or `thermal`. By default the workspace's.
        workspace: A workspace whose settings and own rules apply.
        pandas: Give a pandas frame. It has the index of a pandas series, so that the two can be joined.

    Returns:
        For each text, a dict of the `text`, its `state`, the `rule` that decided, and its `component` or None.
    """
    if hasattr(texts, "columns"):
        raise wrong_type("texts", texts, 'one column of it, such as frame["cause"]')
    cells = [texts] if isinstance(texts, str) else [cell_text(each) for each in texts]
    distinct = {cell or "" for cell in cells}
    verdicts = {row["text"]: row for row in classify_texts(distinct, taxonomy, Path(workspace) if workspace else None)}
    rows = [verdicts[cell or ""] | {"text": cell} for cell in cells]
    if not pandas:
        return rows
    table = to_pandas(pl.DataFrame(rows, dict.fromkeys(("text", "state", "rule", "component"), pl.String)))
    return table.set_axis(texts.index) if hasattr(texts, "iloc") else table  # type: ignore[union-attr]
