"""The cantons and the countries of the world, and their names in each language."""

import json
import re
from functools import cache
from typing import NamedTuple

from alpshake.places.gazetteer import data_file, name_key
from alpshake.translatable import LANGUAGES, language

_TITLE = re.compile(
    r"^(?:kanton|kt\.|cantone?|ct\.)\s+(?:(?:de|du|des|di|del|dei|of)\s+|d['’])?", re.I
)
_NUMBER_PLATES = {"D": "DE", "F": "FR", "I": "IT", "A": "AT", "FL": "LI"}


class Canton(NamedTuple):
    code: str
    name: str  # the official one
    de: str
    fr: str
    it: str
    further: str = ""

    @property
    def names(self) -> list[str]:
        names = self.name, self.de, self.fr, self.it, *self.further.split(", ")
        return [name for name in dict.fromkeys(names) if name]

    @property
    def spoken(self) -> str:
        """Its name in the reader's language."""
        return {"de": self.de, "fr": self.fr, "it": self.it}.get(language(), self.name)


class Country(NamedTuple):
    name: str
    residents: int


# In the federal order, whose numbers begin at 1.
CANTONS = (
    Canton("ZH", "Zürich", "Zürich", "Zurich", "Zurigo", "Turitg"),
    Canton("BE", "Bern", "Bern", "Berne", "Berna"),
    Canton("LU", "Luzern", "Luzern", "Lucerne", "Lucerna"),
    Canton("UR", "Uri", "Uri", "Uri", "Uri"),
    Canton("SZ", "Schwyz", "Schwyz", "Schwytz", "Svitto", "Sviz"),
    Canton("OW", "Obwalden", "Obwalden", "Obwald", "Obvaldo", "Sursilvania"),
    Canton("NW", "Nidwalden", "Nidwalden", "Nidwald", "Nidvaldo", "Sutsilvania"),
    Canton("GL", "Glarus", "Glarus", "Glaris", "Glarona", "Glaruna"),
    Canton("ZG", "Zug", "Zug", "Zoug", "Zugo"),
    Canton("FR", "Fribourg / Freiburg", "Freiburg", "Fribourg", "Friburgo", "Friburg"),
    Canton("SO", "Solothurn", "Solothurn", "Soleure", "Soletta", "Soloturn"),
    Canton("BS", "Basel-Stadt", "Basel-Stadt", "Bâle-Ville", "Basilea Città"),
    Canton(
        "BL",
        "Basel-Landschaft",
        "Basel-Landschaft",
        "Bâle-Campagne",
        "Basilea Campagna",
        "Baselland",
    ),
    Canton("SH", "Schaffhausen", "Schaffhausen", "Schaffhouse", "Sciaffusa", "Schaffusa"),
    Canton(
        "AR",
        "Appenzell Ausserrhoden",
        "Appenzell Ausserrhoden",
        "Appenzell Rhodes-Extérieures",
        "Appenzello Esterno",
    ),
    Canton(
        "AI",
        "Appenzell Innerrhoden",
        "Appenzell Innerrhoden",
        "Appenzell Rhodes-Intérieures",
        "Appenzello Interno",
    ),
    Canton("SG", "St. Gallen", "St. Gallen", "Saint-Gall", "San Gallo", "Son Gagl"),
    Canton("GR", "Graubünden", "Graubünden", "Grisons", "Grigioni", "Grischun"),
    Canton("AG", "Aargau", "Aargau", "Argovie", "Argovia"),
    Canton("TG", "Thurgau", "Thurgau", "Thurgovie", "Turgovia"),
    Canton("TI", "Ticino", "Tessin", "Tessin", "Ticino"),
    Canton("VD", "Vaud", "Waadt", "Vaud", "Vaud", "Vad"),
    Canton("VS", "Valais / Wallis", "Wallis", "Valais", "Vallese", "Vallais"),
    Canton("NE", "Neuchâtel", "Neuenburg", "Neuchâtel", "Neuchâtel"),
    Canton("GE", "Genève", "Genf", "Genève", "Ginevra", "Geneva, Genevra"),
    Canton("JU", "Jura", "Jura", "Jura", "Giura"),
)


def canton_named(text: str) -> Canton | None:
    """By its letters, its number or its name in any language.

    >>> canton_named("Canton du Valais").code, canton_named("23").code, canton_named("CH-VS").code
    ('VS', 'VS', 'VS')
    """
    return _cantons_by_key().get(
        name_key(_TITLE.sub("", text.strip().removeprefix("CH-"))).lstrip("0")
    )


def country_named(text: str) -> str | None:
    """A country's two letters, by those or by its name in any language.

    >>> country_named("Frankreich"), country_named("D"), country_named("Atlantis")
    ('FR', 'DE', None)
    """
    code = _NUMBER_PLATES.get(text.upper(), text.upper())
    return code if code in countries() else _countries_by_key().get(name_key(text))


def country_name(code: str, spoken: str) -> str:
    english = countries()[code].name if code in countries() else code
    if spoken == "en":
        return english
    from babel import Locale

    return str(Locale(spoken).territories.get(code, english))


@cache
def countries() -> dict[str, Country]:
    """By their two letters, from GeoNames."""
    listed = json.loads(data_file("countries.json").read_text(encoding="utf-8"))
    return {code: Country(one["name"], one["population"]) for code, one in listed.items()}


@cache
def _cantons_by_key() -> dict[str, Canton]:
    return {
        name_key(name): one
        for number, one in enumerate(CANTONS, start=1)
        for name in (one.code, str(number), *one.names, f"{one.de} {one.fr}")
    }


@cache
def _countries_by_key() -> dict[str, str]:
    return {name_key(country_name(c, spoken)): c for c in countries() for spoken in LANGUAGES}
