"""Text in any encoding and with any line ends, as UTF-8 with `\\n`."""

from __future__ import annotations

import codecs
import re

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice, Question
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
    "cp1254": "çğıöşüâÇĞİÖŞÜ°–",
    "cp1257": "ąčęėįšųūžāēģīķļņõäöüĄČĘĖĮŠŲŪŽĀĒĪ°–",
}
# Code pages for other scripts, with the commonest letters of each or, for East Asian ones, the commonest blocks.
_SCRIPTS = {
    "cp1251": "[оеаинтсрвлкмдпуыяі]",
    "cp1253": "[αάοόιίεέτσςνηήυύρπκμλ]",
    "cp866": "[оеаинтсрвлкмдпуыя]",
    "cp1255": "[יוהלארתבמשנע]",
    "cp1256": "[اليمونرتبةعدف]",
    "cp874": "[านรอกเงม่้ยลวดทสตะปคบหิีัื]",
}
_DOUBLE_BYTE = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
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
            name = encoding or _code_page(content, file)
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


def _code_page(content: bytes, file: str) -> str:
    found = re.search(rb"[\x80-\xff]", content)
    start = found.start() if found else 0
    runs = re.findall(rb"[\x80-\xff]+", content[start : start + _HEAD_BYTES])
    high = b"".join(runs)
    # Accents stand alone among ASCII letters; in other scripts whole words are high bytes.
    if sum(len(run) for run in runs if len(run) > 2) > 0.5 * len(high) > 2 and not _is_utf8(max(runs, key=len)):
        return _other_script(content[start : start + _HEAD_BYTES].rpartition(b"\n")[0] or content[start:], file)

    def likelihood(name: str) -> float:
        return sum(0.5 if each.isupper() else 1 for each in high.decode(name, "replace") if each in _CODE_PAGES[name])

    return max(_CODE_PAGES, key=likelihood)


def _other_script(head: bytes, file: str) -> str:
    """The code page in which the text is clearly made of the commonest letters, or else a refusal that offers them."""
    scores = {}
    for name in (*_SCRIPTS, *_DOUBLE_BYTE):
        letters = re.sub(r"[\x00-\x7f]", "", head.decode(name, "replace"))
        if name in _SCRIPTS:
            # A wrong code page scatters capitals through the words, so only a word's first letter may be one.
            text = head.decode(name, "replace")
            text = text.lower() if letters.isupper() else re.sub(r"\b\w+", _lower_if_usual, text)
            common = len(re.findall(_SCRIPTS[name], text)) / 0.85
        else:
            common = sum(bool(re.fullmatch(_DOUBLE_BYTE[name], each.encode(name, "replace"))) for each in letters)
        scores[name] = min(1, common / max(1, len(letters))) - 5 * letters.count("\ufffd") / max(1, len(letters))
    best, second, third = sorted(scores, key=lambda name: -scores[name])[:3]
    if scores[best] >= 0.75 and scores[best] - scores[second] >= 0.08:
        return best
    sample = head.split(b"\n")[0][:40]
    choices = tuple(Choice(sample.decode(name, "ignore"), {"encoding": name}) for name in (best, second, third))
    raise PlantrelError(
        "The file is not Unicode, and nothing shows which encoding it is in",
        file=file,
        rule="encoding",
        remedy="Set `encoding` in a [[files]] table of plantrel.toml, or save the file as UTF-8.",
        questions=(Question("encoding", "Which of these is the text as it was written?", choices, file=file),),
    )


def _lower_if_usual(word: re.Match[str]) -> str:
    return word[0].lower() if word[0].istitle() or word[0].isupper() else word[0]


def _decode_leniently(content: bytes, code_page: str) -> bytes:
    """A file that was pasted together may be UTF-8 but for a few bytes."""
    mixed = content.decode(errors="surrogateescape")
    if re.search("[\xe0-\xff’–]", mixed):
        strays = {0xDC00 + byte: bytes([byte]).decode(code_page, "replace") for byte in range(0x80, 0x100)}
        return mixed.translate(strays).encode()
    return content.decode(code_page, "replace").encode()
