"""Published layouts, with made-up rows."""

import json

import pytest

from plantrel.config.reading import FileSettings
from plantrel.ingest.tabular.profiles import load_profiles
from tests.ingest.reading import asked, read, totals

A, B, C = "2023-06-14T07:00:00", "2023-06-14T09:00:00", "2023-06-14T13:00:00"
REMIT = {"mrid": "M-7", "revisionNumber": 1, "eventType": "Production unavailability", "affectedUnit": "K1"}
REMIT |= {"normalCapacity": 10, "availableCapacity": 0, "eventStartTime": A, "eventEndTime": C}
STEPS = [{"startTime": A, "endTime": B, "capacity": 0}, {"startTime": B, "endTime": C, "capacity": 5}]


def umm(name, kind, status):
    periods = [{"eventStart": A, "eventStop": B, "availableCapacity": 0}]
    units = [
        {"name": name, "eic": "99W", "productionUnitName": "Alder", "installedCapacity": 10, "timePeriods": periods}
    ]
    codes = {"messageType": 1, "eventStatus": status, "unavailabilityType": kind}
    return {"messageId": f"m-{name}", "version": 1, **codes, "generationUnits": units}


LAYOUTS = {
    "REMIT messages": (
        json.dumps(
            [
                REMIT | {"outageProfile": STEPS},
                REMIT | {"mrid": "M-8", "affectedUnit": "K2", "eventEndTime": B},
                REMIT | {"mrid": "M-9", "affectedUnit": "Link", "eventType": "Transmission unavailability"},
            ]
        ),
        {"units": 2, "forced": 4, "derated": 2, "mwh": 60},
    ),
    "Nord Pool urgent market messages": (
        json.dumps({"items": [umm("K1", 1, 1), umm("K2", 2, 1), umm("K3", 1, 3)]}),
        {"units": 2, "forced": 2, "scheduled": 2, "mwh": 40},
    ),
    "ENTSO-E unavailability extract": (
        "InstanceCode,Version,StartOutage(UTC),EndOutage(UTC),StartTimeSeries(UTC),EndTimeSeries(UTC),AssetName\n"
        f"x1,1,{A},{C},{A},{B},K1\nx2,1,{B},{C},,,K2",
        {"units": 2, "forced": 6},
    ),
    "AEMO WEM outages": (
        "Trading Date,Interval Number,Trading Interval,Facility Code,Ex-Ante Outage (MW),Ex-Post Outage (MW)\n"
        "01-06-2023,40,02-06-2023 03:30,K1,10,\n01-06-2023,41,02-06-2023 04:00,K1,10,4",
        {"units": 1, "mwh": 7},
    ),
    "ONS operating states": (
        f"Equipamento;Data/Hora Verificada;EO;CO\nK1;{A};DEM;\nK1;{B};DCO;NOR\nK1;{C};LIG;NOR",
        {"units": 1, "forced": 2, "reserve": 4},
    ),
    "JEPX HJKS": (
        "発電所名,ユニット名,認可出力,停止区分,低下量,停止日時,復旧予定日\n"
        "甲,1号機,10000,計画外停止,,2023/06/14 20:00,2023/06/14\n"
        "甲,2号機,10000,出力低下,5000,2023/06/14 20:00,2023/06/14",
        {"units": 2, "forced": 4, "derated": 2, "mwh": 60},
    ),
    "SAP PM notifications": (
        f"Notification,Generator,Breakdown,Malfunction start,Malfunction end\n7001,K1,X,{A},{B}\n7002,K1,,{B},{C}",
        {"units": 1, "forced": 2},
    ),
    "CAISO curtailed and non-operational generators": (
        "OUTAGE MRID,RESOURCE NAME,CURTAILMENT START DATE TIME,CURTAILMENT END DATE TIME,CURTAILMENT MW,"
        f"RESOURCE PMAX MW\n5001,K1,{A},,10,10\n5001,K1,{B},{C},5,10",
        {"units": 1, "forced": 2, "derated": 2, "mwh": 40},
    ),
}


@pytest.mark.parametrize(("name", "case"), LAYOUTS.items(), ids=LAYOUTS)
def test_a_profile_is_recognised_by_its_headers(name, case):
    log = read(case[0])
    assert (log.readings[0].decisions["layout"], totals(log), asked(log)) == (name, case[1], [])


def test_every_profile_is_a_named_files_table():
    assert all(FileSettings(**each).name and len(each["headers"]) > 1 for each in load_profiles())


def test_the_users_settings_win_over_a_profile():
    text = LAYOUTS["ONS operating states"][0]
    assert totals(read(text, states={"DCO": "running"})) == {"units": 1, "forced": 2}
