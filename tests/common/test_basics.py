import json
import math
from datetime import UTC, date, datetime

import numpy as np
import pytest

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import hours, number, percent
from plantrel.common.names import unit_key
from plantrel.common.periods import Period, parse_moment, to_instant
from plantrel.common.plain import csv_cell, to_plain
from plantrel.config.overrides import settings_with_overrides
from plantrel.config.settings import load_settings


def test_unit_spellings():
    assert {unit_key(name) for name in ("Unit-1", "Unit 1", "U1", "1", "unit no. 01", "#1", "1.0")} == {"1"}
    assert len({unit_key(name) for name in ("1", "G1", "GT1", "11", "1.1", "1A")}) == 6


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (percent(1.1e-9), "1.1e-7 %"),
        (percent(0.971344), "97.13 %"),
        (percent(0.99999), "99.999 %"),
        (percent(0.999999993), "> 99.999 %"),
        (percent(None), "–"),
        (number(1256.5), "1,256"),
        (number(5.244767e-4), "5.245e-4"),
        (hours(0.00004), "4e-5"),
        (hours(1256.5), "1,256.50"),
    ],
)
def test_digits_hide_no_small_figure(text, expected):
    assert text == expected


def test_a_bare_date_as_an_end_includes_its_day():
    assert to_instant(parse_moment("2024-12-31"), "Asia/Kolkata", is_end=True) == datetime(
        2024, 12, 31, 18, 30, tzinfo=UTC
    )
    assert parse_moment("2024-12-31T24:00") == parse_moment("2025-01-01T00:00")


def test_fiscal_periods():
    last_quarter = Period.parse("2008-Q4", fiscal_year_start_month=4)
    assert last_quarter.first_day == date(2009, 1, 1)
    assert Period.containing(date(2009, 3, 31), "quarter", 4) == last_quarter
    assert (last_quarter.shifted(1).label, last_quarter.year_before().label) == ("2009-Q1", "2007-Q4")


def test_undefined_figures_are_null_and_formulas_are_text():
    assert json.dumps(to_plain({"a": math.inf, "b": np.array([1.0, np.nan])})) == '{"a": null, "b": [1.0, null]}'
    assert [csv_cell(cell) for cell in ("=1+1", "@x", "a=b", -1)] == ["'=1+1", "'@x", "a=b", -1]


@pytest.mark.parametrize(
    ("toml", "named"),
    [
        ('timezone = "Mars/Olympus"', "Mars/Olympus"),
        ('[[stations]]\nname = "A"\nrequierd_units = 2', "Did you mean `required_units`"),
        ('[[stations]]\nname = "A"\nunits = [{name = "1", capacity_mw = -5}]', "stations[1].units[1].capacity_mw"),
        ('[[stations]]\nname = "A"\nunits = [{name = "1"}, {name = "U1"}]', "listed twice"),
        ("from = 2024-02-01\nto = 2024-01-01", "should be before"),
        ("format = 99", "Upgrade"),
        ("name = ", "line 1"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(tmp_path, toml, named):
    (tmp_path / "plantrel.toml").write_text(toml + "\n")
    with pytest.raises(PlantrelError) as refusal:
        load_settings(tmp_path)
    assert named in str(refusal.value)
    assert "plantrel.toml" in str(refusal.value)


def test_an_argument_wins_over_the_settings_file(repository):
    settings, workspace = settings_with_overrides(repository, end="2008-12-31")
    assert (settings.end, settings.station("Pathri").end, workspace) == (date(2008, 12, 31), None, repository)
    assert settings.station("Pathri").required_units == 2
