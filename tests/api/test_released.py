"""A program written against the first release, run on a workspace that the first release stored."""

import pytest

import plantrel
import plantrel.flows
from tests.store.test_migrations import unpacked


def test_a_program_of_the_first_release_still_works_on_its_workspace(tmp_path):
    unpacked(tmp_path)
    summary = plantrel.flows.run(tmp_path, True)
    assert isinstance(summary, plantrel.flows.RunSummary)
    assert not summary.refused
    assert summary.reports == (tmp_path / "reports/index.html",)
    # Only the store knows February's five hours, whose file is gone, and Birch's correction of one hour.
    assert {row["station"]: row["forced_outage_hours"] for row in summary.stations} == {"Alder": 19, "Birch": 3}
    assert {row["state"] for row in plantrel.rank_causes(tmp_path, "Alder")} == {"generator", "governor", "excitation"}

    log = tmp_path / "raw_data/january.csv"
    table = plantrel.indices(log, start="2024-01-01", end="2024-01-31", timezone="UTC", level="fleet")
    assert table.select("period_hours", "failures", "forced_outage_hours").rows() == [(3 * 744, 3, 16)]
    assert plantrel.check(log, settings=tmp_path).row_counts["accepted"] == 3
    assert plantrel.classify_causes("governor oil pump")[0]["state"] == "governor"
    assert plantrel.fit_durations([1, 2, 3, 6], censored=[]).law.mean == pytest.approx(3)

    unit = {"name": "G", "capacity_mw": 10, "failure": {"mean": 900}, "repair": {"mean": 50}}
    model = {"kind": "station", "demand_mw": 10, "units": [unit]}
    assert plantrel.solve(model, "exact", changes={"units.G.repair.mean": 100}).steady.lolp == pytest.approx(0.1)
    with pytest.raises(plantrel.PlantrelError) as refusal:
        plantrel.solve(model | {"demand": 10})
    assert refusal.value.rule == "unknown-key"
