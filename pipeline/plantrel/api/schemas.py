"""The tables, settings and model files as JSON Schemas.

`python -m plantrel.api.schemas schemas` writes them.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from plantrel.config.programme import Programme
from plantrel.config.settings import Settings
from plantrel.models.specs.kinds import KINDS, spec_class
from plantrel.schema.export import TABLES, row_schema

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def schemas() -> dict[str, str]:
    """Each schema's text, by its path in the folder."""
    found = {f"tables/{table.name}": row_schema(table) for table in TABLES}
    found |= {f"models/{kind}": spec_class(kind).model_json_schema() for kind in KINDS}
    found["settings"] = Settings.model_json_schema()
    found["programme"] = Programme.model_json_schema()
    return {
        f"{name}.schema.json": json.dumps(_DIALECT | schema, indent=2, ensure_ascii=False) + "\n"
        for name, schema in found.items()
    }


def write_schemas(folder: Path) -> None:
    for name, text in schemas().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m plantrel.api.schemas FOLDER")
    write_schemas(Path(sys.argv[1]))
