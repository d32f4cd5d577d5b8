"""Overhaul jobs, or a demand profile, from a planner's spreadsheet."""

from __future__ import annotations

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from plantrel.common.errors import PlantrelError
from plantrel.common.maintenance import MAX_WEEKS, MONTHS
from plantrel.config.register import MAX_TITLE_ROWS, header_words, parse_date, shown_date_order

_HEADERS = {
    "station": "station, plant, site",
    "unit": "unit, unit no, unit name, unit number, machine, generator",
    "name": "job, name, work, description, task, activity",
    "start": "first day, start, start date, from, begins, planned start",
    "end": "last day, end, end date, to, until, finish, planned end",
    "weeks": "weeks, duration weeks, length weeks",
    "days": "days, duration days, length days",
    "earliest": "earliest, earliest start, not before",
    "latest": "latest, latest start, not after",
    "fixed": "fixed",
    "demand": "demand mw, demand, load mw, load, peak mw, peak demand, peak demand mw, mw",
    "month": "month",
    "week": "week",
}
_DATES = ("start", "end", "earliest", "latest")
_YES, _NO = ("yes", "y", "x", "true", "1", "fixed"), ("", "no", "n", "false", "0")
_MONTH_NAMES = [name.casefold() for name in calendar.month_abbr]


@dataclass(frozen=True)
class SheetJob:
    station: str
    unit: str
    name: str
    weeks: int
    """A length in days is rounded up to whole weeks."""
    start: date | None
    earliest: date | None
    latest: date | None
    fixed: bool


@dataclass(frozen=True)
class PlanSheet:
    jobs: tuple[SheetJob, ...] = ()
    demand_mw: tuple[float, ...] = ()
    """January to December if there are twelve values, and otherwise one a week."""


def parse_plan_sheet(lines: Sequence[tuple[int, Sequence[str]]], file: str, date_order: str | None) -> PlanSheet:
    """Read a sheet with a `unit` column as jobs, and one with a `demand` column as a profile.

    Args:
        lines: Each row's line number and cells, with the header first or under some titles.
        file: Where they come from, for errors.
        date_order: `dmy` or `mdy`, for dates such as 03/04/2026 if no other date shows it.

    Raises:
        PlantrelError: At the first fault, with its line and the remedy.
    """
    filled = [(line, [cell.strip() for cell in cells]) for line, cells in lines if any(map(str.strip, cells))]
    headed = ((at, _map_headers(cells)) for at, (_, cells) in enumerate(filled[:MAX_TITLE_ROWS]))
    top, places = next(((at, found) for at, found in headed if found.keys() & {"unit", "demand"}), (0, {}))
    if not places or len(filled) == top + 1:
        remedy = "Head a list of jobs with unit, job, start, and weeks or end. Head a profile with demand (MW)."
        raise PlantrelError("The sheet has neither jobs nor a demand", file=file, rule="plan", remedy=remedy)
    rows = {
        line: {key: cells[at] if at < len(cells) else "" for key, at in places.items()}
        for line, cells in filled[top + 1 :]
    }
    order = shown_date_order(row.get(key, "") for row in rows.values() for key in _DATES) or date_order
    jobs, demands = [], []
    for line, cells in filled[top + 1 :]:
        try:
            if any(cells[len(filled[top][1]) :]):
                remedy = "Put quotation marks round a cell that holds a comma."
                raise PlantrelError("The row has more cells than the header", value=cells[-1], remedy=remedy)
            if "unit" in places:
                jobs.append(_parse_job(rows[line], order))
            else:
                demands.append((_place_in_year(rows[line]), _parse_number(rows[line]["demand"])))
        except PlantrelError as error:
            error.file, error.line, error.rule = file, line, "plan"
            raise
    return PlanSheet(tuple(jobs), _profile(demands, places, file) if demands else ())


def _map_headers(cells: Sequence[str]) -> dict[str, int]:
    names = [header_words(cell) for cell in cells]
    found = {key: [name for name in known.split(", ") if name in names] for key, known in _HEADERS.items()}
    return {key: names.index(matches[0]) for key, matches in found.items() if matches}


def _parse_job(row: Mapping[str, str], date_order: str | None) -> SheetJob:
    start, end, earliest, latest = (_parse_day(row.get(key, ""), date_order) for key in _DATES)
    if row.get("weeks") or row.get("days"):
        weeks = _parse_number(row["weeks"]) if row.get("weeks") else _parse_number(row["days"]) / 7
    else:
        weeks = ((end - start).days + 1) / 7 if start and end else 0
    if not (row["unit"] and 0 < weeks <= MAX_WEEKS):
        remedy = "Give its unit, and its weeks, its days, or a start and a later end."
        raise PlantrelError("The job has no unit, or no possible length", remedy=remedy)
    if (fixed := row.get("fixed", "").casefold()) not in (*_YES, *_NO):
        raise PlantrelError("It is not clear whether the job is fixed", value=fixed, remedy="Write yes or no.")
    names = row.get("station", ""), row["unit"], row.get("name", "")
    return SheetJob(*names, math.ceil(weeks), start, earliest, latest, fixed in _YES)


def _parse_day(text: str, date_order: str | None) -> date | None:
    found = parse_date(text, date_order, False) if text else None
    return found.date() if isinstance(found, datetime) else found


def _parse_number(text: str) -> float:
    """A comma might be a decimal mark or group thousands, so it is not guessed at."""
    if not re.fullmatch(r"\d{1,9}(?:\.\d*)?", text):
        raise PlantrelError("This is not a number", value=text, remedy="Write it plainly, with a point for decimals.")
    return float(text)


def _place_in_year(row: Mapping[str, str]) -> int | None:
    text = row.get("week", row.get("month"))
    if text is None:
        return None
    if found := re.fullmatch(r"(\d{1,3})|\d{4}-(\d\d)(?:-\d\d)?" if "week" not in row else r"(\d{1,3})()", text):
        return int(found[1] or found[2])
    if text and "week" not in row and text.casefold()[:3] in _MONTH_NAMES:
        return _MONTH_NAMES.index(text.casefold()[:3])
    raise PlantrelError("This is not a month or a week", value=text, remedy="Write its number, or a month's name.")


def _profile(demands: list[tuple[int | None, float]], places: Mapping[str, int], file: str) -> tuple[float, ...]:
    count, by_place = len(demands), dict(demands)
    is_monthly = "month" in places and "week" not in places
    if count > MAX_WEEKS or (is_monthly and count != MONTHS) or ("week" in places and count == MONTHS):
        remedy = "Give the 12 months, or from 13 to 520 weeks. For an hourly load, set `load` in the file in plans/."
        raise PlantrelError("The profile has the wrong number of rows", value=count, file=file, remedy=remedy)
    if None in by_place:
        return tuple(mw for _, mw in demands)
    if missing := [place for place in range(1, count + 1) if place not in by_place]:
        problem = f"The profile lacks {'month' if is_monthly else 'week'} {missing[0]}"
        raise PlantrelError(problem, file=file, rule="plan", remedy="Give each of them once.")
    return tuple(by_place[place] for place in range(1, count + 1))
