"""Whether the day or the month comes first, decided once for a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.ingest.context import TableContext
from plantrel.ingest.parse.timestamps import Stamps
from plantrel.schema.findings import Rule

ORDER_OVERRULED = Rule(
    "date-order-overruled",
    "warning",
    "The file's dates cannot be in the order that was set.",
    "Read in the order that the file shows.",
)
DECISION = "date order"
UNDECIDED = "date-order"
_REMEDY = "Give --date-order dmy or --date-order mdy, or set `date_order` in plantrel.toml."
_OTHER = {"dmy": "mdy", "mdy": "dmy"}
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_IN_A_HEADER = {
    "dmy": r"(?:dd|jj|tt)[-/.]mm[-/.](?:yy|aa|jj)",
    "mdy": r"mm[-/.]dd[-/.]yy",
    "ymd": r"(?<!y)yy[-/.]mm[-/.]dd",
}
# Dates in the minority order count as typing errors only if the majority outnumbers them by this ratio.
_MIN_MAJORITY_RATIO = 4


def date_order(
    stamps: Mapping[str, Stamps], context: TableContext, agreeing: Callable[[str], int] | None = None
) -> str:
    """The order of these fields' dates. `agreeing` counts the rows whose stated duration agrees with an order."""
    if all(each.one_reading for each in stamps.values()):
        return "dmy"
    order, reason = _decide_order(stamps, context, agreeing or (lambda order: 0))
    if reason:
        context.decisions[DECISION] = f"{order}, {reason}"
    return order


def _decide_order(
    stamps: Mapping[str, Stamps], context: TableContext, agreeing: Callable[[str], int]
) -> tuple[str, str]:
    headers = " ".join(map(context.header, stamps)).lower()
    in_header = next((order for order, pattern in _IN_A_HEADER.items() if re.search(pattern, headers)), None)
    told = context.options.date_order or in_header
    if told == "ymd":
        return told, "as set"
    dates = pl.concat([pl.DataFrame(each.wall_clock).select(pl.all().dt.date()) for each in stamps.values()])
    if not told and _may_be_year_first(dates):
        if agreeing("ymd") > max(agreeing("dmy"), agreeing("mdy")):
            return "ymd", "from the stated durations"
        problem = "These dates may have the year first"
        remedy = f'If so, set `date_order = "ymd"` in a [[files]] table of plantrel.toml. {_REMEDY}'
        raise _refusal(problem, stamps, context, pl.col("ymd").is_not_null(), remedy)
    only = {order: dates.filter(pl.col(other).is_null())[order].drop_nulls() for order, other in _OTHER.items()}
    shown = {order: each.n_unique() for order, each in only.items()}
    if told:
        other = _OTHER[told]
        if shown[told] or (shown[other] < 2 and _MIN_MAJORITY_RATIO * only[other].len() <= dates[other].count()):
            return told, "as set" if context.options.date_order else "from the header"
        context.note(ORDER_OVERRULED, f"{told} was set; the file is {other}")
    likelier = max(shown, key=lambda order: shown[order])
    if shown[likelier] and shown[likelier] >= _MIN_MAJORITY_RATIO * shown[_OTHER[likelier]]:
        return likelier, "from dates that can be read only so"
    if shown[likelier]:
        against = pl.col(likelier).is_null() & pl.col(_OTHER[likelier]).is_not_null()
        raise _refusal("Some dates have the day first and others the month", stamps, context, against)
    if dates["dmy"].equals(dates["mdy"]):
        return "dmy", ""
    borne_out = {order: agreeing(order) for order in _OTHER}
    if borne_out["dmy"] != borne_out["mdy"]:
        return max(borne_out, key=lambda order: borne_out[order]), "from the stated durations"
    problem = "Nothing shows whether the day or the month comes first"
    raise _refusal(problem, stamps, context, pl.col("dmy") != pl.col("mdy"))


def _may_be_year_first(dates: pl.DataFrame) -> bool:
    """24-03-15, 24-04-02 and 24-04-27 are a few weeks in 2024 rather than the 24th of months decades apart."""
    short = dates.filter(pl.col("ymd").is_not_null() & pl.col("ymd").ne_missing(pl.col("dmy")))
    numeric = dates.filter(pl.col("dmy").ne_missing(pl.col("mdy")) | pl.col("dmy").ne_missing(pl.col("ymd")))
    if short.is_empty() or short.height < 0.9 * numeric.height:
        return False
    years = short.select(
        first=pl.col("ymd").dt.year().max() - pl.col("ymd").dt.year().min(),
        last=pl.coalesce("dmy", "mdy").dt.year().max() - pl.coalesce("dmy", "mdy").dt.year().min(),
    ).row(0)
    return years[1] is None or bool(years[1] > 2 * years[0] + 2)


def _refusal(
    problem: str, stamps: Mapping[str, Stamps], context: TableContext, where: pl.Expr, remedy: str = _REMEDY
) -> PlantrelError:
    rows = {name: pl.DataFrame(each.wall_clock).select(where).to_series().arg_true() for name, each in stamps.items()}
    row, name = min(((found[0], name) for name, found in rows.items() if found.len()), key=lambda pair: pair[0])
    line, value = context.cells["line"][row], context.text(name)[row]
    orders = [order for order in _FIRST if order != "ymd" or remedy != _REMEDY]
    choices = (Choice(f"The {_FIRST[order]}", {"date_order": order}) for order in orders)
    asked = context.source.question(UNDECIDED, f"What comes first in {value!r}?", *choices, assumed=None, line=line)
    file = context.source.file
    return PlantrelError(problem, file=file, line=line, value=value, rule=UNDECIDED, remedy=remedy, questions=(asked,))
