"""Causes: the phrases that recur among unclassified records, and the workspace's own rules for them."""

from __future__ import annotations

from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Form, Query
from fastapi.responses import Response
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from plantrel.classify.files import State
from plantrel.classify.taxonomy import HYDRO, UNCLASSIFIED, load_taxonomy
from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text
from plantrel.common.plain import to_plain
from plantrel.common.types import Row
from plantrel.dashboard.pages.progress import run_then
from plantrel.dashboard.rendering import address, links, page, see
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Home, Loaded, Workspace
from plantrel.estimate.history import record_hours
from plantrel.reports.document import Block, Cell, Figure, Figures, Shown, Text, tabulate
from plantrel.reports.sections import words
from plantrel.schema.records import COUNTED_STATUSES
from plantrel.store.connection import Connection, query
from plantrel.workspace.cause_rules import CauseRule, add_rule, list_rules, preview_rule, recurring_causes, remove_rule
from plantrel.workspace.editing import edit_store

router = APIRouter()
_MAX_SUGGESTIONS = 15
_MAX_MOVED_SHOWN = 25
# Up to this size the records are classified again while the user waits. A larger workspace gets a run.
_MAX_RECORDS_AT_ONCE = 100_000
_HAS_TEXT = "coalesce(cause, cause_code, '') <> ''"
_RECORDS = f"SELECT record_id, coalesce(taxonomy, '{HYDRO}') AS taxonomy, {_HAS_TEXT} AS has_text FROM records"
_OUTCOMES = {
    "made": Text("It applies to later files too. Reports take it up when they are next made.", "Rule made.", "good"),
    "undone": Text("Its records are classified without it.", "Rule undone.", "good"),
}


class Lesson(BaseModel):
    """One phrase or code, and the state that it is to mean."""

    taxonomy: str
    kind: Literal["phrase", "code"] = "phrase"
    text: str = Field(max_length=200)
    state: str
    component: str = Field("", max_length=60)

    @property
    def rule(self) -> CauseRule:
        texts = (self.text.strip(),)
        phrases, codes = (texts, ()) if self.kind == "phrase" else ((), texts)
        return CauseRule(self.taxonomy, self.state, phrases, codes, self.component.strip() or None)


def _forced_losses(view: View) -> pl.DataFrame:
    """The `records` and the `hours` that they lose, by taxonomy, state and whether they say anything of the cause."""

    def gather(con: Connection) -> pl.DataFrame:
        owned = record_hours(con, view.scope().windows).filter(type="forced").join(query(con, _RECORDS), "record_id")
        lost = pl.col("hours") + pl.col("equivalent_derated_hours").fill_null(0)
        by_state = owned.group_by("taxonomy", "state", "has_text")
        return by_state.agg(records=pl.col("record_id").n_unique(), hours=lost.sum())

    return view.cached("forced losses", gather)


def count_teachable(view: View) -> int:
    """The unclassified records that say something of their cause, so that a rule could place them."""
    sql = (
        f"SELECT count(*) FROM records WHERE state = '{UNCLASSIFIED}' AND status IN {COUNTED_STATUSES} AND {_HAS_TEXT}"
    )
    return int(view.cached("teachable", lambda con: query(con, sql).item()))


def _states(view: View, taxonomy: str) -> list[State]:
    return [state for state in load_taxonomy(taxonomy, view.workspace).states if state.name != UNCLASSIFIED]


@router.get("/causes")
def causes_page(view: Loaded, outcome: str = "") -> Response:
    losses, windows, rules = _forced_losses(view), view.scope().windows, list_rules(view.workspace)
    suggestions = view.cached(
        ("suggestions", *rules), lambda con: recurring_causes(con, windows, view.workspace, _MAX_SUGGESTIONS)
    )
    in_use = losses.group_by("taxonomy").agg(pl.col("hours").sum()).sort("hours", "taxonomy", descending=True)
    names = [*in_use["taxonomy"], *(each.taxonomy for each in suggestions), *(each.taxonomy for each in rules)]
    states = {name: _states(view, name) for name in dict.fromkeys(names)}
    titles = {state.name: state.title for each in states.values() for state in each}
    return page(
        "causes",
        "Causes",
        view=view,
        tab="causes",
        subtitle="say once what a phrase means, and every record that has it follows",
        blocks=[*([_OUTCOMES[outcome]] if outcome in _OUTCOMES else []), *_summary(losses, len(rules))],
        suggestions=suggestions,
        states={name: [(state.name, state.title) for state in each] for name, each in states.items()},
        titles=titles,
        rules=[(rule, to_plain(rule)) for rule in reversed(rules)],
        by_state=[_by_state(losses, titles)] if losses.height else [],
    )


def _summary(losses: pl.DataFrame, rule_count: int) -> list[Block]:
    total, unknown = float(losses["hours"].sum()), losses.filter(state=UNCLASSIFIED)

    def figure(label: str, part: pl.DataFrame, href: str = "") -> Figure:
        hours, records = float(part["hours"].sum()), count_text(int(part["records"].sum()), "record")
        share = f"; {words.share(hours, total)} of the forced hours" if hours else ""
        return Figure(label, words.in_hours(hours), records + share, href)

    blank = unknown.filter(has_text=False)
    figures = [
        figure("Classified", losses.filter(pl.col("state") != UNCLASSIFIED)),
        figure("Unclassified, with a cause", unknown.filter("has_text"), address("/records", state=UNCLASSIFIED)),
        *([figure("No cause given", blank)] if blank.height else []),
        Figure("Your rules", f"{rule_count or 'None'}", href="#rules" if rule_count else ""),
    ]
    remark = Text("Records that give no cause count as forced. No rule can place them, so there is nothing to do.")
    return [Figures(figures, remarks=[remark] if blank.height else [])]


def _by_state(losses: pl.DataFrame, titles: dict[str, str]) -> Block:
    rows = losses.group_by("state").agg(pl.col("records", "hours").sum()).sort("hours", "state", descending=True)

    def state(row: Row) -> Cell:
        return Cell(words.state_title(row["state"], titles), href=address("/records", state=row["state"]))

    columns = [Shown("State", state, align="name"), Shown("Records", "records"), Shown("Hours", "hours", words.whole)]
    return tabulate("", rows.to_dicts(), columns, "Forced outages, and forced deratings as equivalent hours.")


@router.get("/causes/rule")
def rule_page(view: Loaded, lesson: Annotated[Lesson, Query()]) -> Response:
    """What a rule would move. Its form can be changed, and the figures follow."""
    states = _states(view, lesson.taxonomy)
    titles = {state.name: state.title for state in states}
    try:
        windows = view.scope().windows
        blocks = _moves(
            view.read(lambda con: preview_rule(con, windows, view.settings, view.workspace, lesson.rule)), titles
        )
    except PlantrelError as error:
        blocks = [Text(str(error), "This cannot be a rule.", "error")]
    return page(
        "cause_rule",
        "A new rule",
        view=view,
        tab="causes",
        subtitle="nothing is changed yet",
        blocks=blocks,
        lesson=lesson,
        states=list(titles.items()),
    )


def _moves(moved: pl.DataFrame, titles: dict[str, str]) -> list[Block]:
    taken = moved.filter(pl.col("state") != UNCLASSIFIED, pl.col("state") != pl.col("new_state"))
    figures = [
        Figure("Records that move", f"{moved.height:,}"),
        Figure("Hours that move", words.in_hours(float(moved["hours"].sum()))),
        Figure(
            "Taken from another state",
            count_text(taken.height, "record") if taken.height else "None",
            words.in_hours(float(taken["hours"].sum())) if taken.height else "",
            tone="warning" if taken.height else "good",
        ),
    ]
    columns = [
        Shown("Unit", lambda row: words.unit_label(row, with_station=True), align="name"),
        Shown("Cause", "cause", words.shorten, "prose", href=lambda row: links().record(row["record_id"])),
        Shown("Hours", "hours", words.whole),
        Shown("Now", "state", lambda state: words.state_title(state, titles), "name"),
        Shown("With the rule", "new_state", lambda state: words.state_title(state, titles), "name"),
    ]
    shown = moved.head(_MAX_MOVED_SHOWN)
    note = words.left_out(shown.height, moved.height, "records", "these are the costliest")
    listed = tabulate("The records", shown.to_dicts(), columns, note)
    return [Figures(figures), listed if moved.height else Text("No record would move. Later files may have it.")]


@router.post("/causes/rule")
def make_rule(workspace: Home, view: Loaded, lesson: Annotated[Lesson, Form()]) -> Response:
    try:
        add_rule(workspace.folder, lesson.rule)
    except PlantrelError as error:
        if error.rule == "busy":
            raise
        return see("/causes/rule", **lesson.model_dump())
    return _classify_again(workspace, view, "made")


@router.post("/causes/undo")
def undo_rule(workspace: Home, view: Loaded, rule: Annotated[str, Form()]) -> Response:
    try:
        remove_rule(workspace.folder, TypeAdapter(CauseRule).validate_json(rule))
    except ValidationError:
        raise PlantrelError("There is no such rule", rule="not-found", remedy="Open the Causes page again.") from None
    return _classify_again(workspace, view, "undone")


def _classify_again(workspace: Workspace, view: View, outcome: str) -> Response:
    if sum(view.scope().record_counts.values()) > _MAX_RECORDS_AT_ONCE:
        return run_then(workspace, address("/causes", outcome=outcome))
    with edit_store(workspace.folder, "applying a rule") as edit:
        edit.finish()
    return see("/causes", outcome=outcome)
