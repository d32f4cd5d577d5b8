"""`plantrel classify`: the state of each cause text, or the phrases that a workspace's rules lack."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from plantrel.cli.output import Format, FormatOption, Shown, print_rows, printable, say
from plantrel.common.formatting import hours

_SHOWN = (
    Shown("text", "phrase or code"),
    Shown("hours", "hours", hours),
    Shown("records", "records"),
    Shown("classified_records", "also in classified"),
    Shown("examples", "for example", lambda examples: examples[:90]),
)


def register(app: typer.Typer) -> None:
    app.command()(classify)


def classify(
    texts: Annotated[
        list[str] | None, typer.Argument(metavar="TEXT...", help="Causes as logged, or cause codes.")
    ] = None,
    taxonomy: Annotated[
        str | None,
        typer.Option(help="hydro, thermal, wind_solar or one of the workspace's. [default: the workspace's, or hydro]"),
    ] = None,
    workspace: Annotated[
        Path | None, typer.Option(help="The workspace whose rules apply. [default: this folder, if it is one]")
    ] = None,
    unclassified: Annotated[
        bool, typer.Option("--unclassified", help="List what recurs in the unclassified records, with rules to paste.")
    ] = False,
    limit: Annotated[int, typer.Option(min=1, max=200, help="How many phrases --unclassified lists.")] = 10,
    form: FormatOption = Format.TABLE,
) -> None:
    """Give the Markov state and component of each cause text, and the rule that decided."""
    if unclassified:
        # Other commands take the workspace as their argument.
        if taxonomy or len(texts or ()) + bool(workspace) > 1:
            raise typer.BadParameter("It takes one workspace, and no texts or --taxonomy.", param_hint="--unclassified")
        _print_unclassified(Path(texts[0]) if texts else workspace or Path(), limit, form)
    elif texts:
        from plantrel.classify.texts import classify_texts

        print_rows(classify_texts(texts, taxonomy, workspace), form)
    else:
        raise typer.BadParameter("Give some causes, or --unclassified.", param_hint="TEXT...")


def _print_unclassified(workspace: Path, limit: int, form: Format) -> None:
    from dataclasses import asdict

    import tomlkit

    from plantrel.classify.taxonomy import UNCLASSIFIED, WORKSPACE_FOLDER, load_taxonomy
    from plantrel.config.settings import load_settings
    from plantrel.estimate.windows import unit_windows
    from plantrel.store.snapshot import open_snapshot
    from plantrel.workspace.cause_rules import recurring_causes, rule_for

    settings = load_settings(workspace)
    with open_snapshot(workspace) as con:
        found = recurring_causes(con, unit_windows(con, settings), workspace, limit)
    rows = [asdict(each) | {"rule": tomlkit.dumps({"rules": [rule_for(each, "STATE").table]})} for each in found]
    if form is Format.JSON:
        print_rows(rows, form)
    else:
        print_rows([row | {"examples": " | ".join(row["examples"])} for row in rows], form, _SHOWN)
    if not rows:
        say("No phrase or code recurs among the unclassified records.")
    if form is not Format.TABLE:
        return
    for name in dict.fromkeys(row["taxonomy"] for row in rows):
        states = [state.name for state in load_taxonomy(name, workspace).states if state.name != UNCLASSIFIED]
        print(f"\n# Paste the rules that you want into {WORKSPACE_FOLDER}/{printable(name)}.toml, and run again.")
        print(f"# In place of STATE write one of: {', '.join(states)}.")
        print(*(f"\n{row['rule']}" for row in rows if row["taxonomy"] == name), sep="", end="")
