"""`plantrel spares`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_json, print_rows, say
from plantrel.cli.planning_options import Source, Station
from plantrel.common.formatting import number, percent

_ENERGY = (
    Shown("spares", "spares"),
    Shown("crews", "crews"),
    Shown("incapability_factor", "incapability", percent),
    Shown("lost_mwh_per_year", "lost MWh a year", lambda mwh: number(mwh, 5)),
)
_COSTS = (
    Shown("energy_cost_per_year", "energy cost"),
    Shown("holding_cost_per_year", "holding cost"),
    Shown("cost_per_year", "cost a year"),
    Shown("best", "", lambda best: "best" if best else ""),
)


def spares(
    source: Source = Path(),
    station: Station = None,
    energy_per_mwh: Annotated[float | None, typer.Option(metavar="PRICE", help="Cost of a lost MWh.")] = None,
    spare_per_year: Annotated[float | None, typer.Option(metavar="PRICE", help="Yearly cost of one spare.")] = None,
    crew_per_year: Annotated[float | None, typer.Option(metavar="PRICE", help="Yearly cost of one crew.")] = None,
    unit_mw: Annotated[float | None, typer.Option(metavar="MW", help="A unit's output, for a model file.")] = None,
    cause: Annotated[str | None, typer.Option(metavar="NAME", help="The part: a state or component.")] = None,
    installation_hours: Annotated[float | None, typer.Option(metavar="H", help="Time to install a spare.")] = None,
    repair_hours: Annotated[float | None, typer.Option(metavar="H", help="To repair it; default: the log's.")] = None,
    most_spares: Annotated[int, typer.Option(metavar="N", help="Compare from none to this many spares.")] = 4,
    most_crews: Annotated[int, typer.Option(metavar="N", help="Compare from one to this many crews.")] = 3,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print the energy lost and the cost with each number of spares and crews."""
    from plantrel.api.planning import advise_spares

    advice = advise_spares(
        source,
        station,
        energy_per_mwh=energy_per_mwh,
        spare_per_year=spare_per_year,
        crew_per_year=crew_per_year,
        unit_mw=unit_mw,
        cause=cause,
        installation_hours=installation_hours,
        repair_hours=repair_hours,
        most_spares=most_spares,
        most_crews=most_crews,
    )
    if form is Format.JSON:
        print_json(advice)
    else:
        shown = _ENERGY + (_COSTS if advice.best else ())
        print_rows([vars(choice) for choice in advice.choices], form, shown, advice.name)
    say(advice.verdict or "For costs and the best choice, give --energy-per-mwh and --spare-per-year.")
    for note in advice.notes:
        say(note)


def register(app: typer.Typer) -> None:
    app.command()(spares)
