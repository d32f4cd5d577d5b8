from datetime import UTC, datetime

import polars as pl
import pytest
from pandera.errors import SchemaErrors

from plantrel.common.errors import PlantrelError
from plantrel.schema.columns import INSTANT
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS
from plantrel.schema.validation import is_sound, pandera_schema, validate

START, END = datetime(2024, 3, 1, tzinfo=UTC), datetime(2024, 3, 2, tzinfo=UTC)
SOUND = {"file": "log.csv", "line": 2, "unit": "1", "start": START, "end": END, "type": "forced"}


def test_open_and_quarantined_records_keep_the_contract():
    frame = RECORDS.from_rows([SOUND, SOUND | {"end": None}, {"file": "log.csv", "status": "quarantined"}])
    assert validate(RECORDS, frame) is frame


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"end": START}, "after its start"),
        ({"start": None}, "has a start"),
        ({"unit": None}, "has a unit"),
        ({"subtype": "planned"}, "planned and maintenance are scheduled"),
        ({"lost_mw": -1.0}, "lost_mw"),
        ({"lost_mw": float("inf")}, "lost_mw"),
        ({"lost_share": 1.5}, "lost_share"),
        ({"station": None}, "station"),
    ],
)
def test_a_fault_is_named_with_its_place(fault, named):
    with pytest.raises(PlantrelError, match=named) as raised:
        validate(RECORDS, RECORDS.from_rows([SOUND, SOUND | {"line": 3} | fault]))
    assert (raised.value.file, raised.value.line) == ("log.csv", 3)


def test_wrong_columns_and_types_are_refused():
    frame = RECORDS.from_rows([SOUND])
    for wrong in (frame.drop("cause"), frame.with_columns(extra=1), frame.with_columns(pl.col("line").cast(pl.String))):
        with pytest.raises(PlantrelError, match="contract"):
            validate(RECORDS, wrong)


def _odd_values(column):
    if column.dtype == pl.Float64:
        return [None, -1.0, 0.0, 1.0, 1.5, float("inf"), float("nan")]
    if isinstance(column.dtype, pl.Enum):
        return [None, *column.dtype.categories]
    return [None, START, END] if column.dtype == INSTANT else [None]


@pytest.mark.parametrize("table", [RECORDS, LISTINGS, PERFORMANCE], ids=lambda table: table.name)
def test_the_screen_agrees_with_pandera(table):
    full = SOUND | {"covers_from": END, "attempted_starts": 1.0}
    sound = {name: value for name, value in full.items() if name in table.names}
    frames = [
        table.from_rows([sound, sound | {column.name: value}])
        for column in table.columns
        for value in _odd_values(column)
    ]
    frames += [frames[-1].drop("unit"), frames[-1].with_columns(extra=1), frames[-1].with_columns(unit=1)]
    schema, verdicts = pandera_schema(table), []
    for frame in frames:
        try:
            schema.validate(frame, lazy=True)
            verdicts.append(True)
        except SchemaErrors:
            verdicts.append(False)
    assert [is_sound(table, frame) for frame in frames] == verdicts
    assert set(verdicts) == {True, False}
