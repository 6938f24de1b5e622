"""The columns that a caller understands, and how a heading is matched to one."""

import math
import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from unicodedata import combining, normalize

from alpshake.text.units import unit_named

_MAX_HEADING = 100
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_NO_UNIT = ("", "-", "–", "1")


def folded(text: str) -> str:
    """In lower case and without accents. `Länge` and `Laenge` are one word."""
    letters = normalize("NFKD", text[:_MAX_HEADING].casefold())
    return re.sub("(?<=[aou])e", "", "".join(c for c in letters if not combining(c)))


def squashed(text: str) -> str:
    """Its letters and digits alone: `E-Koordinate` and `e_koordinate` are one name."""
    return re.sub(r"[\W_]", "", folded(text))


@dataclass(frozen=True)
class Match:
    rank: tuple[int, bool]  # of several headings, the least is read
    unit: str = ""  # as the heading gives it


@dataclass(frozen=True)
class Column:
    """A column that a caller understands, beside the coordinates.

    >>> Column("height", "Höhe, hauteur, altezza", unit="m").match("Hoehe in cm").unit
    'cm'
    """

    key: str  # its English name, and what an account calls it
    names: str = ""  # its other names, with commas between, the preferred ones first
    unit: str | None = None  # of its numbers; "" if the caller gives it row by row; None for text
    low: float = -math.inf
    high: float = math.inf
    qualifier: str = ""  # a pattern for words that may stand anywhere in the heading
    stem: str = ""  # every heading that begins so is this column
    first_of_many: bool = False  # several headings may fit without a word, as `Name` and `ID` do

    def match(self, heading: str) -> Match | None:
        text = folded(heading)
        texts = [text, re.sub(self.qualifier, " ", text)] if self.qualifier else [text]
        for attempt in texts:
            if found := self._match(attempt, is_whole=attempt == text):
                return found
        if self.stem and squashed(heading).startswith(self.stem):
            return Match((len(self._ranks), True))
        return None

    def resembles(self, heading: str) -> bool:
        """Whether a heading that does not match may have been meant to."""
        word = squashed(heading)
        names = [name for name in self._ranks if len(name) > 3]
        spellings = {word, *re.findall(r"[^\W_]+", folded(heading))}
        return any(name in word for name in names) or any(
            get_close_matches(spelling, names, 1, 0.75) for spelling in spellings
        )

    def _match(self, text: str, *, is_whole: bool) -> Match | None:
        if (rank := self._ranks.get(_letters(text))) is not None and "%" not in text:
            return Match((rank, not is_whole))
        words = re.findall(r"%|[^\W_]+", text)
        for count in range(1, len(words)) if self.unit is not None else ():
            rest = words[count:]
            unit = unit_named("".join(rest)) or (
                unit_named("".join(rest[1:])) if rest[0] in ("in", "en") else None
            )
            if unit and (rank := self._ranks.get("".join(words[:count]))) is not None:
                return Match((rank, True), unit)
        if (rank := self._ranks.get(_letters(_BRACKETED.sub("", text)))) is None:
            return None
        remarks = [r.strip() for r in _BRACKETED.findall(text) if r.strip() not in _NO_UNIT]
        if self.unit is None or (not remarks and "%" not in text):
            return Match((rank, True))
        # An unknown unit is matched so that it is refused. Any other remark may change the meaning.
        unit = remarks[-1] if remarks else "%"
        return Match((rank, True), unit) if "/" in unit or len(unit) <= 4 else None

    @cached_property
    def _ranks(self) -> dict[str, int]:
        names = filter(None, map(squashed, (self.key, *self.names.split(","))))
        return {name: rank for rank, name in enumerate(dict.fromkeys(names))}


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


NAME = Column(
    "name",
    "facility, facility name, site, title, label, nom, nome, Bezeichnung, désignation, "
    "designazione, denominazione, dénomination, libellé, name de, name fr, name it, name en, "
    "site name, dam name, Objektname, Anlagename, Anlagenname, Bauwerksname, Gebäudename, GBEZ, "
    "Name der Anlage, Name der Stauanlage, nom de l'ouvrage, nom du barrage, nom de l'objet, "
    "nome dell'opera, nome della diga, nome dell'impianto, Objekt, Anlage, Stauanlage, Talsperre, "
    "Sperre, Staumauer, Bauwerk, Brücke, Gebäude, objet, ouvrage, installation, barrage, pont, "
    "bâtiment, oggetto, opera, impianto, diga, ponte, edificio, dam, bridge, building, id, "
    "external facility id, "
    "place, Standort, Ort, Ortschaft, Ortschaftsname, lieu, localité, luogo, località, EGID",
    first_of_many=True,
)
