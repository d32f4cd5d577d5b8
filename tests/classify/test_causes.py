from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plantrel.classify.causes import classify_text
from plantrel.classify.taxonomy import load_taxonomy

HYDRO, THERMAL, WIND_SOLAR = map(load_taxonomy, ("hydro", "thermal", "wind_solar"))


def state(text, taxonomy=HYDRO, code=None):
    return classify_text(text, taxonomy, code).state


def test_labelled_hydro_causes_keep_their_states():
    lines = (Path(__file__).parent / "hydro_causes.tsv").read_text(encoding="utf-8").splitlines()[1:]
    labels = {text: label for label, text in (line.split("\t") for line in lines)}
    assert {text: state(text) for text in labels} == labels
    assert set(labels.values()) == {each.name for each in HYDRO.states}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("generator transformer", "main_transformer"),
        ("transformer of the generator", "main_transformer"),
        ("generator transformer breaker", "main_breaker"),
        ("generator field breaker", "excitation"),
        ("line breaker", "external"),
        ("excitation transformer", "excitation"),
        ("current transformer", "unclassified"),
        ("exciter rotor", "excitation"),
        ("inlet valve servomotor", "turbine"),
        ("lightning arrester", "unclassified"),
    ],
)
def test_the_most_specific_phrase_wins(text, expected):
    assert state(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AVR tripped due to grid disturbance", "external"),
        ("Due to a stator fault, the AVR tripped", "generator"),
        ("Stator fault causing loss of excitation", "generator"),
        ("Stator earth fault due to water leakage", "generator"),
        ("Governor fault after annual overhaul", "governor"),
        ("Governor found healthy; shaft seal leaking", "turbine"),
        ("Governor not OK", "governor"),
    ],
)
def test_the_stated_cause_beats_its_consequences(text, expected):
    assert state(text) == expected


def test_equal_claims_decide_nothing_and_say_so():
    verdict = classify_text("governor and exciter", HYDRO)
    assert (verdict.state, verdict.rule) == ("unclassified", "rules disagree: electrical: exciter; hydro: governor")


@pytest.mark.parametrize(
    "text", ["A.V.R.", "avr2", "AVR-1", "ＡＶＲ", "АVR", "exitation", "EXCITATIONPANEL FAULT/exciters"]
)
def test_spellings_of_one_thing(text):
    assert state(text) == "excitation"


@pytest.mark.parametrize("text", ["motor", "station", "generation", "government", "starter", "shift change", "floor"])
def test_an_ordinary_word_is_not_mended_into_equipment(text):
    assert state(text) == "unclassified"


@pytest.mark.parametrize(
    ("text", "expected", "subtype"),
    [
        ("Annual overhaul of the turbine", "scheduled", "planned"),
        ("Routine maintenance", "scheduled", "maintenance"),
        ("Inspection", "scheduled", None),
        ("Unplanned maintenance of the turbine", "turbine", None),
        ("Inspection of a damaged runner", "turbine", None),
        ("Transmission line maintenance", "external", None),
        ("Standby governor pump failed", "governor", None),
    ],
)
def test_what_makes_an_outage_scheduled(text, expected, subtype):
    verdict = classify_text(text, HYDRO)
    assert (verdict.state, verdict.subtype) == (expected, subtype)


@pytest.mark.parametrize(
    ("taxonomy", "code", "expected"),
    [
        (HYDRO, "4520", "generator"),
        (HYDRO, "4609", "excitation"),
        (HYDRO, "4810", "main_breaker"),
        (HYDRO, "7030", "turbine"),
        (HYDRO, "7050.0", "governor"),
        (HYDRO, "9135", "external"),
        (HYDRO, "1000", "unclassified"),
        (HYDRO, "GOV", "governor"),
        (THERMAL, "1000", "boiler"),
        (THERMAL, "0310", "fuel_system"),
        (THERMAL, "310", "fuel_system"),
        (THERMAL, "3620", "main_transformer"),
    ],
)
def test_cause_codes(taxonomy, code, expected):
    assert state(None, taxonomy, code) == expected


def test_a_code_beats_the_text_and_a_short_number_is_no_code():
    assert state("turbine noise", code="4520") == "generator"
    assert (state("1000", THERMAL), state("12", THERMAL)) == ("boiler", "unclassified")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Leak in a platen superheater tube", "boiler"),
        ("Boiler feed pump B seized", "condenser_feedwater"),
        ("Forced draught fan bearing", "boiler"),
        ("Mill 3C choked", "fuel_system"),
        ("Steam generator tube plugging", "reactor"),
        ("Turbine trip due to low vacuum", "condenser_feedwater"),
        ("Hydrogen leak", "generator"),
        ("ESP field out", "ash_emissions"),
        ("Wet coal", "external"),
        ("GT trip", "turbine"),
        ("GT bushing flashover", "main_transformer"),
    ],
)
def test_thermal_causes(text, expected):
    assert state(text, THERMAL) == expected


@given(st.text(), st.none() | st.text(max_size=12))
def test_any_text_gets_a_state_and_a_rule(text, code):
    verdict = classify_text(text, HYDRO, code)
    assert verdict.state in {each.name for each in HYDRO.states}
    assert verdict.rule


@pytest.mark.parametrize(
    ("taxonomy", "text", "expected", "component"),
    [
        (HYDRO, "Turbine shaft seal leaking", "turbine", "shaft seal"),
        (HYDRO, "Governor servomotor stuck", "governor", "servomotor"),
        (HYDRO, "Excitation lost, AVR card", "excitation", "AVR"),
        (HYDRO, "Turbine noise", "turbine", None),
        (HYDRO, "Station battery flat", "unclassified", "DC supply"),
        (THERMAL, "Boiler trip, air preheater B jammed", "boiler", "air heater"),
        (THERMAL, "GT2 high exhaust spread", "turbine", "exhaust"),
        (THERMAL, "Engine 4 turbocharger", "turbine", "engine"),
        (THERMAL, "Refinery took no steam", "external", "host"),
        (WIND_SOLAR, "Pitch battery of blade 2", "rotor", "pitch system"),
        (WIND_SOLAR, "Ice on the blades", "external", "weather and catastrophe"),
        (WIND_SOLAR, "Inverter 7 IGBT", "inverter", None),
        (WIND_SOLAR, "Low wind", "reserve", None),
    ],
)
def test_the_component_lies_below_the_state(taxonomy, text, expected, component):
    verdict = classify_text(text, taxonomy)
    assert (verdict.state, verdict.component) == (expected, component)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Planned work on the 132 kV line", "external"),
        ("Annual maintenance at the substation", "external"),
        ("Annual maintenance of the turbine, and substation work", "scheduled"),
        ("Planned maintenance during a line outage", "scheduled"),
        ("Overhaul, with grid tests", "scheduled"),
        ("Planned trash rack cleaning", "scheduled"),
    ],
)
def test_somebody_elses_planned_work_is_no_scheduled_outage(text, expected):
    assert state(text) == expected
