"""The jobs as a Gantt chart, over the capacity and the risk of the same weeks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from markupsafe import Markup

from plantrel.common.formatting import count_text, number
from plantrel.models.specs.station import StationSpec
from plantrel.planning.demand import HOURS_PER_WEEK, plan_demand_mw
from plantrel.planning.jobs import Job, workload
from plantrel.planning.overhauls import Plan, ScheduledJob, WeekRisk
from plantrel.reports.charts import palette, svg
from plantrel.reports.charts.axes import Axis, Scale, scale_of
from plantrel.reports.sections.words import unit_name

_LEFT, _RIGHT = 210, svg.FULL_WIDTH - 2
_TOP, _LANE, _PANEL, _GAP = 24, 28, 112, 22


@dataclass(frozen=True)
class _Weeks:
    count: int

    @property
    def width(self) -> float:
        return (_RIGHT - _LEFT) / self.count

    def x(self, week: float) -> float:
        """The left edge of a week, counted from 0."""
        return _LEFT + week * self.width

    def box(self, first: float, weeks: float, top: float, height: float, fill: str, **style: svg.Attribute) -> str:
        return svg.element(
            "rect", "", x=self.x(first), y=top, width=weeks * self.width, height=height, fill=fill, **style
        )


def gantt(spec: StationSpec, plan: Plan, saved: Plan | None) -> Markup:
    """`saved` is drawn behind the risk, for comparison."""
    weeks, jobs = _Weeks(len(plan.weeks)), workload(spec, len(plan_demand_mw(spec)) // HOURS_PER_WEEK).jobs
    supply_top = _TOP + len(jobs) * _LANE + _GAP
    risk_top = supply_top + _PANEL + _GAP
    bottom = risk_top + _PANEL
    barred = sorted({week - 1 for week in spec.barred_weeks if week <= weeks.count})
    keys = [
        ("Job", _swatch(palette.BLUE)),
        ("Fixed job", _swatch(palette.INK)),
        ("Its window", _swatch(palette.PALE_BLUE)),
    ]
    keys += [("Barred", _swatch(palette.GRID))] if barred else []
    keys += [("Capacity", _stroke(palette.BLUE)), ("Peak demand", _stroke(palette.INK, "4 3"))]
    keys += [("Unserved", _swatch(palette.VERMILION))] + ([("As saved", _stroke(palette.MUTED))] if saved else [])
    legend, legend_height = svg.legend(keys, 0, svg.FULL_WIDTH)
    parts = [
        *(weeks.box(week, 1, _TOP, bottom - _TOP, palette.GRID, shape_rendering="crispEdges") for week in barred),
        _calendar(plan.weeks, weeks, bottom),
        *(_lane(place, job, plan.schedule[place], weeks) for place, job in enumerate(jobs)),
        _supply(plan.weeks, weeks, supply_top),
        _risk(plan.weeks, saved.weeks[: weeks.count] if saved else (), weeks, risk_top),
        svg.element("g", legend, transform=f"translate(0 {bottom + 28})"),
    ]
    drawn = svg.picture(parts, svg.FULL_WIDTH, bottom + 28 + legend_height, "The jobs over the weekly risk")
    # The bars are controls, which a screen reader would not find inside an image.
    return Markup(str(drawn).replace('role="img"', 'role="group"', 1))


def _swatch(colour: str) -> str:
    return svg.element("rect", x=2, y=-6, width=16, height=12, fill=colour)


def _stroke(colour: str, dashes: str | None = None) -> str:
    return svg.line((0, 0), (18, 0), colour, stroke_width=2, stroke_dasharray=dashes)


def _calendar(risks: Sequence[WeekRisk], weeks: _Weeks, bottom: float) -> str:
    """Months above, and week numbers below."""
    parts, free_from = [svg.text("Week", 0, bottom + 12, fill=palette.MUTED)], 0.0
    days = [risk.first_day for risk in risks if risk.first_day]
    parts += [svg.text(f"From {day.day} {day:%b %Y}", 0, 10, fill=palette.MUTED) for day in days[:1]]
    for week, (before, day) in enumerate(pairwise(days), start=1):
        if day.month != before.month and (x := weeks.x(week - (day.day - 1) / 7)) >= free_from:
            label = f"{day:%b %Y}" if day.month == 1 else f"{day:%b}"
            free_from = x + svg.text_width(label) + 4
            parts.append(svg.line((x, 4), (x, bottom), palette.RULE, opacity="0.4"))
            parts.append(svg.text(label, x + 3, 10, fill=palette.MUTED) if free_from < svg.FULL_WIDTH else "")
    for week in range(0, weeks.count, max(1, round(weeks.count / 13))):
        parts.append(svg.text(str(week + 1), weeks.x(week + 0.5), bottom + 12, "middle", fill=palette.MUTED))
    return "".join(parts)


def _lane(place: int, job: Job, booked: ScheduledJob, weeks: _Weeks) -> str:
    top, label = _TOP + place * _LANE, " · ".join(filter(None, [unit_name(job.unit_name), job.name]))
    parts = [svg.annotate(svg.text(svg.fit_text(label, _LEFT - 8), 0, top + _LANE / 2), label)]
    permitted = sorted({week for start in job.starts for week in job.span(start)})
    parts += [
        weeks.box(week, 1, top + 3, _LANE - 6, palette.PALE_BLUE, shape_rendering="crispEdges") for week in permitted
    ]
    if (start_week := booked.start_week) is None:
        return "".join(parts) + svg.text("not booked yet", _LEFT + 6, top + _LANE / 2, fill=palette.MUTED)
    bar = weeks.box(start_week - 1, job.weeks, top + 3, _LANE - 6, palette.INK if job.fixed else palette.BLUE, rx=3)
    day = f"{booked.first_day.day} {booked.first_day:%b}" if booked.first_day else str(start_week)
    left, right, room = weeks.x(start_week - 1), weeks.x(start_week - 1 + job.weeks), svg.text_width(day) + 8
    if right - left > room:
        bar += svg.text(day, left + 4, top + _LANE / 2, fill=palette.PAPER)
    else:
        bar += svg.text(day, right + 4 if right + room < _RIGHT else left - room + 4, top + _LANE / 2)
    said = f"{label}: {count_text(job.weeks, 'week')}, {booked.first_day} to {booked.last_day}"
    control: dict[str, svg.Attribute] = {
        "id": f"job-{place}",
        "role": "slider",
        "tabindex": "0",
        "aria_label": f"Start of {label}",
        "aria_valuemin": "1",
        "aria_valuemax": str(weeks.count - job.weeks + 1),
        "aria_valuenow": str(start_week),
        "aria_valuetext": str(booked.first_day),
        "data_job": str(place),
        "data_week_width": repr(weeks.width),
    }
    titled = svg.element("title", svg.escape(said)) + bar
    return "".join(parts) + svg.element("g", titled, **({} if job.fixed else control))


def _panel(title: str, unit: str, values: Sequence[float], top: float) -> tuple[str, Scale]:
    scale = scale_of([1.05 * value for value in values], Axis(title), 6, tight=True)
    middle = top + _PANEL / 2
    parts = [svg.text(title, 0, middle - 9, font_weight="700"), svg.text(unit, 0, middle + 9, fill=palette.MUTED)]
    for value, label in scale.ticks:
        y = scale.place(value, top + _PANEL, top)
        parts.append(svg.line((_LEFT, y), (_RIGHT, y), palette.RULE, opacity="0.4" if value else "1"))
        parts.append(svg.text(label, _LEFT - 8, y, "end", fill=palette.MUTED))
    return "".join(parts), scale


def _steps(
    values: Sequence[float], scale: Scale, weeks: _Weeks, top: float, colour: str, dashes: str | None = None
) -> str:
    heights = (scale.place(value, top + _PANEL, top) for value in values)
    corners = [(weeks.x(week + edge), y) for week, y in enumerate(heights) for edge in (0, 1)]
    return svg.element("path", d=svg.path(corners), fill="none", stroke=colour, stroke_width=2, stroke_dasharray=dashes)


def _supply(risks: Sequence[WeekRisk], weeks: _Weeks, top: float) -> str:
    capacity, demand = [risk.capacity_mw for risk in risks], [risk.peak_demand_mw for risk in risks]
    frame, scale = _panel("Capacity and demand", "MW", [*capacity, *demand], top)
    return (
        frame
        + _steps(capacity, scale, weeks, top, palette.BLUE)
        + _steps(demand, scale, weeks, top, palette.INK, "4 3")
    )


def _risk(risks: Sequence[WeekRisk], saved: Sequence[WeekRisk], weeks: _Weeks, top: float) -> str:
    frame, scale = _panel("Unserved energy", "expected MWh a week", [risk.eens_mwh for risk in (*risks, *saved)], top)
    parts = [frame]
    for week, risk in enumerate(risks):
        height = max(scale.place(risk.eens_mwh, 0, _PANEL), 0.5)
        said = f"Week {risk.week}: {number(risk.eens_mwh, 3)} MWh unserved, LOLE {number(risk.lole_hours, 3)} h"
        parts.append(svg.annotate(weeks.box(week + 0.1, 0.8, top + _PANEL - height, height, palette.VERMILION), said))
    if saved:
        parts.append(
            svg.element("g", _steps([risk.eens_mwh for risk in saved], scale, weeks, top, palette.MUTED), opacity="0.7")
        )
    return "".join(parts)
