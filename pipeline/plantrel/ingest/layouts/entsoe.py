"""ENTSO-E's documents on the unavailability of generation units (A80) and production units (A77)."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, cast

from lxml import etree

from plantrel.common.errors import PlantrelError
from plantrel.ingest.parse.dates import FIRST_YEAR, LAST_YEAR
from plantrel.ingest.parse.outage_types import read_type
from plantrel.ingest.records.sizes import BAD_SIZE
from plantrel.schema.findings import FINDINGS, Rule
from plantrel.schema.log import Log, TableReading
from plantrel.schema.records import RECORDS

Element = etree._Element
Fields = dict[str, Any]

STEP_OUTSIDE = Rule(
    "step-outside-period",
    "error",
    "The step has no time of its own within its period.",
    "Quarantined. Check its position.",
)

_STATION = "production_RegisteredResource"
_UNIT = f"{_STATION}.pSRType.powerSystemResources"
_HEADERS = {
    "station": f"{_STATION}.name",
    "unit": f"{_UNIT}.name",
    "start": "Point/position",
    "end": "Available_Period/timeInterval/end",
    "type": "businessType",
    "capacity_mw": f"{_UNIT}.nominalP",
    "available_mw": "Point/quantity",
    "cause": "Reason/text",
    "cause_code": "Reason/code",
    "outage_id": "mRID",
    "revision": "revisionNumber",
    "status": "docStatus",
    "reported_at": "createdDateTime",
}
_CANCELLED, _WITHDRAWN = "A09", "A13"
_REASONS = {"B18": "Failure", "B19": "Foreseen maintenance", "B20": "Shutdown"}
_RESOLUTION = re.compile(r"P(?:(\d{1,4})W)?(?:(\d{1,4})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?)?")
_EDGES = ("start", "end")
_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
_DOWNLOAD_AGAIN = "Download the document again."


def read_entsoe(content: bytes, file: str) -> Log:
    """One record for each step of the document's curves of available power."""
    document = _parse_xml(content, file)
    kind = _text(document, "type")
    if etree.QName(document).localname != "Unavailability_MarketDocument" or kind not in ("A77", "A80"):
        raise PlantrelError(
            "This XML is not an ENTSO-E document on the unavailability of generating units",
            file=file,
            value=" ".join(filter(None, [etree.QName(document).localname, kind])),
            rule="not-a-log",
            remedy="Give documents of type A77 or A80, or save the outages as a table.",
        )
    # The values are strictly typed and a download holds hundreds of documents, so they skip the reader of cells.
    rows = []
    for series in document.iterfind("{*}TimeSeries"):
        about = _read_series_fields(document, series, file)
        rows += [{**about, **step} for step in _steps(document, series, file)]
    if not rows:
        raise PlantrelError("The document has no TimeSeries", file=file, rule="no-records", remedy=_DOWNLOAD_AGAIN)
    faults = [(row, rule) for row in rows if (rule := _fault_of(row))]
    findings = [
        rule.once(row["raw"], **{name: row[name] for name in ("file", "line", "station", "unit")})
        for row, rule in faults
    ]
    for row, _ in faults:
        row["status"] = "quarantined"
    reading = TableReading(file, None, f"ENTSO-E {kind}", _HEADERS)
    codes = {
        _text(each, f"{_UNIT}.mRID") or _text(each, f"{_STATION}.mRID") for each in document.iterfind("{*}TimeSeries")
    }
    unit_codes = tuple((file, f"{kind} {code}") for code in codes if code and len(codes) == 1)
    return Log(RECORDS.from_rows(rows), FINDINGS.concat(findings), readings=(reading,), unit_codes=unit_codes)


def _fault_of(row: Fields) -> Rule | None:
    if row["end"] <= row["start"]:
        return STEP_OUTSIDE
    # Left empty, a point's quantity would read as the whole unit out.
    return BAD_SIZE if row.get("available_mw", 0) is None else None


def _parse_xml(content: bytes, file: str) -> Element:
    """No entity is expanded and nothing is fetched; libxml2's own limits on depth and text length stay on."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True)
    try:
        document = etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        problem = f"The XML is damaged or cut short: {error.msg}"
        raise PlantrelError(problem, file=file, line=error.lineno, rule="unreadable", remedy=_DOWNLOAD_AGAIN) from None
    if document.getroottree().docinfo.internalDTD is not None:
        problem = "The XML declares a document type, which could draw in other files"
        raise PlantrelError(problem, file=file, rule="not-a-log", remedy="ENTSO-E's documents have no DOCTYPE.")
    return document


def _text(element: Element, *path: str) -> str | None:
    """The text at a path of names, in whichever version of the namespace."""
    return (element.findtext("/".join(f"{{*}}{name}" for name in path)) or "").strip() or None


def _read_series_fields(document: Element, series: Element, file: str) -> Fields:
    measure = _text(series, "quantity_Measure_Unit.name") or _text(series, "quantity_Measurement_Unit.name")
    if measure not in (None, "MAW"):
        raise _refusal("Quantities should be in megawatts (MAW)", measure, series, file)
    station = _text(series, f"{_STATION}.name") or _text(series, f"{_STATION}.mRID")
    # An A77 document is about a whole production unit.
    unit = _text(series, f"{_UNIT}.name") or _text(series, f"{_UNIT}.mRID") or station
    if not unit:
        raise _refusal("The TimeSeries names no unit", None, series, file)
    business = _text(series, "businessType")
    if business not in ("A53", "A54") or not (stated := read_type(business)):
        raise _refusal("The businessType should be A53 (planned) or A54 (forced)", business, series, file)
    reasons = [*series.iterfind("{*}Reason"), *document.iterfind("{*}Reason")]
    code = next(filter(None, (_text(reason, "code") for reason in reasons)), None)
    return {
        "file": file,
        "station": station or "",
        "unit": unit,
        "type": stated.type,
        "subtype": stated.subtype,
        "type_text": business,
        "capacity_mw": _stated_amount(series, f"{_UNIT}.nominalP", file),
        "cause": "; ".join(filter(None, (_text(reason, "text") for reason in reasons))) or _REASONS.get(code or ""),
        "cause_code": code,
        "outage_id": _text(document, "mRID"),
        "is_message": True,
        "revision": _stated_amount(document, "revisionNumber", file),
        "withdrawn": _text(document, "docStatus", "value") in (_CANCELLED, _WITHDRAWN),
        "reported_at": _read_time(document, file, "createdDateTime") if _text(document, "createdDateTime") else None,
    }


def _steps(document: Element, series: Element, file: str) -> Iterator[Fields]:
    """A point holds until the next, and the last until its period ends."""
    periods = [each for each in series.iterfind("{*}Available_Period") if each.find("{*}Point") is not None]
    if not periods:
        start, end = (_read_time(document, file, "unavailability_Time_Period.timeInterval", edge) for edge in _EDGES)
        yield {"line": series.sourceline, "raw": f"no curve, from {start} to {end}", "start": start, "end": end}
    for period in periods:
        start, end = (_read_time(period, file, "timeInterval", edge) for edge in _EDGES)
        of_period = f"resolution {_text(period, 'resolution')}, from {start} to {end}"
        points = [(_start_of(point, period, start, file), point) for point in period.iterfind("{*}Point")]
        points.sort(key=lambda each: each[0])
        for (begins, point), ends in zip(points, [*(begins for begins, _ in points[1:]), end], strict=True):
            quantity = _text(point, "quantity")
            yield {
                "line": point.sourceline,
                "raw": f"position {_text(point, 'position')}, quantity {quantity or 'missing'}, {of_period}",
                "start": begins,
                "end": min(ends, end),
                "available_mw": _amount(quantity),
            }


def _amount(written: str | None) -> float | None:
    try:
        amount = float(written or "")
    except ValueError:
        return None
    return amount if 0 <= amount < math.inf else None


def _stated_amount(element: Element, name: str, file: str) -> float | None:
    written = _text(element, name)
    if written and _amount(written) is None:
        raise _refusal(f"`{name}` should be a number", written, element, file)
    return _amount(written)


def _read_time(element: Element, file: str, *path: str) -> datetime:
    written = _text(element, *path)
    with suppress(ValueError):
        moment = datetime.fromisoformat(written or "")
        if moment.year in _YEARS:
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    raise _refusal(f"`{'/'.join(path)}` should be a time such as 2024-01-31T23:00Z", written, element, file)


def _start_of(point: Element, period: Element, start: datetime, file: str) -> datetime:
    position = _text(point, "position") or ""
    if not re.fullmatch(r"0{0,9}[1-9][0-9]{0,8}", position):
        raise _refusal("A position should be a whole number from 1", position, point, file)
    if int(position) == 1:
        return start
    resolution = _text(period, "resolution") or ""
    parts = _RESOLUTION.fullmatch(resolution)
    weeks, days, hours, minutes, seconds = map(int, parts.groups("0")) if parts else (0,) * 5
    step = timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)
    if not step:
        raise _refusal("The resolution should be a fixed time such as PT15M", resolution, period, file)
    if (int(position) - 1) * step.total_seconds() > timedelta(days=366 * len(_YEARS)).total_seconds():
        raise _refusal("The position lies far beyond its period", position, point, file)
    return start + (int(position) - 1) * step


def _refusal(problem: str, value: str | None, element: Element, file: str) -> PlantrelError:
    line = cast("int | None", element.sourceline)
    return PlantrelError(problem, file=file, line=line, value=value, rule="entsoe", remedy=_DOWNLOAD_AGAIN)
