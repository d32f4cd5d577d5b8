"""The reader's open questions about the loaded files, and the units whose figures they make provisional."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict

import polars as pl

from plantrel.common.questions import Question, question_from_dict
from plantrel.store.connection import Connection
from plantrel.store.rows import distinct

_COLUMNS = ("file", "sheet", "rule", "question", "details")


def question_rows(questions: Sequence[Question]) -> pl.DataFrame:
    """The rows of the view `questions`. `details` is the whole question as JSON."""
    rows = [(each.file, each.sheet, each.rule, each.text, json.dumps(asdict(each))) for each in questions]
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def open_questions(con: Connection) -> list[Question]:
    """Every open question, by file."""
    rows = con.execute("SELECT details FROM questions ORDER BY file, sheet, rule, question").fetchall()
    return [question_from_dict(json.loads(details)) for (details,) in rows]


def provisional_units(con: Connection) -> set[str]:
    """The `unit_id` of each unit with a record in a table that has an open question."""
    sql = """SELECT DISTINCT unit_id FROM records SEMI JOIN questions
             ON records.file = questions.file AND records.sheet IS NOT DISTINCT FROM questions.sheet"""
    return distinct(con, sql) if con.execute("FROM questions LIMIT 1").fetchone() else set()
