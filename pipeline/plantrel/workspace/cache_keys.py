"""Cache keys: hashes of code, settings and taxonomies, used to skip unchanged work."""

from __future__ import annotations

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from plantrel.classify.taxonomy import WORKSPACE_FOLDER
from plantrel.common.digest import digest
from plantrel.config.operation import OperationSettings
from plantrel.config.settings import Settings

_PACKAGE = Path(__file__).parent.parent
_LOADING_CODE = ("common", "schema", "config", "ingest", "classify", "timeline", "store", "workspace")
# Settings known to leave the store as it is. Any other, also one added later, has the files read again.
_WINDOW = ("start", "end")
_NOT_FOR_LOADING: dict[str, Any] = {
    **dict.fromkeys((*OperationSettings.model_fields, *_WINDOW, "name", "confidence", "fiscal_year_start_month"), True),
    # These count through each file's own read options.
    **dict.fromkeys(("files", "date_order"), True),
    "stations": {"__all__": {*_WINDOW, "required_units", "demand_mw", "targets"}},
}


def load_cache_key(workspace: Path, settings: Settings) -> str:
    """All that decides what the files become, but for their content and their own read options."""
    for_loading = settings.model_dump(exclude=_NOT_FOR_LOADING, warnings=False)
    return digest(code_digest(*_LOADING_CODE), for_loading, _taxonomies(workspace))


def report_basis(workspace: Path, settings: Settings) -> str:
    """All that every station's part of a report depends on, outside the store."""
    libraries = [version(name) for name in ("duckdb", "numpy", "polars", "pydantic", "scipy")]
    return digest(code_digest(), libraries, settings.model_dump(warnings=False), _taxonomies(workspace))


def _taxonomies(workspace: Path) -> list[tuple[str, bytes]]:
    return [(path.name, path.read_bytes()) for path in sorted((workspace / WORKSPACE_FOLDER).glob("*.toml"))]


@cache
def code_digest(*packages: str) -> str:
    """Of the code and its data, since an install from git changes them without a new version number."""
    found = hashlib.sha256(version("plantrel").encode())
    for package in packages or ("",):
        for path in sorted((_PACKAGE / package).rglob("*")):
            if "__pycache__" not in path.parts and path.is_file():
                found.update(path.read_bytes())
    return found.hexdigest()
