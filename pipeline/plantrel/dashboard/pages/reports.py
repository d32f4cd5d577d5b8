"""Reports: comment on a period and its main outages, make its report, and download any issue."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import PurePosixPath
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import FileResponse, Response
from starlette.exceptions import HTTPException

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Period, find_zone
from plantrel.common.strict import validate_tables
from plantrel.common.types import Row
from plantrel.dashboard.forms import Submitted, form_rows, from_json
from plantrel.dashboard.pages.progress import run_then
from plantrel.dashboard.rendering import address, download, links, page, see
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Home, Loaded
from plantrel.reports.document import Block, Cell, Shown, Text, tabulate
from plantrel.reports.names import file_stems
from plantrel.reports.papers import OUTAGES_ON_PAPER
from plantrel.reports.sections import words
from plantrel.reports.sections.outages import longest_outages
from plantrel.store.places import INDEX
from plantrel.workspace.comments import (
    MAX_COMMENT_LENGTH,
    SavedComment,
    carried_actions,
    comments_version,
    read_comments,
    save_comments,
    station_clock,
)
from plantrel.workspace.issues import MAIN, Issue, issue_files, list_issues
from plantrel.workspace.periods import has_hours

router = APIRouter()
_WRITTEN = ("text", "root_cause", "action", "owner")
_MAX_ISSUES = 200
# A report has its style and script inside it. The sandbox keeps it apart from the dashboard's own pages and cookie.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'"
)


@dataclass(frozen=True)
class Entry:
    """One comment's fields in the form."""

    subject: str
    """The keys that say what it is about, as JSON."""
    title: str
    detail: str
    written: dict[str, str]
    done: bool
    href: str = ""


@dataclass(frozen=True)
class Typed:
    comments: list[SavedComment]
    version: str


def _default_period(view: View) -> Period:
    """The last quarter that the logs cover to its end, or else the one in which they end."""
    frame = view.scope().windows.frame
    zone = find_zone(frame["timezone"][0])
    first, end = min(frame["start"]).astimezone(zone), max(frame["end"]).astimezone(zone)
    ended = Period.containing(end.date(), "quarter", view.settings.fiscal_year_start_month).shifted(-1)
    return ended if first.date() < ended.shifted(1).first_day - timedelta(days=1) else ended.shifted(1)


def _station(view: View, name: str | None) -> str | None:
    """None stands for the fleet, which one station is not."""
    return view.stations[0] if len(view.stations) == 1 else view.station_named(name) if name else None


@router.get("/reports")
def reports_page(view: Loaded, period: str = "", station: str | None = None, outcome: str = "") -> Response:
    said = {
        "saved": Text("Make the report to have them in its PDF.", "The comments are saved.", "good"),
        "made": Text("Its files are below.", "The report is made.", "good"),
    }
    chosen = view.period(period) or _default_period(view)
    return _page(view, chosen, _station(view, station), [said[outcome]] if outcome in said else [])


def _page(
    view: View, period: Period, station: str | None, said: Sequence[Block], typed: Typed | None = None
) -> Response:
    """What was `typed` and could not be saved is shown in the place of what is saved."""
    version = typed.version if typed else comments_version(view.workspace)
    saved, unsaved = read_comments(view.workspace), typed.comments if typed else []
    is_observed = view.read(lambda con: has_hours(con, view.settings, period))
    shown = [each for each in saved if station is None or each.station == station]
    by_subject = {each.subject: each for each in (*saved, *unsaved)}

    def entry(blank: SavedComment, title: str, detail: str = "", href: str = "") -> Entry:
        comment = by_subject.get(blank.subject, blank)
        comment = comment.model_copy(update={"end": max(filter(None, [comment.end, blank.end]), default=None)})
        subject = comment.model_dump_json(exclude={*_WRITTEN, "done"}, exclude_none=True)
        return Entry(subject, title, detail, comment.model_dump(include=set(_WRITTEN)), comment.done, href)

    has_own = is_observed and (station is None or view.facts(station, period).pooled["period_hours"])
    main = longest_outages(view.summary(station, period).review, OUTAGES_ON_PAPER) if has_own else []
    on_period, on_outages = (
        SavedComment(period=period.label, station=station),
        [_blank(view, period, row) for row in main],
    )
    listed = {each.subject for each in (on_period, *on_outages)}
    carried = [each for each in carried_actions(shown, period, view.settings) if each.subject not in listed]
    listed |= {each.subject for each in carried}
    own = (*(each for each in shown if each.belongs_to(period)), *unsaved)
    others = {each.subject: each for each in own if each.subject not in listed}.values()
    issues, timezone = list_issues(view.workspace), view.settings.timezone or "UTC"
    latest = next((each for each in issues if each.key == period.label), None)
    return page(
        "reports",
        f"Report for {period.label}",
        status=422 if typed else 200,
        view=view,
        tab="reports",
        station=station,
        subtitle=words.span(*period.span(timezone), timezone)
        + (f" · made {words.moment(latest.made_at, timezone)}" if latest else ""),
        blocks=said,
        period=period,
        is_observed=is_observed,
        made=latest is not None,
        downloads=_downloads(view, latest, station) if latest else {},
        version=version,
        max_length=MAX_COMMENT_LENGTH,
        on_period=entry(
            on_period, f"{'The fleet' if station is None else words.station_name(station)}, {period.label}"
        ),
        on_outages=[
            entry(blank, _title(view, blank), _outage_detail(row), links().record(row["record_id"]))
            for blank, row in zip(on_outages, main, strict=True)
        ],
        others=[entry(each, _title(view, each)) for each in others],
        carried=[entry(each, _title(view, each), f"open since {each.period}") for each in carried],
        issues=[_issue_table(view, issues)] if issues else [],
    )


def _blank(view: View, period: Period, outage: Row) -> SavedComment:
    start, end = (station_clock(outage[key], view.settings, outage["station"]) for key in ("start", "end"))
    end = end or datetime.combine(period.shifted(1).first_day - timedelta(days=1), time(23, 59))
    return SavedComment(period=period.label, station=outage["station"], unit=outage["unit"], start=start, end=end)


def _title(view: View, comment: SavedComment) -> str:
    if comment.start is None:
        return f"{'The fleet' if comment.station is None else words.station_name(comment.station)}, {comment.period}"
    names = {"station": comment.station or "", "unit": comment.unit or ""}
    return f"{words.unit_label(names, with_station=len(view.stations) > 1)}, {comment.start:%Y-%m-%d %H:%M}"


def _outage_detail(row: Row) -> str:
    return f"{words.in_hours(row['hours_lost'])} lost · {words.shorten(row['cause'], 140) or 'no cause given'}"


def _downloads(view: View, issue: Issue, station: str | None) -> dict[str, str]:
    """The address of each kind of file that the issue has."""
    files = issue_files(view.workspace, issue)
    stem = file_stems(view.stations).get(view.stations[0] if station is None else station)
    papers = [f"{issue.period}.pdf"] if station is None and len(view.stations) > 1 else [f"pdf/{stem}.pdf"]
    names = {"PDF": papers[0], "Workbook": f"{issue.period or 'report'}.xlsx", "HTML": INDEX}
    found = {kind: f"/reports/{issue.key}/{quote(name)}?download=1" for kind, name in names.items() if name in files}
    whole = f"/reports/{issue.key}.zip"
    if sum(name.endswith(".html") for name in files) > 1:
        # The first page of a large fleet is of little use without those that it links to.
        found["HTML"] = whole
    return {"Open": f"/reports/{issue.key}/{INDEX}", **found, "All files": whole}


def _issue_table(view: View, issues: Sequence[Issue]) -> Block:
    timezone = view.settings.timezone or "UTC"

    def name(row: Row) -> Cell:
        issue = row["issue"]
        detail = "" if issue.is_latest else "an earlier issue"
        return Cell(
            issue.period or "Whole window", detail, address("/reports", period=issue.period) if issue.period else ""
        )

    def link(kind: str) -> Shown:
        return Shown("", lambda row: Cell(kind, href=row[kind]) if kind in row else "", align="name")

    rows = [{"issue": each, **_downloads(view, each, None)} for each in issues[:_MAX_ISSUES]]
    columns = [
        Shown("Period", name, align="prose"),
        Shown("Made", lambda row: words.moment(row["issue"].made_at, timezone), align="name"),
        *map(link, ("Open", "PDF", "Workbook", "HTML", "All files")),
    ]
    return tabulate("", rows, columns, words.left_out(len(rows), len(issues), "issues", "the workspace has all"))


@router.post("/reports")
def save_and_make(workspace: Home, view: Loaded, fields: Submitted) -> Response:
    period, station = view.period(fields.get("period")) or _default_period(view), _station(view, fields.get("station"))
    done, comments = set(fields.getlist("done")), []
    for row in form_rows(fields, ("subject", *_WRITTEN)):
        written = {key: row[key] for key in _WRITTEN} | {"done": row["subject"] in done}
        # It is checked apart from its words, so that words which are refused can still be shown again.
        comments.append(validate_tables(SavedComment, from_json(row["subject"])).model_copy(update=written))
    typed = Typed(comments, fields.get("version", ""))
    try:
        with workspace.writing:
            checked = [validate_tables(SavedComment, each.model_dump()) for each in comments]
            save_comments(workspace.folder, checked, typed.version)
    except PlantrelError as error:
        return _page(view, period, station, [Text(str(error), "Not saved.", "error")], typed)
    if "make" not in fields or not view.read(lambda con: has_hours(con, view.settings, period)):
        return see("/reports", period=period.label, station=station, outcome="saved")
    return run_then(workspace, address("/reports", period=period.label, station=station, outcome="made"), period.label)


def _find_issue(workspace: Home, key: str) -> Issue:
    if found := next((each for each in list_issues(workspace.folder) if each.key == key), None):
        return found
    raise HTTPException(404, "There is no such report.")


@router.get("/reports/{key}.zip")
def whole_issue(workspace: Home, key: str) -> Response:
    issue, content = _find_issue(workspace, key), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for name, path in issue_files(workspace.folder, issue).items():
            archive.write(path, name)
    return download(content.getvalue(), "application/zip", issue.period or MAIN, "report.zip")


@router.get("/reports/{key}/{name:path}")
def report_file(workspace: Home, key: str, name: str, download: bool = False) -> Response:
    """The name is looked up among the issue's own files, and never made into a path."""
    issue = _find_issue(workspace, key)
    if (path := issue_files(workspace.folder, issue).get(name)) is None:
        raise HTTPException(404, "The report has no such file.")
    if path.suffix == ".html" and not download:
        return FileResponse(path, headers={"content-security-policy": _REPORT_POLICY})
    file = PurePosixPath(name).name.replace(INDEX, "report.html")
    return FileResponse(path, filename=file if file.startswith(issue.period) else f"{issue.period}-{file}")
