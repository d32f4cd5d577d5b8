"""Text in any encoding and with any line ends, as UTF-8 with `\\n`."""

from __future__ import annotations

import codecs
import re

from plantrel.common.errors import PlantrelError
from plantrel.ingest.grid import Text
from plantrel.schema.findings import Rule

ENCODING_GUESSED = Rule(
    "encoding-guessed",
    "note",
    "The file is not Unicode, so its code page was guessed.",
    "If names look wrong, set `encoding` in a [[files]] table or save the file as UTF-8.",
)
GUESSED = " (guessed)"
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
# Each code page, with the characters that text in it is likely to have beyond ASCII.
_WESTERN = "àâäãáçéèêëíîïñóôöõúùûüßøåæœÀÂÄÃÁÇÉÈÊÍÑÓÔÖÕÚÜØÅÆ°ºªµ²€–—’‘“”«»…\xa0"
_CODE_PAGES = {
    "cp1252": _WESTERN,
    "cp850": _WESTERN,
    "mac_roman": _WESTERN[: _WESTERN.index("°") + 1],
    "cp1250": "ąćęłńóśźżáčďéěíňřšťúůýžőűöüăâîşţĄĆĘŁŃÓŚŹŻČŘŠŽ°–",
}
_HEAD_BYTES = 65_536


def decode_text(content: bytes, file: str, encoding: str | None = None) -> Text:
    """`content` as text. A file that is valid Unicode is read so, whatever `encoding` says."""
    if wide := _wide_encoding(content):
        content, name = _as_utf8(content, wide, file), wide
    else:
        content, name = content.removeprefix(codecs.BOM_UTF8), "UTF-8"
        _refuse_binary(content, file)
        if not _is_utf8(content):
            name = encoding or _code_page(content)
            content = _as_utf8(content, name, file) if encoding else _decode_leniently(content, name)
            name += "" if encoding else GUESSED
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Old DOS programs end a file with Ctrl-Z.
    return Text(file, content.removesuffix(b"\x1a"), name)


def _wide_encoding(content: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.02 * len(head):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def _refuse_binary(content: bytes, file: str) -> None:
    head = content[:_HEAD_BYTES]
    if head.startswith(b"%PDF") or len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 0.01 * len(head):
        remedy = "Save the table as CSV, xlsx, xls, ods, Parquet or JSON."
        raise PlantrelError("The file is in no format that plantrel reads", file=file, rule="format", remedy=remedy)
    if (at := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, at) + 1
        remedy = "Copy or export the file again."
        raise PlantrelError(
            "The text is damaged: it has NUL bytes", file=file, line=line, rule="damaged", remedy=remedy
        )


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder, view, step = codecs.getincrementaldecoder("utf-8")(), memoryview(content), 2**22
    try:
        for start in range(0, len(content), step):
            decoder.decode(view[start : start + step], final=start + step >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def _as_utf8(content: bytes, encoding: str, file: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeError:
        problem, remedy = f"The file is not sound {encoding} text", "It may be cut short. Save it again, as UTF-8."
        raise PlantrelError(problem, file=file, rule="damaged", remedy=remedy) from None


def _code_page(content: bytes) -> str:
    found = re.search(rb"[\x80-\xff]", content)
    start = found.start() if found else 0
    runs = re.findall(rb"[\x80-\xff]+", content[start : start + _HEAD_BYTES])
    high = b"".join(runs)
    if sum(len(run) for run in runs if len(run) > 3 and min(run) >= 0xC0) > 0.6 * len(high):
        return "cp1251"

    def likelihood(name: str) -> float:
        return sum(0.5 if each.isupper() else 1 for each in high.decode(name, "replace") if each in _CODE_PAGES[name])

    return max(_CODE_PAGES, key=likelihood)


def _decode_leniently(content: bytes, code_page: str) -> bytes:
    """A file that was pasted together may be UTF-8 but for a few bytes."""
    mixed = content.decode(errors="surrogateescape")
    if re.search("[\xe0-\xff’–]", mixed):
        strays = {0xDC00 + byte: bytes([byte]).decode(code_page, "replace") for byte in range(0x80, 0x100)}
        return mixed.translate(strays).encode()
    return content.decode(code_page, "replace").encode()
