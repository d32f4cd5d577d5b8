"""URLs, and pages rendered from templates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import Environment, PackageLoader

from plantrel.common.periods import Grain, Period, find_zone
from plantrel.dashboard.view import View
from plantrel.reports.document import Block, Text
from plantrel.reports.html import environment
from plantrel.reports.names import Links, file_stems
from plantrel.reports.sections import words

_MAX_PERIODS_OF_A_GRAIN = 120
_GRAINS: dict[Grain, str] = {"year": "Years", "quarter": "Quarters", "month": "Months"}


def address(path: str, **query: object) -> str:
    """Names go in the query, where any text is safe; a None is left out."""
    given = urlencode({key: value for key, value in query.items() if value is not None}, doseq=True)
    return f"{path}?{given}" if given else path


def links(period: Period | None = None) -> Links:
    label = period.label if period else None
    return Links(
        station=lambda station: address("/station", name=station, period=label),
        unit=lambda unit_id: address("/unit", id=unit_id, period=label),
        rows=lambda unit_id: address("/unit", id=unit_id, period=label) + "#rows",
        record=lambda record_id: f"/records/{record_id}",
        data="/data",
        finding=lambda _: "/data",
    )


def page(template: str, title: str, *, status: int = 200, **context: Any) -> HTMLResponse:
    """`tab` names the page in the menu, and `station` is the one that the menu's other pages open."""
    given = {"tab": "", "station": None, "subtitle": "", "blocks": (), "view": None, "step": 0} | context
    return HTMLResponse(_environment().get_template(f"{template}.html").render(title=title, **given), status)


def see(path: str, **query: object) -> RedirectResponse:
    return RedirectResponse(address(path, **query), 303)


def download(content: str | bytes, media_type: str, name: str, ending: str) -> Response:
    file = quote(f"{file_stems([name])[name]}-{ending}")
    return Response(
        content, media_type=media_type, headers={"content-disposition": f"attachment; filename*=UTF-8''{file}"}
    )


def footnotes(notes: Sequence[str]) -> list[Block]:
    return [Text(note) for note in notes]


def period_choices(view: View, station: str | None) -> Mapping[str, list[str]]:
    """The years, quarters and months that the window touches, the latest first."""
    frame = view.scope(station).windows.frame
    local = find_zone(frame["timezone"][0])
    start, end = min(frame["start"]), max(frame["end"])
    choices = {}
    for grain, heading in _GRAINS.items():
        last = Period.containing(end.astimezone(local).date(), grain, view.settings.fiscal_year_start_month)
        spans = ((each, each.span(local.key)) for each in map(last.shifted, range(0, -_MAX_PERIODS_OF_A_GRAIN, -1)))
        choices[heading] = [each.label for each, (first, after) in spans if first < end and after > start]
    return choices


@cache
def _environment() -> Environment:
    made = environment(PackageLoader("plantrel.dashboard"))
    made.globals |= {"address": address, "period_choices": period_choices}
    made.filters |= {
        "in_hours": words.in_hours,
        "shorten": words.shorten,
        "station_name": words.station_name,
        "unit_name": words.unit_name,
    }
    return made
