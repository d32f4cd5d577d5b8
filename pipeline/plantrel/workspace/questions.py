"""Measure what each answer to the reader's questions does to the hours, by reading the file that way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from math import isclose

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Effect, Question
from plantrel.config.reading import FileSettings, ReadOptions
from plantrel.config.settings import Settings
from plantrel.schema.log import Log, with_questions
from plantrel.timeline.build import build_timeline
from plantrel.workspace.prepare import prepare_log

# Past these limits for one file, the remaining questions are asked without figures.
_MAX_TRIALS = 16
_MAX_TRIAL_BYTES = 16 * 2**20
_MATERIAL_SHARE = 0.001
_BARE_SETTINGS = Settings.model_construct()

Reader = Callable[[ReadOptions], Log]


def read_and_weigh(read: Reader, options: ReadOptions, size_bytes: int, settings: Settings = _BARE_SETTINGS) -> Log:
    """Read a log, give each choice of its questions an effect, and drop the questions that change nothing.

    Args:
        read: Reads the file with the options given.
        options: The file's own options.
        size_bytes: The file's size, which limits how often it is read again.
        settings: Supplies capacities and names.

    Raises:
        PlantrelError: If the file is refused. Its `questions` have their effects too.
    """
    trials = _Trials(read, options, min(_MAX_TRIALS, _MAX_TRIAL_BYTES // max(size_bytes, 1)), settings)
    try:
        log = read(options)
    except PlantrelError as error:
        error.questions = trials.weigh(error.questions, None)
        raise
    return with_questions(log, trials.weigh(log.questions, log)) if log.questions else log


class _Trials:
    def __init__(self, read: Reader, options: ReadOptions, count: int, settings: Settings) -> None:
        self._read, self._options, self._left, self._settings = read, options, count, settings

    def weigh(self, questions: Sequence[Question], log: Log | None) -> tuple[Question, ...]:
        as_read = self._measure(lambda: log) if log and self._left else None
        weighed: dict[tuple[object, ...], Question] = {}
        for question in questions:
            # Sheets and members of one layout ask the same thing, and one answer serves them all.
            key = (question.rule, question.text, question.headers)
            if key not in weighed:
                weighed[key] = self._add_effects(question, as_read)
        return tuple(
            replace(question, choices=choices)
            for question in questions
            if _matters(
                replace(question, choices=(choices := weighed[question.rule, question.text, question.headers].choices))
            )
        )

    def _add_effects(self, question: Question, as_read: Effect | None) -> Question:
        needed = len(question.choices) - (question.assumed is not None)
        if needed > self._left:
            return question
        self._left -= needed
        choices = [
            replace(choice, effect=as_read if index == question.assumed else self._try(question, choice.settings))
            for index, choice in enumerate(question.choices)
        ]
        return replace(question, choices=tuple(choices))

    def _try(self, question: Question, answer: dict[str, object]) -> Effect:
        table = FileSettings.model_validate({"headers": question.headers, **answer})
        options = self._options if question.headers else self._options.overlay(table.given())
        return self._measure(
            lambda: self._read(options.model_copy(update={"by_headers": (*options.by_headers, table)}))
        )

    def _measure(self, read: Callable[[], Log]) -> Effect:
        try:
            return measure_log(read(), self._settings)
        except PlantrelError as error:
            return Effect(refused=error.problem)


def measure_log(log: Log, settings: Settings) -> Effect:
    """A log's hours over its own span. An outage that is still open counts up to the last time in the log."""
    # A workspace's own taxonomy names states, which do not change these totals.
    settings = settings.model_copy(update={"taxonomy": None})
    log = prepare_log(log, settings, None)
    timeline = build_timeline(log.records, log.listings, settings)
    last = pl.lit(timeline.units["last_seen"]).max()
    hours = ((pl.col("end").fill_null(last) - pl.col("start")).dt.total_seconds() / 3600).clip(0)
    kind = pl.col("kind")
    totals = timeline.spells.select(
        forced_outage_hours=hours.filter(kind.is_in(["forced", "untyped"])).sum(),
        scheduled_outage_hours=hours.filter(kind == "scheduled").sum(),
        reserve_shutdown_hours=hours.filter(kind == "reserve").sum(),
        equivalent_derated_hours=(hours * pl.col("lost_share")).filter(kind == "derated").sum(),
        lost_mwh=(hours * pl.col("lost_mw")).filter(~kind.is_in(["reserve", "inactive"])).sum(),
    )
    return Effect(
        units=timeline.units.drop_nulls("first_seen").height,
        rows_left_out=int((timeline.records["status"] == "quarantined").sum()),
        **{name: round(total, 3) for name, total in totals.row(0, named=True).items()},
    )


def _matters(question: Question) -> bool:
    """Whether another choice gives other figures than the assumed one. An unmeasured question always matters."""
    if question.assumed is None or (assumed := question.choices[question.assumed].effect) is None:
        return True
    others = [choice.effect for choice in question.choices if choice.effect and not choice.effect.refused]
    return any(
        not isclose(one, other, rel_tol=_MATERIAL_SHARE)
        for effect in others
        for one, other in zip(astuple(assumed)[:-1], astuple(effect)[:-1], strict=True)
    )
