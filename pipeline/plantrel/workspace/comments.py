"""What engineers write on periods and outages. It is kept in `comments.toml`, where no run can lose it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, NaiveDatetime

from plantrel.common.errors import PlantrelError
from plantrel.common.names import unit_key
from plantrel.common.periods import Period, find_zone, to_instant
from plantrel.common.strict import Strict, read_toml, validate_tables
from plantrel.config.settings import Settings
from plantrel.config.toml_edits import edit_toml, files_version, refuse_if_changed
from plantrel.schema.operations import Comment
from plantrel.store.atomic import write_atomically

COMMENTS_FILE = "comments.toml"
MAX_COMMENT_LENGTH = 2000


def _check_period(label: str) -> str:
    try:
        return Period.parse(label).label
    except PlantrelError:
        raise ValueError("it should be a period such as 2008, 2008-Q3 or 2008-07") from None


def _on_one_line(text: str) -> str:
    return " ".join("".join(" " if each < " " or "\x7f" <= each <= "\x9f" else each for each in text).split())


Sentence = Annotated[str, AfterValidator(_on_one_line), Field(max_length=MAX_COMMENT_LENGTH)]


class SavedComment(Strict):
    """A `[[comments]]` table. Its times are on the station's clock, so that it still fits if the zone is corrected."""

    period: Annotated[str, AfterValidator(_check_period)]
    """The period for whose report it was first written."""
    station: str | None = None
    """Absent for a comment on the whole fleet."""
    unit: str | None = None
    start: NaiveDatetime | None = None
    """When the outage began. Absent for a comment on the period."""
    end: NaiveDatetime | None = None
    """When it ended, or the end of the last period in which it went on. It decides which reports print the comment."""
    text: Sentence = ""
    root_cause: Sentence = ""
    action: Sentence = ""
    owner: Sentence = ""
    done: bool = False
    """Whether the action has been carried out."""

    @property
    def subject(self) -> tuple[object, ...]:
        """What it is about. There is one comment on an outage, whichever period's report shows it."""
        return (self.station, unit_key(self.unit or ""), self.start) if self.start else (self.station, self.period)

    @property
    def is_open(self) -> bool:
        return bool(self.action) and not self.done

    def belongs_to(self, period: Period) -> bool:
        if self.period == period.label or self.start is None:
            return self.period == period.label
        return self.start.date() < period.shifted(1).first_day and (self.end or self.start).date() >= period.first_day

    def first_day(self, settings: Settings) -> date:
        return (
            self.start.date() if self.start else Period.parse(self.period, settings.fiscal_year_start_month).first_day
        )


class _CommentsFile(Strict):
    comments: tuple[SavedComment, ...] = ()


def station_clock(instant: datetime | None, settings: Settings, station: str) -> datetime | None:
    """An outage's time as a comment keeps it."""
    return instant and instant.astimezone(find_zone(settings.timezone_of(station))).replace(tzinfo=None)


def comments_version(workspace: Path) -> str:
    return files_version(workspace / COMMENTS_FILE)


def read_comments(workspace: Path) -> list[SavedComment]:
    path = workspace / COMMENTS_FILE
    return list(validate_tables(_CommentsFile, read_toml(path), path).comments) if path.exists() else []


def save_comments(workspace: Path, changed: Sequence[SavedComment], version: str) -> None:
    """Put each comment in the place of the one on its subject. One with no words is removed.

    Raises:
        PlantrelError: If the file is no longer at `version`, as `comments_version` gave it.
    """
    refuse_if_changed("the comments", version, comments_version(workspace))
    by_subject = {each.subject: each for each in (*read_comments(workspace), *changed)}
    kept = [each for each in by_subject.values() if each.text or each.root_cause or each.action or each.owner]
    path, tables = workspace / COMMENTS_FILE, [each.model_dump(exclude_defaults=True) for each in kept]
    if kept or path.exists():
        write_atomically(path, edit_toml(path, {"comments": tables} if kept else {}))


def carried_actions(comments: Sequence[SavedComment], period: Period, settings: Settings) -> list[SavedComment]:
    """The actions that are still open from before `period`."""
    earlier = (each for each in comments if each.first_day(settings) < period.first_day)
    return [each for each in earlier if each.is_open and not each.belongs_to(period)]


def report_comments(workspace: Path, settings: Settings, period: Period) -> tuple[Comment, ...]:
    """What a period's report prints: its own comments, and then the actions that are still open from before."""
    saved = read_comments(workspace)
    own = [_for_report(each, settings, "") for each in saved if each.belongs_to(period)]
    return (*own, *(_for_report(each, settings, each.period) for each in carried_actions(saved, period, settings)))


def _for_report(saved: SavedComment, settings: Settings, open_since: str) -> Comment:
    station = None if saved.station is None else settings.station(saved.station).name
    return Comment(
        station,
        f"Still open from {open_since}" if open_since else saved.text,
        saved.unit,
        saved.start and to_instant(saved.start, settings.timezone_of(station or "")),
        saved.root_cause,
        f"{saved.action.rstrip('.')} (done)" if saved.action and saved.done else saved.action,
        saved.owner,
    )
