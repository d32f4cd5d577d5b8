import pytest

from plantrel.common.errors import PlantrelError
from plantrel.modelfiles.log_rates import log_rates_from
from plantrel.modelfiles.read import examples, read_model
from plantrel.modelfiles.write import model_text
from plantrel.models.specs.kinds import spec_from

STATION = 'kind = "station"\n'
UNIT = '[[units]]\nname = "G1"\ncapacity_mw = 10\nfailure = { rate = 0.01 }\nrepair = { mean = 5 }\n'
CHAIN = 'kind = "chain"\ntransitions = [{ from = "a", to = "b", rate = 1 }]\n'
LIMIT = '[[limits]]\nname = "{}"\ncapacity_mw = 5\nmembers = {}\n'
RATES = log_rates_from(
    [{"station": "Hill", "unit": "1", "failure_rate_per_hour": 0.002, "repair_rate_per_hour": 0.05}],
    [
        {
            "station": "Hill",
            "unit": "1",
            "state": "turbine",
            "failure_rate_per_hour": 0.001,
            "repair_rate_per_hour": 0.1,
        },
        {
            "station": "Hill",
            "unit": "1",
            "state": "governor",
            "failure_rate_per_hour": 0.0,
            "repair_rate_per_hour": None,
        },
    ],
)


@pytest.fixture
def read(tmp_path):
    def read(text, rates=None):
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return read_model(tmp_path / "model.toml", rates)

    return read


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "`kind` is missing"),
        ("kind = [1]", "not a kind of model"),
        ("kind = station", "not valid TOML.*line 1"),
        (STATION, "`units` is missing"),
        (STATION + "demand = 5\n" + UNIT, "`demand` is not a known key.*demand_mw"),
        (STATION + "required_units = 2\n" + UNIT, "`required_units` is 2"),
        (STATION + "repair_crews = 0\n" + UNIT, "repair_crews"),
        (STATION + "times = [1, -1]\n" + UNIT, r"times\[2\]"),
        (STATION + 'time_unit = ["week"]\n' + UNIT, "time_unit"),
        (STATION + UNIT.replace("0.01", "-0.01"), r"units\[1\].failure.rate.*-0.01"),
        (STATION + UNIT.replace("0.01", "nan"), r"failure.rate"),
        (STATION + UNIT.replace("0.01", "true"), r"failure.rate"),
        (STATION + UNIT.replace("mean = 5", "mean = 0"), r"repair.mean"),
        (STATION + UNIT.replace("mean = 5", "mean = 5, sd = 2"), "exponential distribution takes"),
        (STATION + UNIT.replace("mean = 5", 'distribution = "weibull", mean = 5'), "takes `mean` and `sd`"),
        (STATION + UNIT.replace("repair = { mean = 5 }", ""), "`repair` is missing"),
        (STATION + UNIT + "initial_mw = 4", "initial_mw"),
        (STATION + UNIT + UNIT, "'G1' is listed twice"),
        (STATION + "[[units]]\nlevels_mw = [0, 1]\nrates = [[0, 1]]", "2 rows of 2"),
        (STATION + "[[units]]\nlevels_mw = [0, 1]\nrates = [[-1, 1], [-2, 0]]", r"rates\[2\]\[1\]"),
        (STATION + UNIT + LIMIT.format("T", ["G9"]), "no unit or limit named 'G9'"),
        (STATION + UNIT + LIMIT.format("T", ["S"]) + LIMIT.format("S", ["T"]), "cycle: T → S → T"),
        (
            STATION + UNIT + "count = 3\n" + LIMIT.format("T", ["G1 1", "G1 2"]) + LIMIT.format("S", ["G1 2", "G1 3"]),
            "overlap",
        ),
        (STATION + 'load = "absent.csv"\n' + UNIT, "absent.csv"),
        (CHAIN + 'up = ["c"]', "`up` names the state 'c'"),
        (CHAIN + 'up = ["a"]\ninitial = "z"', "`initial` names the state 'z'"),
        (CHAIN.replace("rate = 1", "rate = -1") + 'up = ["a"]', r"transitions\[1\].rate"),
        (CHAIN.replace('"b"', '"a"') + 'up = ["a"]', "should differ"),
    ],
)
def test_a_wrong_model_is_refused_by_name(read, text, named):
    with pytest.raises(PlantrelError, match=named):
        read(text)


@pytest.mark.parametrize(
    "content",
    [
        b"load_mw\n1.5\n20\n\n",
        b"\xef\xbb\xbfhour,Load (MW)\r\n1,1.5\r\n2,20",
        b"hour;load_mw\n1;1,5\n2;20\n",
        "load_mw\tnote\n1.5\tµ\n2e1\t\n".encode("utf-16"),
    ],
)
def test_load_files_as_people_save_them(read, tmp_path, content):
    (tmp_path / "load.csv").write_bytes(content)
    assert read(STATION + 'load = "load.csv"\n' + UNIT).load_mw == (1.5, 20)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("", "needs one column"),
        ("mw\n1\n", "line 1"),
        ("load_mw\n", "no rows"),
        ("load_mw\n1\n\n2\n", "line 3"),
        ("load_mw\n1,530\n", "line 2"),
        ("load_mw\n1\n-2\n", "line 3"),
        ("load_mw\nnan\n", "line 2"),
    ],
)
def test_a_wrong_load_is_refused_at_its_line(read, tmp_path, content, named):
    (tmp_path / "load.csv").write_text(content)
    with pytest.raises(PlantrelError, match=named):
        read(STATION + 'load = "load.csv"\n' + UNIT)


def test_a_load_shape_gives_every_hour_and_needs_a_season_for_every_week(read):
    text = examples()["rts-79"].read_text()
    load = read(text).load_mw
    assert (len(load), max(load), load[0]) == (8736, 2850, pytest.approx(2850 * 0.862 * 0.93 * 0.67))
    with pytest.raises(PlantrelError, match="week 30 should be in one of `seasons`"):
        read(text.replace("[18, 30]", "[18, 29]"))


def referring(failure, repair):
    return UNIT.replace("rate = 0.01", failure).replace("mean = 5", repair)


def test_durations_take_their_rates_from_the_logs_in_the_models_time_unit(read):
    whole = 'from_log = { station = "hill", unit = "Unit 1" }'
    turbine = 'distribution = "gamma", sd = 2, from_log = { station = "Hill", unit = 1, state = "turbine" }'
    unit = read(STATION + 'time_unit = "day"\n' + referring(whole, turbine), RATES).units[0]
    assert unit.failure.rate == pytest.approx(0.048)
    assert (unit.repair.distribution, unit.repair.mean, unit.repair.sd) == ("gamma", pytest.approx(10 / 24), 2)


@pytest.mark.parametrize(
    ("reference", "named"),
    [
        ('station = "Hill", unit = 2', "no unit Hill 2"),
        ('station = "Hill", unit = 1, state = "boiler"', "turbine, governor"),
        ('station = "Hill", unit = 1, state = "governor"', "no `repair_rate_per_hour`"),
        ("unit = 1", "`station` is missing"),
    ],
)
def test_a_reference_that_the_logs_cannot_answer_is_refused(read, reference, named):
    with pytest.raises(PlantrelError, match=rf"units\[1\].repair.from_log.*{named}"):
        read(STATION + referring("rate = 1", f"from_log = {{ {reference} }}"), RATES)


@pytest.mark.parametrize("name", examples())
def test_every_example_is_written_back_as_it_was_read(read, name):
    spec = read_model(examples()[name])
    assert read(model_text(spec, "A remark\nof two lines.")).model_dump() == spec.model_dump()


def test_any_text_survives_being_written(read):
    name = 'a "b"\n[c] \\ \x07 é'
    units = [{"name": name, "capacity_mw": 1, "causes": []}]
    spec = spec_from({"kind": "station", "name": name, "units": units, "load_mw": [1e-7, 2.5] * 200})
    assert read(model_text(spec, name + "\r\x00kind = 1")).model_dump() == spec.model_dump()
