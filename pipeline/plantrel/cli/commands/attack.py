"""`plantrel attack`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_rows, say
from plantrel.common.formatting import UNDEFINED, number

_SHOWN = (
    Shown("station", "station"),
    Shown("state", "cause"),
    Shown("events", "events"),
    Shown("hours_lost_per_year", "lost h a year", lambda hours: number(hours, 3)),
    Shown("hours_won_per_year", "won h", lambda hours: number(hours, 3)),
    Shown("hours_won", "interval"),
    Shown("mwh_won_per_year", "won MWh", lambda mwh: number(mwh, 3)),
    Shown("mwh_won", "interval"),
)


def attack(
    workspace: Annotated[Path, typer.Argument(help="The workspace's folder.")] = Path(),
    station: Annotated[str | None, typer.Option(metavar="NAME", help="Only this station.")] = None,
    period: Annotated[str | None, typer.Option(metavar="LABEL", help="Judge by 2008, 2008-Q3 or 2008-07.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Rank causes by the hours and energy that halving their rate or repair time would win back."""
    from plantrel.api.planning import rank_causes
    from plantrel.planning.attack import EITHER_LEVER

    rows = list(rank_causes(workspace, station, period=period))
    if form is Format.TABLE:
        rows = [row | {key: _interval(row, key) for key in ("hours_won", "mwh_won")} for row in rows]
    print_rows(rows, form, _SHOWN)
    say(EITHER_LEVER if rows else "There is no forced outage or derating to rank.")


def _interval(row: Mapping[str, Any], key: str) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    return UNDEFINED if low is None else f"{number(low, 2)} to {number(high, 2)}"


def register(app: typer.Typer) -> None:
    app.command()(attack)
