import pytest

from tests.ingest.reading import answered, asked, read, refusal, rows, totals

OUT, OTHER = "2023-06-14 07:00,2023-06-14 09:00", "2023-06-16 00:00,2023-06-19 00:00"


def table(header, first, second, unit="K1"):
    return f"Unit,Start,End,{header}\nK1,{OUT},{first}\n{unit},{OTHER},{second}\n{unit},{OTHER},{second}"


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (table("Level", "Fault", "Warning"), "alarms-left-out"),
        (table("Class", "Trip", "Alarm"), "alarms-left-out"),
        (table("Stop category", "Fault", "ok"), "alarms-left-out"),
        (table("Unit stopped?", "Y", "N"), "defects-left-out"),
        (table("Failure,Downtime", "x,2", ",0"), "defects-left-out"),
        (table("Decision", "Granted", "Not granted"), "requests-left-out"),
        (table("Status", "Approved", "Declined by operator"), "requests-left-out"),
        (table("Status,Order status", "Closed,REL", "Closed,CRTD DLFL"), "deleted-left-out"),
        (table("Status,Deletion indicator", "Closed,", "Closed,X"), "deleted-left-out"),
        (table("Asset class", "Generation", "Transmission line", "North ring"), "network-left-out"),
    ],
)
def test_rows_that_are_no_outage_get_a_status_and_one_finding(text, rule):
    log = read(text)
    assert rows(log, "status") == ["accepted", "cancelled", "cancelled"]
    assert (log.findings["rule"].to_list(), totals(log)) == ([rule], {"units": 1, "forced": 2})


def test_a_cause_on_the_grid_is_still_an_outage():
    assert totals(read(table("Category", "Generation", "Transmission")))["forced"] == 74


@pytest.mark.parametrize("text", [table("Tripped?", "Y", "N"), table("Status", "Approved", "Submitted")])
def test_doubtful_rows_count_until_the_question_is_answered(text):
    log = read(text)
    assert (totals(log)["forced"], asked(log)) == (74, ["rows-left-out"])
    assert [(totals(each)["forced"], asked(each)) for each in (answered(text, log, 0), answered(text, log, 1))] == [
        (2, []),
        (74, []),
    ]


def test_settings_keep_and_drop_rows():
    text = table("Zone", "7", "8", "K2")
    assert (
        totals(read(text, keep={"zone": [7]})) == totals(read(text, drop={"Zone": ["8"]})) == {"units": 1, "forced": 2}
    )
    assert refusal(text, keep={"Zona": [7]}).rule == "missing-column"


def test_many_rows_of_no_length_share_a_finding():
    blips = [f"K1,2023-06-14 07:{minute:02}:07,2023-06-14 07:{minute:02}:07" for minute in range(12)]
    stops = [f"K1,2023-06-{day} 07:00:00,2023-06-{day} 08:00:00" for day in range(15, 30)]
    assert read("\n".join(["Unit,Start,End", *blips, *stops])).findings["rule"].to_list() == ["no-length"]
