"""The values correct a mapping that the headers suggest, or raise a question whose answer settles it."""

import pytest

from tests.ingest.reading import answered, asked, found, read, refusal, rows, totals

A, B, C = (f"2023-06-{day} 07:00,2023-06-{day} {hour}:00" for day, hour in ((14, "09"), (17, 11), (21, 17)))
OVERLAPPING = "2023-06-14 07:00,2023-06-14 12:00"
PROVED = {
    "an alarm goes on, then off": (f"Turbine,Alarm on,Alarm off\nK1,{A}\nK1,{B}", {"forced": 6}),
    "from and to in short words": ("Día,Grupo,de hora,a hora\n2023-06-14,K1,14:00,16:30", {"forced": 2.5}),
    "three clocks that add up": ("Date,Unit,Hrs,Hrs,Hrs\n2023-06-14,K1,22:00,01:30,03:30", {"forced": 3.5}),
    "a unit of measure": (f"Asset,Start,End,Downtime,Unit\nK1,{A},120,MIN\nK1,{B},240,MIN", {"forced": 6}),
    "steps within an outage": (
        "Unit,Outage start,Outage end,Step start,Step end,Capacity,Available MW\n"
        f"K1,{OVERLAPPING},{A},10,0\nK1,{OVERLAPPING},2023-06-14 09:00,2023-06-14 12:00,10,5",
        {"forced": 2, "derated": 1.5, "mwh": 35},
    ),
    "a share shown by the types": (
        f"Unit,Start,End,Type,Q7\nK1,{A},U1,100\nK1,{B},D1,25",
        {"forced": 2, "derated": 1},
    ),
    "a little over the whole unit": (f"Unit,Start,End,Type,Derate %\nK1,{A},D1,103", {"forced": 2}),
    "a loss summed over hours": (
        f"Unit,Start,End,Capacity,Power loss\nK1,{A},10,20\nK1,{B},10,20",
        {"forced": 2, "derated": 2, "mwh": 40},
    ),
    "min for minimum": (f"Unit,Start,End,Capacity,Min available capacity\nK1,{A},10,5", {"derated": 1, "mwh": 10}),
    "revisions in the id": (f"Ref,Unit,Start,End\nABC123_001,K1,{OVERLAPPING}\nABC123_002,K1,{A}", {"forced": 2}),
    "a counter in the id": (f"Ref,Unit,Start,End\nOUT-001,K1,{OVERLAPPING}\nOUT-002,K1,{A}", {"forced": 5}),
    "updates": (f"Notice,Update,Unit,Start,End\nN1,1,K1,{OVERLAPPING}\nN1,2,K1,{A}", {"forced": 2}),
    "stray punctuation": (f"Station,Unit,Start,End\nAlder.,GT-1,{A}\nＡｌｄｅｒ,GT 1,{B}", {"forced": 6}),
    "an open row closed by a later one": (f"Unit,Start,End\nK1,2023-06-14 07:00,\nK1,{A}", {"forced": 2}),
    "a capacity in the title": (f"Alder unit 1 (10 MW)\nStart,End\n{A}", {"forced": 2, "mwh": 20}),
    "durations that name their units": ("Date,Time off,Off for\n2023-06-14,07:00,1h 30m", {"forced": 1.5}),
    "a shift with nothing to report": (
        "Date,Unit,Stopped,Restarted,Minutes\n2023-06-14,K1,07:00,08:00,60\n2023-06-15,K1,,,0",
        {"forced": 1},
    ),
    "an open step": (f"Outage id,Unit,Start,End\nA7,K1,2023-06-14 04:00,\nA7,K1,{A}", {"forced": 5}),
}
# Each table, with the rule of its question, the choice that answers it, and the totals before and after.
DOUBTFUL = {
    "a size under any header": (
        f"Unit,Start,End,Capacity,Ausf\nK1,{A},10,10\nK1,{B},10,5",
        ("size-column", 1, {"forced": 6}, {"forced": 2, "derated": 2}),
    ),
    "lost and remaining disagree": (
        f"Unit,Start,End,Capacity,Available MW,Lost MW\nK1,{A},10,10,10\nK1,{B},10,5,10",
        ("size-column", 1, {"derated": 2}, {"forced": 6}),
    ),
    "lost energy": (
        f"Unit,Start,End,Capacity,Energy lost MWh\nK1,{A},10,20\nK1,{B},10,10",
        ("size-column", 1, {"forced": 6}, {"forced": 2, "derated": 1}),
    ),
    "kilowatts": (
        f"Unit,Start,End,Capacity\nK1,{A},500000",
        ("power-unit", 1, {"mwh": 1000}, {"mwh": 1_000_000}),
    ),
    "tags as equipment": (
        f"Start,End,Equipment\n{A},TR01\n{B},TR02\n{C},TR01",
        ("unit-column", 1, {"units": 2}, {"units": 1}),
    ),
    "tags under a header that also means day": (
        f"Start,End,Tag\n{A},P1.GEN01.State\n{B},P1.GEN02.State\n{C},P1.GEN01.State",
        ("unit-column", 1, {"units": 2}, {"units": 1}),
    ),
    "units that overlap themselves": (
        f"Unit,Start,End,Lage\n1,{A},Alder\n1,2023-06-14 08:00,2023-06-14 13:00,Birch\n1,{B},Alder",
        ("unit-column", 1, {"units": 1, "forced": 10}, {"units": 2, "forced": 11}),
    ),
    "a renamed unit": (
        f"Unit name,EIC,Start,End\nOld,99W1,{A}\nNew,99W1,{B}",
        ("unit-column", 1, {"units": 1}, {"units": 2}),
    ),
    "an end that names the last interval": (
        "Unit,Start,End\nK1,2023-06-14 00:00,2023-06-14 23:30\nK1,2023-06-17 00:00,2023-06-17 23:30",
        ("end-interval", 1, {"forced": 47}, {"forced": 48}),
    ),
    "durations that never agree": (
        f"Unit,Start,End,Downtime\nK1,{A},0.5\nK1,{B},1.5\nK1,{C},3",
        ("duration-disagrees", 1, {"forced": 16}, {"forced": 5}),
    ),
    "an end or a duration": (
        "Date,Unit,Q1,Q2\n2023-06-14,K1,01:00,03:00",
        ("end-or-duration", 1, {"forced": 2}, {"forced": 3}),
    ),
    "rows listed again": (
        f"Unit,Start,End\nK1,{OVERLAPPING}\nK1,{A}",
        ("revisions", 1, {"forced": 5}, {"forced": 2}),
    ),
    "an unknown type": (
        f"Unit,Start,End,Type\nK1,{A},Forced\nK1,{B},ZZ9",
        ("type-unknown", 1, {"forced": 6}, {"forced": 2, "scheduled": 4}),
    ),
    "only unknown types": (
        f"Unit,Start,End,Outage type\nK1,{A},Häiriö\nK1,{B},Huolto",
        ("column-unused", 1, {"forced": 6}, {"forced": 2, "scheduled": 4}),
    ),
    "last days": ("Unit,Start,End\nK1,2023-06-14,2023-06-16", ("dates-only", 1, {"forced": 48}, {"forced": 72})),
}


@pytest.mark.parametrize(("text", "expected"), PROVED.values(), ids=PROVED)
def test_the_reading_that_the_values_prove_is_taken(text, expected):
    log = read(text)
    assert (totals(log), asked(log)) == ({"units": 1, **expected}, [])


@pytest.mark.parametrize(("text", "case"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_two_readings_that_fit_make_a_question_which_its_setting_answers(text, case):
    rule, choice, before, after = case
    log = read(text)
    assert asked(log) == [rule] == log.findings.filter(severity="warning")["rule"].to_list()
    assert totals(log).items() >= before.items()
    settled = answered(text, log, choice)
    assert (totals(settled).items() >= after.items(), asked(settled)) == (True, [])
    assert asked(answered(text, log, log.questions[0].assumed)) == []


def test_outages_with_a_duration_under_any_header_are_not_taken_for_changes_of_state():
    text = "Unit,Start,Available MW,Zq\nK1,2023-06-14 07:00,0,4\nK1,2023-06-15 09:10,30,5\nK1,2023-06-19 02:00,0,1"
    log = read(text)
    assert totals(answered(text, log, 1), capacity_mw=60) == {"units": 1, "forced": 5, "derated": 2.5, "mwh": 450}


def test_a_percentage_is_no_duration():
    assert refusal("Unit,Start,Outage duration (%)\nK1,2023-06-14 07:00,5").rule == "no-end-column"


def test_a_file_is_refused_if_most_rows_never_end():
    text = "Unit,Start,End\n" + "".join(f"K1,2023-06-0{day} 07:00,\n" for day in range(1, 4)) + f"K1,{A}"
    error = refusal(text)
    assert (error.rule, totals(answered(text, error, 0))["forced"]) == ("end-missing", 2)


def test_durations_that_are_an_hour_off_at_clock_changes_are_one_note_with_a_zone():
    years = {2021: 28, 2022: 27, 2023: 26}
    spring = "".join(f"K1,{year}-03-{day} 00:00,{year}-03-{day} 10:00,9\n" for year, day in years.items())
    log = read(f"Unit,Start,End,Hours\n{spring}K1,{A},2", timezone=None)
    assert found(log) == [("zone-assumed", None), ("durations-across-clock-changes", 2)]
    assert "Europe/" in log.findings["action"][1]


@pytest.mark.parametrize(
    ("encoding", "name", "cause"),
    [
        ("cp1253", "Μονάδα Β", "Διαρροή νερού στον άξονα της τουρμπίνας"),
        ("cp1251", "Блок Б", "Течь масла в подшипнике турбины"),
        ("cp1254", "Ünite B", "Yatak sıcaklığı yüksek, kapağı değişti"),
        ("cp932", "二号機", "タービンの軸受から油が漏れた"),
        ("gbk", "二号机组", "汽轮机轴承温度高跳闸"),
    ],
)
def test_a_legacy_code_page_is_read(encoding, name, cause):
    assert rows(read(f'unit,start,end,cause\n{name},{A},"{cause}"\n'.encode(encoding)), "unit", "cause") == [
        (name, cause)
    ]


def test_a_code_page_in_doubt_is_asked_about():
    content = f"unit,start,end\n발전기,{A}\n".encode("cp949")
    assert {"encoding": "cp949"} in [choice.settings for choice in refusal(content).questions[0].choices]
