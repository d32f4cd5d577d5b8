import json

import pytest

from plantrel.classify.causes import classify_text
from plantrel.classify.taxonomy import load_taxonomy
from plantrel.common.errors import PlantrelError


def written(workspace, name, toml):
    (workspace / "taxonomies").mkdir(exist_ok=True)
    (workspace / "taxonomies" / f"{name}.toml").write_text(toml)
    return load_taxonomy(name, workspace)


def test_hydro_has_the_thesis_states_in_its_order():
    assert [state.name for state in load_taxonomy("hydro").states] == [
        *["scheduled", "generator", "turbine", "excitation", "governor", "main_transformer", "main_breaker"],
        *["external", "unclassified", "reserve"],
    ]


@pytest.mark.parametrize("name", ["hydro", "thermal", "wind_solar"])
def test_every_packaged_phrase_gives_the_state_that_its_last_rule_names(name):
    taxonomy = load_taxonomy(name)
    rules = [rule for source in taxonomy.sources for rule in source.content.rules]
    first_wordings = {
        " ".join(word.split("|")[0] for word in phrase.split()): rule.state for rule in rules for phrase in rule.phrases
    }
    assert set(first_wordings.values()) == {state.name for state in taxonomy.states}
    assert {text: classify_text(text, taxonomy).state for text in first_wordings} == first_wordings


def test_a_workspace_rule_beats_any_built_in_one(tmp_path):
    taxonomy = written(
        tmp_path,
        "hydro",
        """
        states = [{ name = "cooling", title = "Cooling water" }]
        synonyms = { cooler = ["hx"] }
        rules = [
          { state = "cooling", phrases = ["cooler"], codes = ["CW", "4630"] },
          { state = "governor", phrases = ["pmg"] },
          { state = "scheduled", subtype = "planned", phrases = ["amp"] },
          { state = "cooling", strength = "hint", phrases = ["pump"] },
        ]
        """,
    )
    expected = {
        "Generator cooler leak": "cooling",
        "Exciter H.X.": "cooling",
        "cw": "cooling",
        "4630": "cooling",
        "4631": "generator",
        "PMG failure": "governor",
        "Cooler of the generator": "cooling",
        "Pump failed": "cooling",
        "Governor pump failed": "governor",
        "AMP": "scheduled",
        "Runner crack": "turbine",
    }
    assert {text: classify_text(text, taxonomy).state for text in expected} == expected
    assert classify_text("PMG", taxonomy).rule == "taxonomies/hydro.toml: pmg"
    assert classify_text("PMG", load_taxonomy("hydro")).state == "excitation"


def test_a_whole_taxonomy_still_knows_an_overhaul(tmp_path):
    toml = 'states = [{ name = "gearbox", title = "Gearbox" }]\nrules = [{ state = "gearbox", phrases = ["gearbox"] }]'
    taxonomy = written(tmp_path, "wind", toml)
    assert [state.name for state in taxonomy.states] == ["scheduled", "gearbox", "unclassified", "reserve"]
    states = [classify_text(text, taxonomy).state for text in ("gear box", "gearbx oil", "overhaul", "stator")]
    assert states == ["gearbox", "gearbox", "scheduled", "unclassified"]


def test_a_rule_in_another_script(tmp_path):
    taxonomy = written(tmp_path, "hydro", 'rules = [{ state = "turbine", phrases = ["рабочее колесо", "水轮机"] }]')
    assert {classify_text(text, taxonomy).state for text in ("Трещина, РАБОЧЕЕ КОЛЕСО", "水轮机")} == {"turbine"}


@pytest.mark.parametrize(
    ("toml", "named"),
    [
        ('rules = [{ state = "turbin", phrases = ["x"] }]', "Did you mean `turbine`"),
        ('rules = [{ state = "turbine", phrase = ["x"] }]', "Did you mean `phrases`"),
        ('rules = [{ state = "turbine" }]', "needs `phrases` or `codes`"),
        ('rules = [{ state = "turbine", phrases = ["a | b"] }]', "between alternatives"),
        ('rules = [{ state = "turbine", phrases = ["of the"] }]', "words that are ignored"),
        ('rules = [{ state = "turbine", codes = ["9-1"] }]', "should rise"),
        ('rules = [{ state = "turbine", subtype = "planned", phrases = ["x"] }]', "subtype"),
        ('states = [{ name = "up", title = "Up" }]', "`up`"),
        ('extends = "solar"', "extends"),
        ("rules = [", "not valid TOML"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, toml, named):
    with pytest.raises(PlantrelError, match=r"hydro\.toml") as refusal:
        written(tmp_path, "hydro", toml)
    assert named in str(refusal.value)


def test_an_unknown_taxonomy_names_the_known_ones():
    with pytest.raises(PlantrelError, match="hydro, thermal"):
        load_taxonomy("../hydro")


def test_the_command_uses_the_workspace_it_is_run_in(tmp_path, plantrel):
    (tmp_path / "plantrel.toml").write_text('taxonomy = "mine"')
    written(tmp_path, "mine", 'extends = "thermal"\nrules = [{ state = "boiler", phrases = ["kettle"] }]')
    done = plantrel("classify", "kettle", "mill fire", "--format", "json", cwd=tmp_path)
    assert json.loads(done.stdout) == [
        {"text": "kettle", "state": "boiler", "rule": "taxonomies/mine.toml: kettle", "component": None},
        {"text": "mill fire", "state": "fuel_system", "rule": "thermal: mill", "component": "mill"},
    ]
