"""`plantrel run`, `serve` and `status`."""

from __future__ import annotations

import os
import signal
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantrel.cli.findings import rows_in_words
from plantrel.cli.output import Format, FormatOption, Shown, print_json, print_rows, printable, progress_bar, say
from plantrel.common.formatting import hours, percent

if TYPE_CHECKING:
    from plantrel.workspace.summary import RunSummary

Workspace = Annotated[Path, typer.Argument(metavar="[WORKSPACE]", help="The folder that has plantrel.toml.")]
WaitOption = Annotated[float, typer.Option(min=0, help="Seconds to wait for another run before giving up.")]

_MAX_LINES = 12
_MAX_STATIONS = 8
_STATIONS = (
    Shown("station", "station"),
    Shown("units", "units"),
    Shown("equivalent_availability", "EAF", percent),
    Shown("availability", "availability", percent),
    Shown("efor", "EFOR", percent),
    Shown("failures", "failures"),
    Shown("lost_mwh", "MWh lost"),
)
_SHORTAGES = (
    Shown("expected_short_hours", "textbook LOLE (h)", hours),
    Shown("observed_short_hours", "observed", hours),
)


def register(app: typer.Typer) -> None:
    for command in (run, serve, status):
        app.command()(command)


def run(
    workspace: Workspace = Path(),
    direct: Annotated[bool, typer.Option("--direct", help="Take the same steps without Prefect.")] = False,
    period: Annotated[str | None, typer.Option(help="Report on one period: 2008, 2008-Q3 or 2008-07.")] = None,
    due: Annotated[bool, typer.Option("--due", help="Also write the periodic reports that are due.")] = False,
    wait: WaitOption = 600,
    form: FormatOption = Format.TABLE,
) -> None:
    """Load new files, estimate, model, and write the report."""
    from plantrel import flows

    with progress_bar() as progress:
        summary = flows.run(
            workspace, direct, period, due=due, wait_seconds=wait, progress=progress, tell=say, on_timeout=_exit
        )
    _print_notes(summary)
    if form is Format.JSON:
        print_json(summary)
    elif form is Format.CSV:
        print_rows(summary.stations, form)
    else:
        _print_results(summary)
    for why in summary.refused:
        say(f"Refused: {why}")
    if not summary.reports:
        say(f"No log is loaded, so no report was written. Put logs in {workspace / 'raw_data'}, or set `sources`.")
    if summary.refused or not summary.reports:
        raise typer.Exit(1)


def _exit(error: Exception) -> None:
    """A stuck run cannot be unwound, and the store is built to survive a kill."""
    say(f"plantrel: {error}")
    os._exit(1)


def _print_notes(summary: RunSummary) -> None:
    from plantrel.reports.sections.alerts import alert_lines

    say(summary.headline)
    say(rows_in_words(summary.rows))
    if summary.rows_outside_window:
        say(f"Rows outside the window or their unit's dates, which add no hours: {summary.rows_outside_window:,}.")
    for assumption in summary.assumptions:
        say(f"Assumed: {assumption}")
    lines = [
        *(f"{file} is still being written, and waits for the next run." for file in summary.waiting),
        *summary.notes,
    ]
    for line in lines[:_MAX_LINES]:
        say(line)
    if len(lines) > _MAX_LINES:
        say(f"And {len(lines) - _MAX_LINES} more.")
    for line in alert_lines([alert for alert in summary.alerts if alert.kind != "refused_file"]):
        say(line)


def _print_results(summary: RunSummary) -> None:
    # Shortages mean nothing for a station that has no demand or required units.
    stations = [
        row if row.get("need_is_set") else row | {each.key: None for each in _SHORTAGES} for row in summary.stations
    ]
    columns = (*_STATIONS, *(_SHORTAGES if any(row.get("need_is_set") for row in stations) else ()))
    if len(stations) > _MAX_STATIONS:
        worst = sorted(stations, key=lambda row: (-(row["lost_mwh"] or 0), row["availability"] or 0))
        print_rows(worst[:_MAX_STATIONS], Format.TABLE, columns, f"The worst of {len(stations):,} stations:")
    elif any(row["station"] or row.get("need_is_set") for row in stations):
        print_rows(stations, Format.TABLE, columns)
    print(*("", *map(printable, summary.first_screen), "") if summary.first_screen else (), sep="\n")
    for report in summary.reports:
        print(f"Report: {os.path.relpath(report) if report.is_relative_to(Path.cwd()) else report}")


def serve(
    workspace: Workspace = Path(),
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="For Prefect's UI; 4200 if it is free.")] = None,
) -> None:
    """Ingest and report on the schedules in plantrel.toml, until stopped."""
    from plantrel import flows

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        flows.serve(workspace, port, tell=lambda message: print(message, flush=True))
    say("Stopped.")


def status(workspace: Workspace = Path(), form: FormatOption = Format.TABLE) -> None:
    """Show the last runs, and what needs attention."""
    from plantrel.common.plain import to_plain
    from plantrel.workspace.status import status as status_of

    found = status_of(workspace)
    if form is Format.JSON:
        print_json(found)
    elif form is Format.CSV:
        print_rows(to_plain(found.alerts), form)
    elif not found.runs:
        print("Nothing has run yet. Next: plantrel run")
    else:
        print("The last runs (UTC):")
        for each in found.runs[:5]:
            print(
                f"  {each.started_at:%Y-%m-%d %H:%M:%S}  {each.outcome.replace('_', ' '):13}  {printable(each.detail)}"
            )
        print("Needs attention:" if found.alerts else "Nothing needs attention.")
        for alert in found.alerts:
            print(f"  {printable(alert.message)}")
