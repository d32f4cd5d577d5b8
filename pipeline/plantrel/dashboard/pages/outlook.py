"""The outlook: the risk of falling short in the coming week and year."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from fastapi import APIRouter
from fastapi.responses import Response

from plantrel.common.formatting import number, percent
from plantrel.common.names import natural_order
from plantrel.dashboard.rendering import footnotes, page
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Loaded
from plantrel.planning.outlook import Outlook
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.charts.timeline import Lane, Span, timeline
from plantrel.reports.document import Block, Chart, Figure, Figures, Section, Shown, tabulate
from plantrel.reports.sections import words
from plantrel.workspace.planning import station_outlook

router = APIRouter()
_WIDE_RANGE = 1000
_WEEK = timedelta(weeks=1)


def outlook_of(view: View, station: str) -> Outlook:
    inputs = view.inputs(station)
    return view.read(lambda con: station_outlook(con, view.settings, inputs))


@router.get("/outlook")
def outlook_page(view: Loaded, station: str | None = None) -> Response:
    station = view.station_or_first(station)
    found, timezone = outlook_of(view, station), view.settings.timezone_of(station) or "UTC"
    subtitle = f"the risk of falling short from {words.moment(found.start, timezone)} ({timezone})"
    title = f"Outlook for {words.station_name(station)}"
    blocks = _blocks(found, timezone)
    return page("outlook", title, view=view, tab="outlook", station=station, subtitle=subtitle, blocks=blocks)


def _blocks(found: Outlook, timezone: str) -> list[Block]:
    first, worst = found.weeks[0], max(found.weeks, key=lambda week: week.eens_mwh)
    hours, mwh = (sum(getattr(week, key) for week in found.weeks) for key in ("lole_hours", "eens_mwh"))
    figures = [
        Figure(
            "Loss-of-load probability, next hour",
            percent(found.hours[0].lolp),
            f"at {number(found.hours[0].demand_mw)} MW",
        ),
        Figure("LOLE, next week", words.in_hours(first.lole_hours), f"{words.whole(first.eens_mwh)} MWh unserved"),
        Figure("LOLE, next year", words.in_hours(hours), f"{words.whole(mwh)} MWh unserved"),
        Figure("Worst week", words.moment(worst.start, timezone)[:10], f"{words.whole(worst.eens_mwh)} MWh unserved"),
    ]
    by_hour = _risk_chart("Hour by hour", [(hour.start, hour.lolp) for hour in found.hours], timezone)
    by_week = _risk_chart("Week by week", [(week.start, week.lolp) for week in found.weeks], timezone)
    columns = [
        Shown("Week from", "start", lambda start: words.moment(start, timezone)[:10], "name"),
        Shown("Booked out or down", "away", lambda away: ", ".join(map(words.unit_name, away)), "prose"),
        Shown("Peak demand (MW)", "peak_demand_mw"),
        Shown("Loss-of-load probability", "lolp", percent),
        Shown("LOLE (h)", "lole_hours", words.brief),
        Shown("Unserved (MWh)", "eens_mwh", words.whole),
    ]
    return [
        Figures(figures),
        by_hour,
        by_week,
        *_booked(found, timezone),
        Section("What it rests on", footnotes(found.notes), "notes"),
        Section("The weeks in figures", [tabulate("", map(vars, found.weeks), columns)], "weeks", folded=True),
    ]


def _booked(found: Outlook, timezone: str) -> list[Block]:
    spans: dict[str, list[Span]] = defaultdict(list)
    starts = [week.start for week in found.weeks if week.start]
    for start, week in zip(starts, found.weeks, strict=True):
        for unit in week.away:
            spans[unit].append(Span(start, start + _WEEK, "scheduled", f"Week from {start:%Y-%m-%d}"))
    lanes = [Lane(words.unit_name(unit), spans[unit]) for unit in sorted(spans, key=natural_order)]
    chart = timeline(lanes, starts[0], starts[-1] + _WEEK, f"Date ({timezone})")
    return [Chart("Weeks with a booked outage or derating", chart)] if lanes else []


def _risk_chart(title: str, points: Sequence[tuple[datetime | None, float]], timezone: str) -> Chart:
    times, risks = [time for time, _ in points if time], [risk for _, risk in points]
    step: timedelta = times[-1] - times[-2]
    is_wide = min(risks) > 0 and max(risks) > _WIDE_RANGE * min(risks)
    series = Series("", [*times, times[-1] + step], [*risks, risks[-1]], style="steps")
    axis = Axis("Loss-of-load probability" + (" (logarithmic)" if is_wide else ""), percent=True, log=is_wide)
    return Chart(title, curves([series], Axis(f"Date ({timezone})"), axis))
