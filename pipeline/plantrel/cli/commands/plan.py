"""`plantrel plan`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_json, print_table, progress_bar, say
from plantrel.cli.planning_options import Source, Station
from plantrel.common.formatting import number
from plantrel.common.plain import to_plain

if TYPE_CHECKING:
    from plantrel.planning.overhauls import Plan

_JOBS = (
    Shown("unit", "unit"),
    Shown("name", "job"),
    Shown("start_week", "start week"),
    Shown("weeks", "weeks"),
    Shown("first_day", "first day"),
    Shown("last_day", "last day"),
    Shown("fixed", "fixed", lambda fixed: "yes" if fixed else ""),
)


def plan(
    source: Source = Path(),
    station: Station = None,
    as_booked: Annotated[bool, typer.Option("--as-booked", help="Leave the jobs where they are booked.")] = False,
    first_day: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The day on which week 1 begins.")
    ] = None,
    ics: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the schedule as iCalendar.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Place overhauls so that the least energy goes unserved."""
    from plantrel.api.planning import plan_overhauls
    from plantrel.reports.schedule_files import schedule_calendar, schedule_csv

    with progress_bar() as progress:
        found = plan_overhauls(
            source, station, first_day=first_day and first_day.date(), optimise=not as_booked, progress=progress
        )
    if ics:
        ics.write_bytes(schedule_calendar(found))
    if form is Format.JSON:
        print_json(found.as_tree())
    elif form is Format.CSV:
        print(schedule_csv(found), end="")
        say(found.method_in_words)
    else:
        _print_tables(found)
    for sentence in (*found.breaches, *found.notes):
        say(sentence)


def _print_tables(found: Plan) -> None:
    jobs = sorted(to_plain(found.schedule), key=lambda job: job["start_week"] or len(found.weeks) + 1)
    print_table(jobs, [column for column in _JOBS if any(job[column.key] for job in jobs)], found.name)
    print(f"\n{found.method_in_words}\n")
    energies = {
        "this schedule": found.load.eens_mwh,
        "as booked": None if found.method == "as booked" else found.eens_mwh_as_booked,
        "levelled reserve": found.eens_mwh_levelled_reserve,
        "no jobs at all": found.eens_mwh_without_jobs,
    }
    rows = [{"case": case, "mwh": mwh} for case, mwh in energies.items() if mwh is not None]
    print_table(rows, [Shown("case", "with"), Shown("mwh", "unserved MWh", lambda mwh: number(mwh, 5))])
    print(f"\nExpected hours short in the {len(found.weeks)} weeks: {number(found.load.lole_hours)}")


def register(app: typer.Typer) -> None:
    app.command()(plan)
