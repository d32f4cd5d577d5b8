"""`plantrel check`."""

from __future__ import annotations

from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, progress_bar, say
from plantrel.cli.reading_options import CapacityMw, DateOrderOption, Files, SettingsFile, Timezone
from plantrel.common.errors import PlantrelError


def check(
    files: Files,
    timezone: Timezone = None,
    capacity_mw: CapacityMw = None,
    date_order: DateOrderOption = None,
    settings_file: SettingsFile = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if there is any finding.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Show how files are read: which column became what, every finding and any open question."""
    from plantrel.api.direct_files import analyse_logs
    from plantrel.cli.checking import print_check, print_refusal_as_json
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.schema.validation import validate_log

    settings, workspace = settings_with_overrides(
        settings_file, timezone=timezone, capacity_mw=capacity_mw, date_order=date_order and date_order.value
    )
    with progress_bar() as progress:
        try:
            analysis = analyse_logs(files, settings, workspace, progress)
        except PlantrelError as error:
            if form is Format.JSON:
                print_refusal_as_json(error)
            raise
        progress("Validating", 0.9)
        validate_log(analysis.log)
    print_check(analysis, [path.as_posix() for path in files], form)
    for message in analysis.refused:
        say(f"plantrel: {message}")
    if analysis.refused or (strict and analysis.findings.height):
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(check)
