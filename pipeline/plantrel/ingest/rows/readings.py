"""Tables of readings, a row or a column for each, which are read as a status series."""

from __future__ import annotations

import re
from itertools import groupby

import polars as pl

from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Choice
from plantrel.config.reading import HOUR_COLUMNS, interval_text
from plantrel.ingest.layouts.series import read_series
from plantrel.ingest.layouts.series_shape import Readings
from plantrel.ingest.limits import READINGS
from plantrel.ingest.parse.dates import SECONDS_PER_DAY
from plantrel.ingest.records.sizes import SIZE_FIELDS
from plantrel.ingest.rows.intervals import clock_of_interval
from plantrel.ingest.source import Source
from plantrel.ingest.tabular.columns import Column, Mapping
from plantrel.ingest.tabular.size_columns import size_choices
from plantrel.ingest.vocabulary import Meaning, fold_text, meaning
from plantrel.schema.log import Log

_HOUR_WORDS = re.compile(
    r"(?:h[ebr]?|hours?|hora|heure|stunde|ending|beginning|period|s?p|interval|block|mw|[ap]m|to|t| )*"
)
_PER_DAY = {24: 24, 25: 24, 48: 48, 50: 48, 96: 96, 100: 96}


def find_hour_columns(headers: tuple[str, ...]) -> list[int]:
    """The positions of 24, 48 or 96 adjacent columns that are headed like `Hour 1`, `HE01` or `00:30`."""

    def is_hour(position: int) -> bool:
        text = fold_text(re.sub(r" \(\d\)$", "", headers[position]))
        return bool(re.search(r"\d", text) and _HOUR_WORDS.fullmatch(re.sub(r"\d", "", text)))

    if len(headers) <= min(_PER_DAY):
        return []
    runs = [list(run) for found, run in groupby(range(len(headers)), is_hour) if found]
    return next((run for run in runs if len(run) in _PER_DAY), [])


def map_hour_columns(mapping: Mapping, hours: list[Column]) -> None:
    """Decide what the hours' numbers are: from a column such as `Measure`, or from the titles."""
    mapping.decide(interval=mapping.options.interval or interval_text(SECONDS_PER_DAY // _PER_DAY[len(hours)]))
    if any(column.header == HOUR_COLUMNS for column in mapping.fields.values()):
        return
    values = Column(HOUR_COLUMNS, -1, hours[0].values)
    for column in (each for each in mapping.columns if each not in hours and len(each.distinct) < 10):
        sides = {text: field for text in sorted(column.distinct) if (field := _field_named(meaning(text)))}
        if sides and column is not mapping.fields.get("unit"):
            # A wind farm's capability depends on the wind, and is listed beside the capacity that is available.
            text = max(sides, key=lambda each: meaning(each).has("available"))
            mapping.set_aside(column)
            mapping.decide(keep={column.header: (text,)})
            mapping.correct(f"its rows say {text}", **{sides[text]: values})
            return
    if field := next(filter(None, (_field_named(meaning(title), True) for title in mapping.source.titles)), None):
        mapping.correct("the title says so", **{field: values})
        return
    span = f"{hours[0].header!r} to {hours[-1].header!r}"
    choices = (Choice(each.label, each.settings | {"rows": "hour_columns"}) for each in size_choices(values, True))
    mapping.ask("size-unclear", f"What do the columns {span} give?", *choices)
    remedy = f'Set `columns.available_mw`, or another size, to "{HOUR_COLUMNS}" in a [[files]] table of plantrel.toml.'
    problem = f"Nothing shows whether the columns {span} are what the unit had left or what it lost"
    raise PlantrelError(problem, file=mapping.source.file, rule="size-unclear", remedy=remedy)


def _field_named(terms: Meaning, is_title: bool = False) -> str | None:
    if (terms.unknown_words and not is_title) or terms.has("rated", "energy", "date"):
        return None
    unit = "percent" if terms.has("percent") else "mw"
    if terms.has("lost") or (terms.has("event") and terms.has("mw", "capacity")):
        return f"lost_{unit}"
    return f"available_{unit}" if terms.has("available") or (terms.has("capacity") and not is_title) else None


def unpivot_hours(fields: pl.DataFrame, hours: list[Column], mapping: Mapping) -> pl.DataFrame:
    """A row for each day and hour, with the hour's number under the field that the mapping gives to all of them."""
    READINGS.enforce(fields.height * len(hours), mapping.source.file)
    field = next(name for name, column in mapping.fields.items() if column.header == HOUR_COLUMNS)
    numbers = pl.int_range(1, len(hours) + 1, eager=True)
    clocks = clock_of_interval(numbers, mapping.options.interval or "1h")
    # A day that begins at another hour, such as a gas day, runs on into the next date.
    if (first := int(re.findall(r"\d+", hours[0].header)[0])) > 1 and first < 24:
        remedy = "Give each reading a row of its own, with its date and time."
        raise PlantrelError(
            "The day does not begin at midnight",
            file=mapping.source.file,
            value=hours[0].header,
            rule="hour-columns",
            remedy=remedy,
        )
    return pl.concat(
        fields.drop("raw").with_columns(column.values.cast(pl.String).alias(field), start_time=pl.lit(clock))
        for column, clock in zip(hours, clocks, strict=True)
    )


def read_readings(fields: pl.DataFrame, source: Source, mapping: Mapping) -> Log:
    """The runs of equal readings in a table with a row for each reading."""
    field = next(name for name in SIZE_FIELDS[1:] if name in fields.columns)
    terms = mapping.fields[field].terms
    measure = "%" if field.endswith("percent") else "kW" if terms.has("kw") else mapping.options.power_unit or "MW"
    used = [
        name for name in ("start", "start_time", "station", "unit", "capacity_mw", "type", "cause") if name in fields
    ]
    cells = fields.select("line", *used, reading=field)
    if log := read_series(Readings(cells, source, measure, field.startswith("lost")), mapping.options):
        return log
    remedy = 'If each row is a change of state, set `rows = "state_change"` in a [[files]] table.'
    raise PlantrelError("The readings keep no regular step", file=source.file, rule="no-step", remedy=remedy)
