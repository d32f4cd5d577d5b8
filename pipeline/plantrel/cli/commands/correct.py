"""`plantrel correct` and its commands."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plantrel.cli.commands.store import NEXT_RUN, WorkspaceOption
from plantrel.cli.output import Format, FormatOption, Shown, print_rows, say

if TYPE_CHECKING:
    from plantrel.schema.operations import CorrectionKind

Place = Annotated[str, typer.Argument(metavar="RECORD", help="FILE:LINE as the report gives them, or a record_id.")]
Reason = Annotated[str, typer.Option(help="Why; it is listed in the report.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, where several have a record on that row.")]
Text = Annotated[str | None, typer.Option(help="The right value.")]
Time = Annotated[str | None, typer.Option(help="Such as 2024-01-31T06:00, in the station's zone.")]
Megawatts = Annotated[float | None, typer.Option(help="The right size.")]
Type = Annotated[str | None, typer.Option("--type", help="forced, scheduled, reserve, inactive or no_effect.")]

_LISTED = (
    Shown("correction_id", "no."),
    Shown("made_at", "made (UTC)", lambda time: time[:16].replace("T", " ")),
    Shown("author", "by"),
    Shown("record", "record"),
    Shown("summary", "correction"),
    Shown("reason", "reason"),
    Shown("standing", "standing"),
)


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Correct records without touching their files.")
    group.command()(reclassify)
    group.command("amend", help="Change a record's times, unit, type, cause or size.")(set_values)
    group.command()(exclude)
    group.command("release", help="Count a quarantined record, giving the values that it lacks.")(set_values)
    group.command("list")(list_corrections)
    group.command()(undo)
    app.add_typer(group, name="correct")


def reclassify(
    place: Place,
    state: Annotated[str, typer.Argument(help="Its Markov state, such as turbine.")],
    reason: Reason,
    sheet: Sheet = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Put a record in another Markov state."""
    _correct(workspace, place, sheet, "reclassify", reason, state=state)


def set_values(
    context: typer.Context,
    place: Place,
    reason: Reason,
    start: Time = None,
    end: Time = None,
    station: Text = None,
    unit: Text = None,
    kind: Type = None,
    cause: Text = None,
    lost_mw: Megawatts = None,
    available_mw: Megawatts = None,
    sheet: Sheet = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    names = {"station": station, "unit": unit, "type": kind, "cause": cause}
    values = {"start": start, "end": end, "lost_mw": lost_mw, "available_mw": available_mw}
    _correct(workspace, place, sheet, "amend" if context.info_name == "amend" else "release", reason, **names, **values)


def exclude(place: Place, reason: Reason, sheet: Sheet = None, workspace: WorkspaceOption = Path()) -> None:
    """Stop counting a record."""
    _correct(workspace, place, sheet, "exclude", reason)


def _correct(workspace: Path, place: str, sheet: str | None, kind: CorrectionKind, reason: str, **changes: Any) -> None:
    from plantrel.workspace.corrections import correct, record_at

    made = correct(workspace, record_at(workspace, place, sheet), kind, reason, changes)
    say(f"Correction {made.correction_id}, of {made.file} line {made.line}: {made.summary}. {NEXT_RUN}")


def list_corrections(workspace: WorkspaceOption = Path(), form: FormatOption = Format.TABLE) -> None:
    """List every correction, also those undone."""
    from plantrel.common.plain import to_plain
    from plantrel.store.corrections import corrections
    from plantrel.store.snapshot import open_snapshot

    with open_snapshot(workspace) as con:
        made = corrections(con)
    rows = [
        to_plain(each)
        | {
            "record": f"{each.file}:{each.line}",
            "summary": each.summary,
            "standing": "undone" if each.undone_at else "in force" if each.matches else "its record has gone",
        }
        for each in made
    ]
    print_rows(rows, form, _LISTED)
    if not rows:
        say("No corrections.")


def undo(
    number: Annotated[int, typer.Argument(help="As `plantrel correct list` gives it.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Undo a correction."""
    from plantrel.workspace.corrections import undo as undo_correction

    say(f"Correction {number} ({undo_correction(workspace, number).summary}) is undone. {NEXT_RUN}")
