"""A workspace's own rules for causes: which would help, what one would move, and adding and removing them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit
from tomlkit import TOMLDocument
from tomlkit.items import Array

from plantrel.classify.records import apply_taxonomies
from plantrel.classify.suggestions import Suggestion, suggest_rules
from plantrel.classify.taxonomy import (
    HYDRO,
    UNCLASSIFIED,
    WORKSPACE_FOLDER,
    Taxonomy,
    build_taxonomy,
    load_taxonomy,
)
from plantrel.common.errors import PlantrelError
from plantrel.config.settings import Settings
from plantrel.estimate.history import record_hours
from plantrel.estimate.outages import outages
from plantrel.estimate.windows import Windows
from plantrel.schema.records import CLASSIFIED, COUNTED_STATUSES
from plantrel.store.atomic import write_atomically
from plantrel.store.connection import Connection, query
from plantrel.store.lock import hold_lock

_WAIT_SECONDS = 20
_RECORDS = f"""
    SELECT * EXCLUDE (raw) REPLACE (coalesce(taxonomy, '{HYDRO}') AS taxonomy) FROM records
    WHERE status IN {COUNTED_STATUSES} AND unit_id IN (SELECT unit_id FROM windows) AND rule NOT LIKE 'correction %'"""


@dataclass(frozen=True)
class CauseRule:
    """One `[[rules]]` table of `taxonomies/NAME.toml`, where NAME is `taxonomy`."""

    taxonomy: str
    state: str
    phrases: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()
    component: str | None = None

    @property
    def table(self) -> dict[str, Any]:
        keys = {"state": self.state, "component": self.component, "phrases": [*self.phrases], "codes": [*self.codes]}
        return {key: value for key, value in keys.items() if value}


def rule_for(suggestion: Suggestion, state: str, component: str | None = None) -> CauseRule:
    """The rule that puts a suggestion's phrase or code in `state`."""
    if suggestion.kind == "code":
        return CauseRule(suggestion.taxonomy, state, codes=(suggestion.text,), component=component)
    return CauseRule(suggestion.taxonomy, state, phrases=(suggestion.text,), component=component)


def recurring_causes(con: Connection, windows: Windows, workspace: Path, limit: int = 10) -> list[Suggestion]:
    """Find the phrases and codes that recur among the unclassified forced records.

    Args:
        con: A connection to the store.
        windows: The units, and the time in which their hours count.
        workspace: The workspace, for its taxonomies.
        limit: The most suggestions to give.

    Returns:
        The suggestions for all the taxonomies in use, those that would settle the most hours first.
    """
    forced = _records_with_hours(con, windows).filter(type="forced")
    is_unclassified = pl.col("state") == UNCLASSIFIED
    found = [
        suggestion
        for (name,), part in forced.group_by("taxonomy")
        for suggestion in suggest_rules(
            part.filter(is_unclassified), part.filter(~is_unclassified), load_taxonomy(name, workspace), limit
        )
    ]
    return sorted(found, key=lambda each: (-each.hours, -each.records, each.taxonomy, each.text))[:limit]


def preview_rule(
    con: Connection, windows: Windows, settings: Settings, workspace: Path, rule: CauseRule
) -> pl.DataFrame:
    """Find the records that a rule would move, and change nothing.

    Args:
        con: A connection to the store.
        windows: The units, and the time in which their hours count.
        settings: The workspace's settings.
        workspace: The workspace, for its taxonomies.
        rule: The rule to try. It moves only records of its own taxonomy, and none that a person has reclassified.

    Returns:
        A row for each record whose state or component would change, the most `hours` first: its names, place and
        cause, its `state` and `component`, and its `new_state` and `new_component`. A failure's hours all go with its
        first record, as they do in the Markov model.

    Raises:
        PlantrelError: If the rule is not valid.
    """
    _, with_rule = _with_rule(workspace, rule)
    records = _records_with_hours(con, windows).filter(taxonomy=rule.taxonomy)
    # A type that was read from the cause is read again.
    is_stated = pl.col("type_text").is_not_null() | ~pl.col("type").is_in(["forced", "scheduled", "reserve"])
    as_read = records.with_columns(pl.when(is_stated).then(pl.col("type", "subtype")).name.keep())
    # The store may be older than the taxonomy's file, so both sides are worked out from the file.
    before, after = (
        apply_taxonomies(as_read, settings, {rule.taxonomy: taxonomy}.__getitem__)
        for taxonomy in (load_taxonomy(rule.taxonomy, workspace), with_rule)
    )
    shown = ("record_id", "station", "unit", "start", "end", "file", "sheet", "line", "cause", "cause_code", "hours")
    compared = before.select(*shown, "state", "component", new_state=after["state"], new_component=after["component"])
    moves = (pl.col("state") != pl.col("new_state")) | pl.col("component").ne_missing(pl.col("new_component"))
    return compared.filter(moves).sort("hours", "record_id", descending=[True, False])


def _records_with_hours(con: Connection, windows: Windows) -> pl.DataFrame:
    """The counted records, each with the hours that follow its state."""
    own = pl.when(pl.col("type").is_in(["scheduled", "reserve"])).then("hours").otherwise(0.0)
    parts = [
        record_hours(con, windows).select("record_id", hours=own + pl.col("equivalent_derated_hours").fill_null(0)),
        outages(con, windows).filter(type="forced").select("record_id", "hours"),
    ]
    hours = pl.concat(parts).group_by("record_id").sum()
    records = CLASSIFIED.conform(query(con, _RECORDS, windows=windows.frame))
    return records.join(hours, on="record_id", how="left").with_columns(pl.col("hours").fill_null(0))


def list_rules(workspace: Path) -> list[CauseRule]:
    """The rules in all of the workspace's taxonomy files, in the order in which they are written."""
    names = sorted(path.stem for path in (workspace / WORKSPACE_FOLDER).glob("*.toml"))
    return [rule for name in names for rule in _rules_of(load_taxonomy(name, workspace))]


def add_rule(workspace: Path, rule: CauseRule) -> Path:
    """Add a rule to its taxonomy's file, which keeps its comments, and give the file. The next run applies it."""
    with hold_lock(workspace, "adding a rule", _WAIT_SECONDS):
        document, _ = _with_rule(workspace, rule)
        return _save(workspace, rule.taxonomy, document)


def remove_rule(workspace: Path, rule: CauseRule) -> Path:
    """Remove a rule from its taxonomy's file, and give the file. The next run classifies without it."""
    with hold_lock(workspace, "removing a rule", _WAIT_SECONDS):
        present = _rules_of(load_taxonomy(rule.taxonomy, workspace))
        if rule not in present:
            remedy = "It may have been changed or removed already."
            file = _path_of(workspace, rule.taxonomy)
            raise PlantrelError("There is no such rule", file=file, rule="taxonomy", remedy=remedy)
        document = _read(workspace, rule.taxonomy)
        rules: Any = document["rules"]
        del rules[present.index(rule)]
        return _save(workspace, rule.taxonomy, document)


def _rules_of(taxonomy: Taxonomy) -> list[CauseRule]:
    tables = [table for source in taxonomy.sources if source.own for table in source.content.rules]
    return [CauseRule(taxonomy.name, each.state, each.phrases, each.codes, each.component) for each in tables]


def _with_rule(workspace: Path, rule: CauseRule) -> tuple[TOMLDocument, Taxonomy]:
    """The file with the rule as its last, which wins over the others, and the taxonomy that it then gives."""
    # This also refuses a name that is no taxonomy, before it becomes part of a path.
    present = _rules_of(load_taxonomy(rule.taxonomy, workspace))
    document = _read(workspace, rule.taxonomy)
    rules: Any = document.setdefault("rules", tomlkit.aot())
    if rule in present:
        del rules[present.index(rule)]
    table = tomlkit.inline_table() if isinstance(rules, Array) else tomlkit.table()
    table.update(rule.table)
    rules.append(table)
    return document, build_taxonomy(_path_of(workspace, rule.taxonomy), document.unwrap())


def _path_of(workspace: Path, taxonomy: str) -> Path:
    return workspace / WORKSPACE_FOLDER / f"{taxonomy}.toml"


def _read(workspace: Path, taxonomy: str) -> TOMLDocument:
    path = _path_of(workspace, taxonomy)
    return tomlkit.parse(path.read_text(encoding="utf-8-sig") if path.exists() else "")


def _save(workspace: Path, taxonomy: str, document: TOMLDocument) -> Path:
    path = _path_of(workspace, taxonomy)
    write_atomically(path, tomlkit.dumps(document).encode())
    return path
