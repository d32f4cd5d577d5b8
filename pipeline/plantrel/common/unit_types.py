"""The types of generating unit, and the words by which fuel columns and unit registers give them."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal, get_args

UnitType = Literal[
    "hydro", "pumped_storage", "steam", "gas_turbine", "combined_cycle", "nuclear", "diesel", "wind", "solar",
    "battery", "gas", "oil",
]  # fmt: skip
UNIT_TYPES: tuple[UnitType, ...] = get_args(UnitType)
FUEL_ONLY_TYPES: tuple[UnitType, ...] = ("gas", "oil")
"""These name a fuel, and leave open whether a boiler, a turbine or an engine burns it."""

# The first match decides, so that a technology wins over a fuel. B01 to B25 are ENTSO-E's production types.
_WORDS: dict[UnitType, str] = {
    "pumped_storage": r"pumped|pump storage|psh|psp|ps|b10|pompage|step|pumpspeicher\w*|bombeo|reversible",
    "nuclear": r"nuclear|nuc|pwr|bwr|phwr|uranium|b14|nucleaire|kern(?:energie|kraft\w*)",
    "combined_cycle": r"combined cycle|ccgt|ccpp|ngcc|igcc|ccg|cc|gud|cycle combine|ciclo combinado",
    "gas_turbine": r"gas ?turbines?|combustion turbine|(?:simple|open) cycle|ocgt|scgt|gt|ct|jet engine|tac|turbogas",
    "diesel": r"diesel|engines?|reciprocating|recip|internal combustion|ic|dg",
    "wind": r"wind\w*|wnd|wtg|b18|b19|eolien(?:ne)?|eolic[ao]",
    "solar": r"solar\w*|photovoltai\w+|pv|sun|b16|solaire|fotovoltaic[ao]",
    "battery": r"batter(?:y|ies|ie)|bess|esr|energy storage|b25",
    "steam": r"steam|coal|lignite|peat|biomass\w?|wood|waste|geothermal|boiler|st|bit|sub|lig|b0[1235789]|b17"
    r"|charbon|\w*kohle|carbon|carvao|vapor|vapeur",
    "hydro": r"hydr(?:o|au)\w*|hidr\w+|water|wat|run of (?:the )?river|reservoir|francis|kaplan|pelton|b11|b12"
    r"|\w*wasser\w*",
    "gas": r"gas|ng|lng|b04|gaz|erdgas",
    "oil": r"oil|hfo|dfo|rfo|distillate|b06|fioul|heizol",
}


def read_unit_type(text: str) -> UnitType | None:
    """The type that a text such as `Hard Coal`, `CCGT` or `B14` names; None if it names none."""
    ascii_text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[a-z0-9]+", ascii_text.lower()))
    return next((name for name, pattern in _WORDS.items() if re.search(rf"\b(?:{pattern})\b", words)), None)
