import pytest

import plantrel
from tests.ingest.reading import read, rows

pytestmark = pytest.mark.filterwarnings("ignore")
HEADER = "Report date,Unit,Outage start,Expected return\n"
REPORTS = [
    "2024-03-10,1,2024-03-09 06:00,2024-03-20 00:00\n",
    "2024-03-11,1,2024-03-09 06:00,2024-03-21 00:00\n",
    "2024-03-12,2,2024-03-12 12:00,2024-03-12 18:00\n",
]


@pytest.mark.parametrize("files", [REPORTS, ["".join(REPORTS)]])
def test_an_outage_ends_when_it_is_gone_and_not_when_it_was_expected_to(tmp_path, files):
    for number, lines in enumerate(files):
        (tmp_path / f"{number}.csv").write_text(HEADER + lines)
    units = plantrel.indices(sorted(tmp_path.glob("*.csv")), start="2024-03-01", end="2024-03-12", timezone="UTC")
    assert units.sort("unit").select("failures", "forced_outage_hours").rows() == [(1, 66), (1, 12)]


def test_a_log_that_lists_each_outage_once_is_no_daily_report():
    assert rows(read(HEADER + REPORTS[0] + REPORTS[2]), "hours") == [258, 6]


def test_a_mapped_end_wins():
    assert rows(read(HEADER + REPORTS[2], columns={"end": "Expected return"}), "hours") == [6]
