"""Tables shaped as utilities and market operators keep them. All of these are made up."""

import tomllib

import pytest

from plantrel.config.settings import Settings
from plantrel.ingest.tabular.mapping_text import files_tables
from tests.ingest.reading import found, read, refusal, rows

A, B = "2024-03-14 09:15", "2024-03-14 10:45"
# Each is unit G1, forced out from A to B; with the other fields that it must give.
TABLES = {
    "elexon": (
        "id,mrid,revisionNumber,publishTime,eventType,unavailabilityType,assetId,assetType,affectedUnit,fuelType,"
        "normalCapacity,availableCapacity,eventStatus,eventStartTime,eventEndTime,durationUncertainty,cause\n"
        f"51234,RMT-1,2,{A},Production unavailability,Unplanned,T_G1,Production,G1,Coal,660,60,Active,"
        f"{A},{B},1 day,Leak",
        {"outage_id": "RMT-1", "revision": 2, "capacity_mw": 660, "available_mw": 60, "cause": "Leak", "station": ""},
    ),
    "edf": (
        "Status;Identifiant;Numéro de version;Nom;Filière;Date de début;Date de fin;Type;Cause;"
        f"Puissance maximale (MW);Puissance disponible (MW)\n"
        f"Annulée;e-12;3;G1;Nucléaire;{A};{B};Fortuite;Défaillance;1300;0",
        {"withdrawn": True, "revision": 3, "capacity_mw": 1300, "available_mw": 0},
    ),
    "ons": (
        "nom_subsistema;nom_usina;nom_unidadegeradora;din_inicio;din_fim;tip_indisponibilidade;val_potenciainstalada;"
        f"val_indisponivel;dsc_motivo\nSudeste;Furnas;G1;{A};{B};Forçada;152,0;52,5;Falha no regulador",
        {"station": "Furnas", "capacity_mw": 152, "lost_mw": 52.5},
    ),
    "entsoe page": (
        "Status,Nature,Type,Unavailability period (UTC),Unit Name,Installed [MW],Available [MW]\n"
        "Active,Forced,Generation Unit,14.03.2024 09:15 - 14.03.2024 10:45 (UTC),G1,1304,600",
        {"available_mw": 600},
    ),
    "entsoe client": (
        "avail_qty,businesstype,end,mrid,nominal_power,plant_type,production_resource_name,"
        f"production_resource_psr_name,revision,start\n300,Unplanned outage,{B},abc,900.0,Nuclear,Bugey,G1,2,{A}",
        {"station": "Bugey", "available_mw": 300, "capacity_mw": 900},
    ),
    "aemo": (
        "C,NEMP.WORLD,OUTAGES,AEMO,PUBLIC,2024/03/20\n"
        "I,OUTAGE,UNIT,1,DUID,STATIONID,STARTTIME,ENDTIME,OUTAGETYPE,PASAAVAILABILITY\n"
        f'D,OUTAGE,UNIT,1,G1,BAYSW,"{A}","{B}",UNPLANNED,300\n'
        f'D,OUTAGE,UNIT,1,G2,BAYSW,"{A}","{B}",PLANNED,0\nC,"END OF REPORT",5',
        {"station": "BAYSW", "available_mw": 300},
    ),
    "ercot": (
        "Resource Name,Resource Unit Code,Outage Type,Available MW Maximum,Available MW During Outage,"
        f"Actual Outage Start,Planned End Date,Actual End Date\nWAP,G1,Forced,552,276,{A},2024-04-01 00:00,{B}",
        {"station": "WAP", "capacity_mw": 552, "available_mw": 276},
    ),
    "gads": (
        "Utility Code,Unit Code,Year,Event Number,Revision Code,Event Type,Start of Event,End of Event,"
        "Gross Available Capacity,Net Available Capacity,Cause Code\n123,G1,2024,2,1,D1,3140915,03141045,160,150,0310",
        {"available_mw": 150, "cause_code": "0310", "outage_id": "2024/2"},
    ),
    "german": (
        "Block;Störungsbeginn;Störungsende;Dauer [h];Art;Ausfallleistung [MW];Nennleistung [MW];Ursache\n"
        "G1;14.03.2024 09:15 Uhr;14.03.2024 10:45 Uhr;1,5;ungeplant;400,5;1.200;Kesselschaden",
        {"lost_mw": 400.5, "capacity_mw": 1200, "cause": "Kesselschaden"},
    ),
    "spanish": (
        "Central,Unidad,Fecha de salida,Hora de salida,Fecha de entrada,Hora de entrada,Tipo de parada\n"
        "El Toro,G1,14 de marzo de 2024,9:15 a. m.,14-mar-24,10:45,No programada",
        {"station": "El Toro"},
    ),
    "two header rows": (
        "Sl. No.,Unit,Tripping,,Synchronisation,,Duration,,Status,Load before trip (MW),Generation loss\n"
        ",,Date,Time,Date,Time,Hrs,Min,,,\n1,2,3,4,5,6,7,8,9,10,11\n1,G1,14.03.2024,0915,14.03.2024,1045,1,30,Forced,180,0.3",
        {"outage_id": None, "lost_mw": None, "capacity_mw": None},
    ),
    "same headers twice": ("Unit,Date,Time,Date,Time,Class\nG1,14/03/2024,09:15,14/03/2024,10:45,FO", {}),
    "off and on": ("Set,Date off,Time off,Date on,Time on,Kind\nG1,14/03/2024,9.15,14/03/2024,10.45,Breakdown", {}),
    "on and at": ("Unit,Tripped On,Tripped At,Synchronised On,At,Type\nG1,14/03/24,0915,14/03/24,10.45,Forced", {}),
    "hours of the day": ("Unit,From,Hrs,To,Hrs,Type\nG1,14/03/24,0915,14/03/24,1045,Forced", {}),
    "times in other words": ("Unit,From,Klo,To,Klo,Type\nG1,14/03/24,9:15,14/03/24,10:45,Forced", {}),
    "stopped, then started": (f"Machine,Started,Stopped,Type\nG1,{B},{A},Trip", {}),
    "start, then stop": (f"Asset,Event Stop,Event Start,Type\nG1,{B},{A},Trip", {}),
    "time or length": ("Unit,Date,Time,Outage Time,Type\nG1,14/03/2024,09:15,1:30,Forced", {}),
    "date in three columns": ("Unit,Year,Month,Day,Start Time,Minutes,Type\nG1,2024,3,14,09:15,90,Forced", {}),
    "component": (
        f"Generator,Failure Date,Downtime,Failure Mode,Component,Work type,Outage type\n"
        f"G1,{A},1.5,Leak,Governor,Inspection,Forced",
        {"cause": "Governor: Leak"},
    ),
    "units that look like codes": (f"Unit,Start,End,Category\nG1,{A},{B},U2\nU1,{A},{B},PO", {}),
}


@pytest.mark.parametrize(("text", "expected"), TABLES.values(), ids=TABLES)
def test_headers_as_publishers_write_them(text, expected):
    log = read(text + "\n")
    assert rows(log, "unit", "start", "end", "type", "status")[0] == ("G1", A, B, "forced", "accepted")
    assert {name: log.records[name][0] for name in expected} == expected
    assert "error" not in log.findings["severity"]


@pytest.mark.parametrize("text", [text for text, _ in TABLES.values()], ids=TABLES)
def test_the_printed_mapping_reads_the_file_the_same_way(text):
    guessed = read(text + "\n", "log [1].csv")
    settings = Settings(timezone="UTC", **tomllib.loads(files_tables(guessed.readings, ["log [1].csv"])))
    options = settings.read_options("raw_data/log [1].csv")
    assert options.columns == guessed.readings[0].columns
    assert read(text + "\n", "log [1].csv", **options.model_dump()).records.equals(guessed.records)


def test_an_explicit_mapping_wins():
    text = f"unit,start,end,Maszyna,Koniec pracy,type\n1,{A},2024-05-01 00:00,G1,{B},planned\n"
    log = read(text, columns={"unit": "maszyna", "end": "Koniec pracy", "type": ""})
    assert rows(log, "unit", "end", "type") == [("G1", B, None)]
    assert log.readings[0].ignored == ("unit", "end", "type")
    assert "'Maszyna'" in refusal(text, columns={"unit": "Maszina"}).remedy


def test_codes_are_used_where_names_repeat():
    log = read(f"unit name,unit id,start,end\nGT,A-1,{A},{B}\nGT,B-1,{A},{B}\n")
    assert rows(log, "unit") == ["A-1", "B-1"]


def test_an_expected_end_is_no_end_beside_a_real_one():
    assert rows(read(f"unit,start,expected end,actual end\n1,{A},{B},\n"), "end") == [None]
    assert found(read(f"unit,start,expected end\n1,{A},{B}\n")) == [("expected-times", None)]


def test_times_of_day_that_cannot_be_read_are_not_passed_over_in_silence():
    assert found(read("unit,date,time,hours\n1,2024-03-14,morning shift,2\n")) == [("column-unused", None)]
    assert found(read("unit,date,hours,klo\n1,2024-03-14,2,09:15\n")) == [("column-unused", None)]
    assert found(read(f"unit,start,end\n1,2024-03-14,{B}\n")) == [("time-missing", None)]


def test_a_second_start_column_is_not_passed_over_in_silence():
    times = f"{A},{B},2024-05-01 00:00,2024-05-02 00:00\n"
    assert "Birch start" in read(f"Alder start,Alder end,Birch start,Birch end\n{times}").findings["value"]
    assert refusal(f"Unit 1 start,Unit 1 end,Unit 2 start,Unit 2 end\n{times}").rule == "units-side-by-side"


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("unit,cause\n1,Governor failure\n", "no-start-column"),
        (f"1,{A},{B}\n", "no-start-column"),
        (f"unit,start,cause\n1,{A},Leak\n", "no-end-column"),
        ("unit,start,end\n", "empty"),
        ("\n \n", "empty"),
        ("", "empty"),
    ],
)
def test_a_table_that_is_no_log_is_refused(text, rule):
    assert refusal(text).rule == rule


@pytest.mark.parametrize(
    ("header", "cell", "size"),
    [
        ("Load at trip (MW)", 150, (None, None, None, None)),
        ("Derated by (MW)", 50, (50, None, None, None)),
        ("Curtailment", 50, (50, None, None, None)),
        ("Max output during event", 150, (None, 150, None, None)),
        ("Derate", 0.25, (None, None, 0.25, None)),
        ("Available", 0.75, (None, None, None, 0.75)),
    ],
)
def test_what_a_size_column_means(header, cell, size):
    log = read(f"unit,start,end,Capacity,{header}\n1,2024-01-14 00:00,2024-01-14 10:00,200,{cell}")
    assert rows(log, "lost_mw", "available_mw", "lost_share", "available_share") == [size]


@pytest.mark.parametrize(("header", "outage_id"), [("Ticket", "T1"), ("Meldungs-ID", "T1"), ("Crew", None)])
def test_revisions_find_their_outage_or_say_that_they_cannot(header, outage_id):
    log = read(f"{header},Rev,Unit,From,Hours\nT1,1,X,2024-01-14 00:00,48\nT1,2,X,2024-01-14 00:00,10")
    assert rows(log, "outage_id") == [outage_id] * 2
    assert ("revision-without-id" in log.findings["rule"]) == (outage_id is None)


def test_a_bare_name_is_the_unit_only_in_the_first_column():
    assert rows(read("Name,Start,Hours\nAlder,2024-01-14 00:00,1"), "unit") == ["Alder"]
    assert rows(read("Start,Hours,Name\n2024-01-14 00:00,1,Smith"), "unit") == ["log"]
