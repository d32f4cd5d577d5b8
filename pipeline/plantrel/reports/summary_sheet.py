"""The workbook's first sheet: the first screen in real numbers, with charts that the spreadsheet draws itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from plantrel.reports.charts import palette
from plantrel.reports.document import Text
from plantrel.reports.names import Links
from plantrel.reports.sections import first_screen, scorecard, verdict, words
from plantrel.reports.summary.actions import leading_actions
from plantrel.reports.summary.change import Change
from plantrel.reports.summary.summary import Measure, Summary

NAME = "Summary"
_COLUMNS = 9
_FIRST_WIDTH, _WIDTH = 30, 16
_LINE_POINTS = 14
_PERCENT, _WHOLE = "0.00%", "#,##0"
_POINTS = "+0.00;-0.00;0.00"
_CHART_ROWS = 13


def write_summary_sheet(
    book: Any, title: str, subtitle: str, summary: Summary, stations: Sequence[Summary], notices: Sequence[Text]
) -> None:
    """`stations` are listed below the first screen, in the order given."""
    page = _Page(book)
    page.paragraph(title, bold=True, font_size=16, height=24)
    page.paragraph(subtitle, font_color=palette.MUTED)
    if not summary.measures:
        page.paragraph("There is no index to report for this time.")
        return
    for text in (verdict.verdict(summary), *verdict.judgement(summary)):
        page.say(text, bold=True)
    _scorecard(page, summary)
    for text in (
        *first_screen.dominant_event(summary.review, Links()),
        *first_screen.assumptions(summary.review, Links()),
        *notices,
    ):
        page.say(text, **({"bg_color": "#FDF4DE"} if text.tone else {}))
    parts_chart = _why(page, summary, summary.change) if summary.change else None
    _actions(page, summary)
    charts_row = page.row + 1
    page.row += _CHART_ROWS + 1
    if len(stations) > 1:
        page.heading("By station, the worst first")
        _measure_rows(
            page,
            summary.measures,
            "Station",
            [(words.station_name(each.review.station or ""), each.review.total) for each in stations],
        )
    for chart, column in ((_trend(page, summary), 0), (parts_chart, 4)):
        if chart:
            chart.set_size({"width": 490, "height": 250})
            page.sheet.insert_chart(charts_row, column, chart)


class _Page:
    """Rows are written from the top down, as a workbook in constant-memory mode requires."""

    def __init__(self, book: Any) -> None:
        self.book, self.sheet, self.row = book, book.add_worksheet(NAME), 0
        self.style = cache(lambda **keys: book.add_format({"valign": "top", "font_size": 10, **keys}))
        self.sheet.hide_gridlines(2)
        self.sheet.set_column(0, 0, _FIRST_WIDTH)
        self.sheet.set_column(1, _COLUMNS - 1, _WIDTH)
        self.sheet.set_paper(9)
        self.sheet.fit_to_pages(1, 0)

    def put(self, column: int, value: object, last: int = 0, **style: Any) -> None:
        """Merged up to the column `last`. Text is written apart from the merge, which would take some for a formula."""
        if last > column:
            self.sheet.merge_range(self.row, column, self.row, last, "", self.style(**style))
        # Each type by its own method: the general `write` would take some text for a formula or a link.
        if isinstance(value, int | float):
            self.sheet.write_number(self.row, column, value, self.style(**style))
            return
        text = "" if value is None else str(value)
        # The writer passes text of this one shape through as its own rich-text markup.
        text += " " if text.startswith("<r>") and text.endswith("</r>") else ""
        self.sheet.write_string(self.row, column, text, self.style(**style))

    def fit(self, text: str, columns: int, min_lines: int = 1) -> None:
        lines = math.ceil(len(text) / (1.08 * (_FIRST_WIDTH + _WIDTH * (columns - 1))))
        self.sheet.set_row(self.row, _LINE_POINTS * max(lines, min_lines) + 1)

    def paragraph(self, text: str, height: int = 0, **style: Any) -> None:
        self.sheet.set_row(self.row, height) if height else self.fit(text, _COLUMNS)
        self.put(0, text, _COLUMNS - 1, text_wrap=True, **style)
        self.row += 1

    def say(self, text: Text, **style: Any) -> None:
        self.paragraph(f"{text.lead} {text.text}".strip(), 0, **style)

    def heading(self, text: str) -> None:
        self.paragraph(text, 28, bold=True, font_size=12, bottom=1, valign="bottom")

    def header(self, labels: Sequence[str], **style: Any) -> None:
        for column, label in enumerate(labels):
            self.put(
                column, label, bg_color=palette.TRACK, text_wrap=True, align="right" if column else "left", **style
            )
        self.row += 1


def _label(measure: Measure, currency: str = "") -> str:
    unit = {"mwh": "MWh", "money": currency}.get(measure.unit)
    return f"{measure.name} ({unit})" if unit else measure.name


def _number_format(measure: Measure) -> str:
    return _PERCENT if measure.unit == "share" else _WHOLE


def _scorecard(page: _Page, summary: Summary) -> None:
    measures, card = summary.measures, scorecard.scorecard(summary)
    page.sheet.set_row(page.row, 28)
    page.header(["", *(_label(each, summary.currency) for each in measures)], bold=True)
    page.sheet.set_row(page.row, 36)
    page.header(["", *(each.meaning for each in measures)], font_size=8, font_color=palette.MUTED)
    for place, ((heading, values), cells) in enumerate(zip(scorecard.scorecard_rows(summary), card.rows, strict=True)):
        size = {"bold": True, "font_size": 11} if place == 0 else {}
        page.sheet.set_row(page.row, 20 if size else 15)
        page.put(0, heading, bold=True)
        for column, (measure, cell) in enumerate(zip(measures, cells, strict=True), 1):
            mark = f'" ({cell.detail})"' if cell.detail else ""
            colour = {"good": "#00694D", "error": "#AD4300"}.get(cell.tone, palette.INK)
            page.put(
                column,
                values.get(measure.key),
                num_format=_number_format(measure) + mark,
                font_color=colour,
                shrink=True,
                **size,
            )
        page.row += 1
    if card.note:
        page.paragraph(card.note, font_color=palette.MUTED)


def _why(page: _Page, summary: Summary, change: Change) -> Any:
    """Returns a chart of the first split, or None if no split is worth one."""
    page.heading(": ".join(first_screen.change_title(change)))
    page.say(first_screen.explain(summary, change))
    if not (shown := first_screen.charted_splits(change)):
        return None
    splits = [first_screen.leading_parts(change.parts[split]) for split in shown]
    spans = list(zip(((0, 0), (2, 4), (6, 7)), splits, strict=False))
    for ((first, last), _), split in zip(spans, shown, strict=True):
        page.put(first, f"By {split}", last, bold=True, align="left", indent=2 if first else 0)
    top = page.row = page.row + 1
    for place in range(max(map(len, splits))):
        for (first, last), parts in spans:
            if place < len(parts):
                page.put(first, parts[place].name, last, align="left", indent=2 if first else 0)
                page.put(last + 1, 100 * parts[place].share, num_format=_POINTS)
        page.row += 1
    chart, bottom = page.book.add_chart({"type": "bar"}), top + len(splits[0]) - 1
    colours = [{"fill": {"color": palette.GREEN if part.share > 0 else palette.VERMILION}} for part in splits[0]]
    chart.add_series(
        {"categories": [NAME, top, 0, bottom, 0], "values": [NAME, top, 1, bottom, 1], "points": colours, "gap": 50}
    )
    chart.set_y_axis({"reverse": True, "label_position": "low"})
    chart.set_x_axis({"num_format": "General", "major_gridlines": {"visible": True, "line": {"color": palette.GRID}}})
    return _titled(chart, f"Points of EAF, by {shown[0]}")


def _actions(page: _Page, summary: Summary) -> None:
    page.heading(f"What to do: {first_screen.action_basis(summary)}")
    actions = leading_actions(summary.actions)
    for place, action in enumerate(actions, 1):
        text, (amount, what) = f"{place}. {action.sentence}", first_screen.describe_stake(action, summary)
        page.fit(text, _COLUMNS - 2, min_lines=2)
        page.put(0, text, _COLUMNS - 3, text_wrap=True)
        page.put(_COLUMNS - 2, f"{amount}\n{what}", _COLUMNS - 1, text_wrap=True, align="right", bold=True)
        page.row += 1
    page.paragraph(
        "The actions sheet has them all, with their files and lines." if actions else first_screen.NO_ACTIONS,
        font_color=palette.MUTED,
    )


def _measure_rows(page: _Page, measures: Sequence[Measure], first: str, rows: Sequence[tuple[str, Any]]) -> None:
    page.sheet.set_row(page.row, 28)
    page.header([first, *map(_label, measures)], bold=True)
    for name, row in rows:
        page.put(0, name)
        for column, measure in enumerate(measures, 1):
            page.put(column, row.get(measure.key), num_format=_number_format(measure))
        page.row += 1


def _trend(page: _Page, summary: Summary) -> Any:
    """Returns a chart of the first measure, or None if there is too little time for one."""
    review = summary.review
    measures = [each for each in summary.measures if each.key in review.trend.columns]
    if review.trend.height < 2:
        return None
    page.heading(f"By {review.trend_grain}")
    _measure_rows(
        page, measures, review.trend_grain.capitalize(), [(row["period"], row) for row in review.trend.to_dicts()]
    )
    top, bottom = page.row - review.trend.height, page.row - 1
    chart = page.book.add_chart({"type": "line"})
    chart.add_series(
        {
            "categories": [NAME, top, 0, bottom, 0],
            "values": [NAME, top, 1, bottom, 1],
            "line": {"color": palette.BLUE, "width": 1.5},
        }
    )
    limits = {"max": 1, "num_format": "0.0%"} if measures[0].unit == "share" else {}
    chart.set_y_axis({**limits, "major_gridlines": {"visible": True, "line": {"color": palette.GRID}}})
    return _titled(chart, f"{measures[0].name} by {review.trend_grain}")


def _titled(chart: Any, title: str) -> Any:
    chart.set_title({"name": title, "name_font": {"size": 11}})
    chart.set_legend({"none": True})
    return chart
