"""The outlook: the risk of falling short in the coming week and year."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from fastapi import APIRouter
from fastapi.responses import Response

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, number, percent
from plantrel.common.names import natural_order
from plantrel.common.periods import HOURS_PER_YEAR
from plantrel.dashboard.pages.plan import planned
from plantrel.dashboard.rendering import address, footnotes, page
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Loaded
from plantrel.planning.demand import describe_demand, plan_demand_mw
from plantrel.planning.outlook import OUTLOOK_HOURS, Outlook
from plantrel.planning.what_if import Changes, compare_scenario
from plantrel.reports.charts.axes import Axis
from plantrel.reports.charts.curves import Series, curves
from plantrel.reports.charts.timeline import Lane, Span, timeline
from plantrel.reports.document import Block, Cell, Chart, Figure, Figures, Heading, Section, Shown, Table, tabulate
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
    subtitle += f", against {describe_demand(view.inputs(station).spec)}, with the booked overhauls"
    title = f"Outlook for {words.station_name(station)}"
    blocks = _blocks(found, timezone, _steps(view, station, found))
    return page("outlook", title, view=view, tab="outlook", station=station, subtitle=subtitle, blocks=blocks)


def _steps(view: View, station: str, found: Outlook) -> Table:
    """Each page gives the hours short on its own assumptions. The rows lead from one to the next."""
    inputs, facts = view.inputs(station), view.facts(station)
    spec, rows = inputs.spec, []
    bare = spec.model_copy(update={"load_mw": (), "demand_profile_mw": None})

    def add(step: str, path: str, demand: str, overhauls: str, hours: float, span_hours: float, over: str) -> None:
        link = address(path, **{"name" if path == "/station" else "station": station})
        in_all = f"{words.in_hours(hours)} in {over}" if over else ""
        yearly = Cell(words.whole(hours * HOURS_PER_YEAR / span_hours), in_all)
        rows.append([Cell(step, href=link if path else ""), Cell(demand), Cell(overhauls), yearly])

    if inputs.fit.need_is_set:
        logged = (facts.pooled["end"] - facts.pooled["start"]) / timedelta(hours=1)
        years = f"{number(logged / HOURS_PER_YEAR, 2)} years"
        demand, textbook = describe_demand(bare), view.assessment(station, None).expected
        add("The log", "/station", demand, "as they happened", facts.observed.short_hours, logged, years)
        if textbook:
            add(
                "The textbook model",
                "/station",
                demand,
                "at random, as often as logged",
                textbook.short_hours,
                logged,
                years,
            )
    constant, seasonal = (compare_scenario(each, Changes()).today.lole_hours_per_year for each in (bare, spec))
    is_seasonal = bool(spec.load_mw or spec.demand_profile_mw)
    model_page = "/what-if" if not is_seasonal else "/station" if inputs.fit.need_is_set else ""
    add("The fitted model, in the long run", model_page, describe_demand(bare), "none", constant, HOURS_PER_YEAR, "")
    if is_seasonal:
        add("With the plan's demand", "/what-if", describe_demand(spec), "none", seasonal, HOURS_PER_YEAR, "")
    booked = sum(job.count for job in spec.maintenance if job.start_week or job.booked_week)
    # The Plan page names the fault in a plan that cannot be worked out.
    with suppress(PlantrelError):
        if booked:
            plan, jobs = planned(view, spec), f"{count_text(booked, 'job')}, as booked"
            weeks = count_text(len(plan.weeks), "week")
            hours = len(plan_demand_mw(spec))
            add("With the plan's overhauls", "/plan", describe_demand(spec), jobs, plan.load.lole_hours, hours, weeks)
    ahead = sum(week.lole_hours for week in found.weeks)
    overhauls = "those booked in the plan or the log"
    add("From the units' state now", "", describe_demand(spec), overhauls, ahead, OUTLOOK_HOURS, "the next 52 weeks")
    headings = [*(Heading(text, "prose") for text in ("Step", "Demand", "Overhauls")), Heading("Hours short a year")]
    return Table("", headings, rows)


def _blocks(found: Outlook, timezone: str, steps: Table) -> list[Block]:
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
        Section("From the log to the outlook", [steps], "steps", "why the pages give different hours short"),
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
