"""`plantrel indices`."""

from __future__ import annotations

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from plantrel.cli.findings import questions_in_words, rows_in_words, say_findings
from plantrel.cli.output import Format, FormatOption, Shown, print_rows, progress_bar, say
from plantrel.cli.reading_options import CapacityMw, DateOrderOption, Files, SettingsFile, Timezone
from plantrel.common.formatting import hours, percent


class Level(StrEnum):
    UNIT = "unit"
    STATION = "station"
    TYPE = "type"
    FLEET = "fleet"


class By(StrEnum):
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"
    ROLLING_YEAR = "rolling-year"


_SHOWN = (
    Shown("station", "station"),
    Shown("unit", "unit"),
    Shown("unit_type", "type"),
    Shown("units", "units"),
    Shown("period", "period"),
    Shown("failures", "failures"),
    Shown("forced_outage_hours", "forced h", hours),
    Shown("scheduled_outage_hours", "scheduled h", hours),
    Shown("availability", "availability", percent),
    Shown("equivalent_availability", "equivalent", percent),
    Shown("efor", "EFOR", percent),
    Shown("mttr_hours", "MTTR h"),
    Shown("mtbf_hours", "MTBF h"),
    Shown("lost_mwh", "lost MWh"),
)
_PROVISIONAL = Shown("provisional", "", lambda is_marked: "provisional" if is_marked else "")


def indices(
    files: Files,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="When the window begins.")] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="When it ends; a bare date includes its day.")
    ] = None,
    timezone: Timezone = None,
    capacity_mw: CapacityMw = None,
    date_order: DateOrderOption = None,
    level: Annotated[
        Level, typer.Option(help="A row for each unit, station or unit type, or for the fleet.")
    ] = Level.UNIT,
    by: Annotated[By | None, typer.Option(help="A row for each period as well.")] = None,
    taxonomy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="hydro, thermal, wind_solar or one of your own. [default: by unit type]"),
    ] = None,
    settings_file: SettingsFile = None,
    register_file: Annotated[
        Path | None, typer.Option("--register", metavar="FILE", help="A unit register: types, capacities and dates.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print reliability indices straight from outage logs."""
    # Polars gives freed memory back within a second, and one short job then pays to fault it all in again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:20000")
    from plantrel.api.direct_files import analyse_logs, compute_indices
    from plantrel.config.overrides import settings_with_overrides
    from plantrel.estimate.assumptions import ASSUMED_RULES, with_remedies
    from plantrel.schema.findings import FINDINGS
    from plantrel.schema.log import OPEN_QUESTION

    settings, workspace = settings_with_overrides(
        settings_file,
        start=start,
        end=end,
        timezone=timezone,
        capacity_mw=capacity_mw,
        date_order=date_order and date_order.value,
        taxonomy=taxonomy,
        register=register_file,
    )
    with progress_bar() as progress:
        analysis = analyse_logs(files, settings, workspace, progress)
        progress("Counting hours", 0.9)
        table, findings = compute_indices(analysis, settings, cast(Any, level.value), cast(Any, by and by.value))
    is_assumed = findings["rule"].is_in(ASSUMED_RULES)
    say(rows_in_words(analysis.row_counts))
    say_findings(with_remedies(findings.filter(is_assumed), "command"))
    of_files = analysis.findings.filter(analysis.findings["problem"] != OPEN_QUESTION)
    say_findings(FINDINGS.concat([findings.filter(~is_assumed), of_files]))
    for line in questions_in_words(analysis.questions):
        say(line)
    if is_provisional := table["provisional"].any():
        say("The marked figures are provisional until you answer, in a [[files]] table given with --settings.")
    shown = [*_SHOWN, _PROVISIONAL] if is_provisional else _SHOWN
    keys = set(table.columns) if level is Level.TYPE else set(table.columns) - {"unit_type", "units"}
    print_rows(table.to_dicts(), form, [column for column in shown if column.key in keys])
    for message in analysis.refused:
        say(f"plantrel: {message}")
    if analysis.refused:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(indices)
