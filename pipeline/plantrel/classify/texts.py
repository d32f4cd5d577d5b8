"""Trying the rules on texts, as a run would apply them."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from plantrel.classify.causes import classify_text
from plantrel.classify.taxonomy import HYDRO, load_taxonomy
from plantrel.config.settings import SETTINGS_FILE, Settings, load_settings


def classify_texts(
    texts: Iterable[str], taxonomy: str | None = None, workspace: Path | None = None
) -> list[dict[str, Any]]:
    """`text`, `state`, `rule` and `component` for each text. The current folder is the workspace if it has settings."""
    if workspace is None and Path(SETTINGS_FILE).is_file():
        workspace = Path()
    settings = load_settings(workspace) if workspace else Settings.model_validate({})
    rules = load_taxonomy(taxonomy or settings.taxonomy or HYDRO, workspace)
    decided = ((text, classify_text(text, rules)) for text in texts)
    return [
        {"text": text, "state": verdict.state, "rule": verdict.rule, "component": verdict.component}
        for text, verdict in decided
    ]
