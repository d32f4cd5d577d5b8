"""`plantrel units`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_rows, say
from plantrel.cli.reading_options import DateOrderOption, Timezone
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text


def units(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[WORKSPACE | FILE...]", help="A workspace, by default this folder, or outage logs."),
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Save it as units.csv. Existing rows are kept.")] = False,
    timezone: Timezone = None,
    date_order: DateOrderOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Draft the unit register from the logs: each unit's type, capacity and service dates."""
    from plantrel.api.units import draft_from_logs, draft_from_workspace
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.config.register import find_register
    from plantrel.workspace.register import register_rows, save_register

    sources = sources or [Path()]
    is_workspace = len(sources) == 1 and sources[0].is_dir()
    folder = sources[0] if is_workspace else Path()
    existing = find_register(folder) if write else None
    if existing and existing.suffix == ".xlsx":
        remedy = "Print the draft with --format csv, and copy the rows that you need into the workbook."
        raise PlantrelError("The register is a workbook, which --write would replace", file=existing, remedy=remedy)
    if is_workspace and (timezone or date_order):
        raise typer.BadParameter("A workspace takes its zone and date order from plantrel.toml.")
    if is_workspace:
        rows = draft_from_workspace(folder)
    else:
        order = date_order and date_order.value
        settings, _ = settings_with_overrides(timezone=timezone, date_order=order, register=existing)
        rows = draft_from_logs(sources, settings, kept=register_rows(folder, settings) if existing else ())
    if not write:
        print_rows(rows, form, [Shown(header, header) for header in next(iter(rows), ())])
        return
    path = save_register(folder, rows)
    then = "run `plantrel run`" if is_workspace else f"give it to `plantrel indices` with --register {path}"
    say(f"Wrote {count_text(len(rows), 'unit')} to {path}. Check it, fill in what you know, and {then}.")


def register(app: typer.Typer) -> None:
    app.command()(units)
