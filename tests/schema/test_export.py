import json

import jsonschema
import pytest

from plantrel.api.schemas import schemas
from plantrel.common.plain import to_plain
from tests.ingest.reading import read


def test_the_exported_schemas_are_those_of_the_code(repository):
    folder = repository / "schemas"
    kept = {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in folder.rglob("*.json")}
    stale = sorted(name for name, _ in kept.items() ^ schemas().items())
    assert not stale, "run: python -m plantrel.api.schemas schemas"


def test_the_schema_of_records_takes_real_rows_and_no_others():
    schema = json.loads(schemas()["tables/records.schema.json"])
    (row,) = to_plain(read("unit,start,end,type,MW lost\n1,2024-03-01 00:00,,forced,5\n").records)
    jsonschema.validate(row, schema)
    for wrong in ({"lost_mw": -5}, {"type": "sudden"}, {"status": None}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(row | wrong, schema)
