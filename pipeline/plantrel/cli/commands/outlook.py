"""`plantrel outlook`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_json, print_rows, say
from plantrel.cli.planning_options import Source, Station
from plantrel.common.formatting import percent

_START = Shown("start", "from", lambda start: f"{start:%Y-%m-%d %H:%M}")
_HOURS = (
    Shown("hour", "hour"),
    _START,
    Shown("demand_mw", "demand MW"),
    Shown("lolp", "chance short", percent),
    Shown("expected_deficiency_mw", "expected MW short"),
)
_WEEKS = (
    Shown("week", "week"),
    _START,
    Shown("peak_demand_mw", "peak MW"),
    Shown("lolp", "chance short", percent),
    Shown("lole_hours", "hours short"),
    Shown("eens_mwh", "unserved MWh"),
    Shown("away", "booked out"),
)


def outlook(
    source: Source = Path(),
    station: Station = None,
    hourly: Annotated[bool, typer.Option("--hourly", help="The first week by the hour; JSON has both.")] = False,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Start from this time, not the present.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print the risk of falling short, from the units' present states and the booked outages."""
    from plantrel.api.planning import risk_outlook

    found = risk_outlook(source, station, at=at)
    if form is Format.JSON:
        print_json(found)
    else:
        weeks = [vars(week) | {"away": ", ".join(week.away)} for week in found.weeks]
        rows, shown = ([vars(hour) for hour in found.hours], _HOURS) if hourly else (weeks, _WEEKS)
        print_rows(rows, form, [column for column in shown if found.start or column is not _START], found.name)
    for note in found.notes:
        say(note)


def register(app: typer.Typer) -> None:
    app.command()(outlook)
