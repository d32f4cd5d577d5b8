"""What kind of file some bytes are."""

from __future__ import annotations

import re
from enum import Enum, auto
from pathlib import PurePosixPath

from plantrel.common.errors import PlantrelError
from plantrel.ingest.formats.archives import is_workbook
from plantrel.ingest.grid import Text

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_BINARY_SUFFIXES = (".parquet", ".zip", ".xlsx", ".xlsm", ".ods")


class Kind(Enum):
    COMPRESSED = auto()
    ZIP = auto()
    WORKBOOK = auto()
    COLUMNAR = auto()
    XML = auto()
    MARKED_UP_TABLES = auto()
    JSON = auto()
    TEXT = auto()


def kind_of(content: bytes, file: str) -> Kind:
    """The kind of a binary file, or else `TEXT`."""
    if not content:
        raise _empty(file)
    if re.match(rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ", content[:8]):
        return Kind.COMPRESSED
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Kind.WORKBOOK if is_workbook(content, file) else Kind.ZIP
    if content.startswith(COMPOUND_FILE):
        return Kind.WORKBOOK
    if content.startswith((b"PAR1", b"ARROW1")):
        return Kind.COLUMNAR
    if (suffix := PurePosixPath(file).suffix.lower()) in _BINARY_SUFFIXES:
        remedy = "Give it the ending of what it is, such as .csv, or export it again."
        raise PlantrelError(
            f"The file is not what its ending {suffix} says", file=file, rule="mislabelled", remedy=remedy
        )
    return Kind.TEXT


def kind_of_text(text: Text) -> Kind:
    if not re.search(rb"\S", text.content):
        raise _empty(text.file)
    head = text.content[:20_000].lstrip()
    if re.match(rb"<[?!A-Za-z]", head) and not re.match(rb"<[^<>\n]*>[,;\t]", head):
        tables = re.search(rb"(?i)<!doctype html|<html|<table|urn:schemas-microsoft-com:office:spreadsheet", head)
        return Kind.MARKED_UP_TABLES if tables else Kind.XML
    return Kind.JSON if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', head) else Kind.TEXT


def _empty(file: str) -> PlantrelError:
    return PlantrelError(
        "The file is empty", file=file, rule="empty", remedy="Export the log again, or remove the file."
    )
