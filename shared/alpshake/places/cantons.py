"""The cantons, and the countries of the world.

The cantons' residents are those of swissBOUNDARIES3D 2024 (Federal Office of Topography swisstopo).
"""

import json
from functools import cache
from typing import NamedTuple

from alpshake.places.gazetteer import data_file
from alpshake.places.towns import name_key


class Canton(NamedTuple):
    code: str
    residents: int
    name: str
    other_names: str


class Country(NamedTuple):
    name: str
    residents: int


# In the federal order, whose numbers begin at 1.
CANTONS = (
    Canton("ZH", 1_579_967, "Zürich", "Zurich, Zurigo"),
    Canton("BE", 1_051_437, "Bern", "Berne, Berna"),
    Canton("LU", 424_851, "Luzern", "Lucerne, Lucerna"),
    Canton("UR", 37_317, "Uri", ""),
    Canton("SZ", 164_920, "Schwyz", "Schwytz, Svitto"),
    Canton("OW", 38_700, "Obwalden", "Obwald, Obvaldo"),
    Canton("NW", 44_420, "Nidwalden", "Nidwald, Nidvaldo"),
    Canton("GL", 41_471, "Glarus", "Glaris, Glarona"),
    Canton("ZG", 131_164, "Zug", "Zoug, Zugo"),
    Canton("FR", 334_465, "Fribourg / Freiburg", "Friburgo"),
    Canton("SO", 282_408, "Solothurn", "Soleure, Soletta"),
    Canton("BS", 196_786, "Basel-Stadt", "Bâle-Ville, Basilea Città"),
    Canton("BL", 294_417, "Basel-Landschaft", "Baselland, Bâle-Campagne, Basilea Campagna"),
    Canton("SH", 85_214, "Schaffhausen", "Schaffhouse, Sciaffusa"),
    Canton(
        "AR", 55_759, "Appenzell Ausserrhoden", "Appenzell Rhodes-Extérieures, Appenzello Esterno"
    ),
    Canton(
        "AI", 16_416, "Appenzell Innerrhoden", "Appenzell Rhodes-Intérieures, Appenzello Interno"
    ),
    Canton("SG", 525_967, "St. Gallen", "Saint-Gall, San Gallo"),
    Canton("GR", 202_538, "Graubünden", "Grisons, Grigioni, Grischun"),
    Canton("AG", 711_232, "Aargau", "Argovie, Argovia"),
    Canton("TG", 289_650, "Thurgau", "Thurgovie, Turgovia"),
    Canton("TI", 354_023, "Ticino", "Tessin"),
    Canton("VD", 830_431, "Vaud", "Waadt"),
    Canton("VS", 357_282, "Valais / Wallis", "Vallese"),
    Canton("NE", 176_571, "Neuchâtel", "Neuenburg"),
    Canton("GE", 514_114, "Genève", "Genf, Ginevra, Geneva"),
    Canton("JU", 73_865, "Jura", "Giura"),
)


def canton_named(text: str) -> Canton | None:
    """By its letters, its number or its name in any language.

    >>> canton_named("Kanton Wallis").code, canton_named("23").code
    ('VS', 'VS')
    """
    words = [word for word in text.split() if word.lower() not in ("kanton", "canton", "cantone")]
    return _by_key().get(name_key(" ".join(words)))


@cache
def countries() -> dict[str, Country]:
    """By their two letters, from GeoNames."""
    listed = json.loads(data_file("countries.json").read_text(encoding="utf-8"))
    return {code: Country(one["name"], one["population"]) for code, one in listed.items()}


@cache
def _by_key() -> dict[str, Canton]:
    return {
        name_key(name): one
        for number, one in enumerate(CANTONS, start=1)
        for name in (
            one.code,
            str(number),
            one.name,
            *one.name.split("/"),
            *one.other_names.split(","),
        )
        if name
    }
