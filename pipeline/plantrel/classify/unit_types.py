"""A unit's type where only its causes show it, and the taxonomy that goes with each type."""

from __future__ import annotations

import polars as pl

from plantrel.classify import gads
from plantrel.classify.taxonomy import HYDRO, THERMAL, WIND_SOLAR, configured_taxonomy
from plantrel.common.distinct import map_distinct
from plantrel.common.names import station_key, unit_key
from plantrel.config.settings import Settings

CAUSE_CODE = pl.coalesce("cause_code", pl.when(pl.col("cause").str.contains(r"^[0-9]{4}$")).then("cause"))
"""Some logs keep the code in the cause column."""

_TAXONOMY_OF_TYPE = dict.fromkeys(("hydro", "pumped_storage"), HYDRO) | dict.fromkeys(
    ("wind", "solar", "battery"), WIND_SOLAR
)
# The equipment that a range of GADS codes belongs to. The ranges that every kind of unit uses are left out.
_EQUIPMENT_CODES = {
    "boiler": (range(10, 2000),),
    "steam_turbine": (range(3110, 3550), range(4000, 4500)),
    "gas_turbine": (range(5000, 5700),),
    "heat_recovery": (range(6000, 6400),),
    "nuclear": (gads.NUCLEAR_CODES,),
    "diesel": (gads.DIESEL_CODES,),
    "hydro": (gads.HYDRO_CODES,),
}
_MIN_SHARE_OF_CODES = 0.1
# Words that one kind of station uses and the others do not.
_TELLING_WORDS = {
    HYDRO: r"penstock|runner|wicket|dra(?:f|ugh)t tube|spiral cas|trash ?rack|headrace|tailrace|forebay|silt|inflow"
    r"|pelton|kaplan|francis|shear pin|guide bearing|miv\b|opu\b|intake gate|spillway|dam\b|surge (?:shaft|tank)"
    r"|rodete|compuerta|embalse|mariposa|tobera",
    THERMAL: r"boiler|hrsg|superheat|reheat|preheat|economi[sz]er|water ?wall|furnace|burner|flame|drum level"
    r"|steam (?:turbine|leak|line|pipe|valve|pressure|temp|generator)|main steam|[ifp]\.?[da]\.? fan|feed ?water"
    r"|condenser (?:tube|vacuum)|coal\b|lignite|pulveri[sz]er|ash handling|precipitator|barring gear|heat rate"
    r"|gas turbine|combust(?:or|ion)|exhaust (?:spread|temp)|turbocharger|fuel (?:oil|gas|supply|shortage)"
    r"|natural gas|gas supply|scram\b|caldera|caldeira|gas natural|suministro de gas",
    WIND_SOLAR: r"yaw|nacelle|pitch (?:system|control|motor|drive|bearing|fault|error)|wind speed|anemometer"
    r"|irradiance|combiner|tracker|pv module|solar",
}
TELLING_PATTERN = rf"\b(?:{'|'.join(_TELLING_WORDS.values())})"


def gads_files(records: pl.DataFrame) -> list[str]:
    """The files whose cause codes are NERC's, not the site's own."""
    coded = records.select("file", "type_text", code=CAUSE_CODE).drop_nulls("code").unique()
    files = coded.group_by("file").agg(
        pl.col("code").unique(), pl.col("type_text").str.contains(gads.EVENT_TYPE_PATTERN).any()
    )
    return [file for file, codes, has_types in files.iter_rows() if gads.are_gads_codes(codes, has_types)]


def infer_unit_types(records: pl.DataFrame) -> pl.DataFrame:
    """Infer units' types from the equipment that their GADS cause codes name.

    Args:
        records: Records with `unit_id`, `file`, `type_text`, `cause` and `cause_code`.

    Returns:
        `unit_id` and `unit_type`, for each unit whose codes show its type.
    """
    coded = records.filter(pl.col("file").is_in(gads_files(records))).select("unit_id", code=CAUSE_CODE).unique()
    coded = coded.with_columns(equipment=map_distinct(coded["code"], _equipment_of, pl.String)).drop_nulls()
    # One mistyped code among many must not change a unit's type.
    is_common = pl.len().over("unit_id", "equipment") >= _MIN_SHARE_OF_CODES * pl.len().over("unit_id")
    units = coded.filter(is_common).group_by("unit_id").agg(pl.col("equipment").unique())
    rows = [(unit_id, unit_type) for unit_id, named in units.iter_rows() if (unit_type := _type_with(set(named)))]
    return pl.DataFrame(rows, schema={"unit_id": pl.String, "unit_type": pl.String}, orient="row")


def _equipment_of(code: str) -> str | None:
    number = gads.code_number(code)
    if number is None:
        return None
    return next((name for name, ranges in _EQUIPMENT_CODES.items() if any(number in each for each in ranges)), None)


def _type_with(equipment: set[str]) -> str:
    for unit_type in ("hydro", "nuclear", "diesel"):
        if unit_type in equipment:
            return unit_type
    if "heat_recovery" in equipment or ("gas_turbine" in equipment and len(equipment) > 1):
        return "combined_cycle"
    return "gas_turbine" if "gas_turbine" in equipment else "steam"


def choose_taxonomies(records: pl.DataFrame, settings: Settings) -> dict[str, str]:
    """Choose each unit's taxonomy.

    The first of these decides: the `taxonomy` setting, the type in the settings or the register, the type in the log,
    the unit's GADS codes, the words of its causes, and the taxonomy of its station's other units if they agree.
    A unit with none of these is taken to be hydro.

    Args:
        records: All the records of some stations, with their names, `file`, `unit_type`, `type_text` and causes.
        settings: The workspace's settings.

    Returns:
        The taxonomy's name for each `unit_id`.
    """
    units = records.select("unit_id", "station", "unit").drop_nulls("unit_id").unique("unit_id").rows()
    chosen = {key: name for key, station, unit in units if (name := _from_settings(settings, station, unit))}
    for evidence in (_from_stated_types, _from_codes, _from_words):
        if len(chosen) < len(units):
            chosen = evidence(records) | chosen
    of_stations: dict[str, set[str]] = {}
    for key, station, _ in units:
        of_stations.setdefault(station_key(station), set()).update([chosen[key]] if key in chosen else [])
    agreed = {station: names.pop() for station, names in of_stations.items() if len(names) == 1}
    return {key: chosen.get(key) or agreed.get(station_key(station), HYDRO) for key, station, _ in units}


def _from_settings(settings: Settings, station: str, unit: str) -> str | None:
    configured = settings.station(station)
    own_type = next((each.type for each in configured.units if unit_key(each.name) == unit_key(unit)), None)
    unit_type = own_type or configured.unit_type
    return configured_taxonomy(settings, station) or (_TAXONOMY_OF_TYPE.get(unit_type, THERMAL) if unit_type else None)


def _from_stated_types(records: pl.DataFrame) -> dict[str, str]:
    return _by_type(records.select("unit_id", pl.col("unit_type").cast(pl.String)))


def _from_codes(records: pl.DataFrame) -> dict[str, str]:
    return _by_type(infer_unit_types(records))


def _by_type(types: pl.DataFrame) -> dict[str, str]:
    distinct = types.drop_nulls().unique()
    name = pl.col("unit_type").replace_strict(_TAXONOMY_OF_TYPE, default=THERMAL, return_dtype=pl.String)
    return _by_majority(distinct.select("unit_id", taxonomy=name))


def _from_words(records: pl.DataFrame) -> dict[str, str]:
    # The cause of a GADS record may be only its code's name, which is no evidence beyond the code.
    worded = records.lazy().filter(_has_words(TELLING_PATTERN), ~pl.col("file").is_in(gads_files(records)))
    telling = worded.select("unit_id", "cause").unique().collect()
    votes = [
        telling.filter(_has_words(words)).select("unit_id", taxonomy=pl.lit(name))
        for name, words in _TELLING_WORDS.items()
    ]
    return _by_majority(pl.concat(votes))


def _has_words(pattern: str) -> pl.Expr:
    return pl.col("cause").str.contains(rf"(?i-u)\b(?:{pattern})")


def _by_majority(votes: pl.DataFrame) -> dict[str, str]:
    """The taxonomy that has more than half of each unit's votes."""
    winners = votes.filter(2 * pl.len().over("unit_id", "taxonomy") > pl.len().over("unit_id"))
    return dict(winners.unique().iter_rows())
