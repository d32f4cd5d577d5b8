"""Damaged files are read or refused, and what is read keeps the contract."""

import random

import pytest

from plantrel.common.errors import PlantrelError
from plantrel.schema.validation import validate_log
from tests.ingest.formats.forms import forms
from tests.ingest.reading import read
from tests.ingest.tabular.test_mapping import TABLES

ODD_CELLS = [
    *("", " ", '"', "-", "-do-", "Total", "Unit 2", "NIL", "nan", "1e999", "-1", "9" * 25, "24:00", "99:99", "1,234"),
    *("0000-00-00", "9999-12-31", "31/02/2024", "45365.5", "٣", "²", "%", "D1", "cancelled", "start", "\n", "\n\n"),
]


def with_damaged_bytes(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at, length = chance.randrange(len(content)), chance.choice([1, 1, 1, 4, 40])
        content[at : at + length] = chance.choice(
            [b"", chance.randbytes(length), content[at : at + length] * 2, b"\xff"]
        )
    return bytes(content)


def with_odd_cells(text, chance):
    delimiter = ";" if ";" in text else ","
    lines = text.split("\n")
    rows = [line.split(delimiter) for line in lines + lines[-1:] * chance.randint(0, 4)]
    for _ in range(chance.randint(1, 5)):
        row = chance.choice(rows)
        row[chance.randrange(len(row))] = chance.choice(ODD_CELLS)
        if chance.random() < 0.3:
            rows.insert(chance.randrange(len(rows) + 1), [cell * (chance.random() < 0.3) for cell in row])
    return "\n".join(map(delimiter.join, rows)).encode()


def outcome(content, name):
    try:
        log = read(content, name, timezone="Europe/Paris")
    except PlantrelError as error:
        assert error.remedy
        return None
    quarantined = log.records.filter(status="quarantined")["line"]
    assert set(quarantined) <= set(log.findings.filter(severity="error")["line"])
    return log


@pytest.mark.parametrize("seed", range(2))
def test_damage_never_brings_a_crash(seed):
    chance = random.Random(seed)
    files = [(with_damaged_bytes(content, chance), name) for name, content in forms().items()]
    files += [(with_odd_cells(text, chance), "log.csv") for text, _ in TABLES.values()]
    logs = [log for content, name in files if (log := outcome(content, name))]
    for log in logs:
        validate_log(log)
    assert 0 < len(logs) < len(files)
