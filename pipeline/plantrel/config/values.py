"""Kinds of value that several settings share."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from plantrel.common.errors import PlantrelError
from plantrel.common.periods import Moment, find_zone, parse_moment
from plantrel.common.unit_types import UnitType, read_unit_type


def _check_zone(name: str) -> str:
    try:
        find_zone(name)
    except PlantrelError:
        raise ValueError("it should be an IANA time zone such as Asia/Kolkata") from None
    return name


def _parse_edge(given: object) -> Moment:
    try:
        return parse_moment(given if isinstance(given, date) else str(given))
    except PlantrelError:
        raise ValueError("it should be a date or time such as 2024-01-31 or 2024-01-31T06:00:00") from None


ZoneName = Annotated[str, AfterValidator(_check_zone)]
Edge = Annotated[Moment, PlainValidator(_parse_edge, json_schema_input_type=str)]
UnitTypeName = Annotated[UnitType, BeforeValidator(lambda given: read_unit_type(str(given)) or given)]
Megawatts = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
