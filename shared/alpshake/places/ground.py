"""What a list says of the ground at its places: Vs30, the ground class, or a station on site."""

import math
import re
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.places.columns import Column
from alpshake.places.listing import Listing
from alpshake.settings.sites import MAX_VS30, MIN_VS30
from alpshake.text.numbers import is_missing

# A Vs30 in m/s inside each type's range. E is thin soft soil on rock, and has no range.
GROUND_TYPE_VS30 = {"A": 1000.0, "B": 580.0, "C": 270.0, "D": 150.0, "E": 400.0}

VS30 = Column(
    "vs30",
    "Scherwellengeschwindigkeit, shear wave velocity, vitesse des ondes de cisaillement, "
    "velocità delle onde di taglio",
    unit="m/s",
    low=MIN_VS30,
    high=MAX_VS30,
)
GROUND_TYPE = Column(
    "ground_type",
    "ec8, ec8 class, ec8 ground type, ground class, soil class, Baugrundklasse, BGK, Bodenklasse, "
    "classe de sol, classe de sol de fondation, classe de sols de fondation, classe de terrain, "
    "classe de terrain de fondation, classe di terreno, classe del terreno, classe di suolo, "
    "classe di terreno di fondazione, classe del terreno di fondazione, categoria di sottosuolo",
    qualifier=r"(nach|selon|secondo)?[ _]*(sia[ _]?(261)?|ec[ _]?8)",
)
STATION = Column("station", "Messstation, Erdbebenstation, station sismique, stazione")
GROUND_COLUMNS = (VS30, GROUND_TYPE, STATION)

# The ESM database stars the types that it inferred.
_LETTER = re.compile(r"(?:(?:BGK|KLASSE|CLASSE?|TYPE?) )?([A-E])\**")


@dataclass(frozen=True)
class GivenGround:
    """A value a place."""

    given_vs30: Floats  # NaN if none was given
    ground_type: tuple[str, ...]  # A to E, or ""
    station: tuple[str, ...]  # "NET.STA", or ""
    notices: tuple[str, ...]

    @property
    def vs30(self) -> Floats:
        """As given, else that of the ground type, else NaN."""
        of_type = [GROUND_TYPE_VS30.get(letter, np.nan) for letter in self.ground_type]
        return np.where(np.isnan(self.given_vs30), of_type, self.given_vs30)

    def by_place(self) -> list[dict[str, object]]:
        """The `vs30` and `station` of each place, as a `Place` takes them."""
        return [
            {"vs30": None if math.isnan(vs30) else vs30, "station": station or None}
            for vs30, station in zip(self.vs30.tolist(), self.station, strict=True)
        ]


def read_ground(listing: Listing) -> GivenGround:
    """For a list that was read with `GROUND_COLUMNS`."""
    written = listing.texts(GROUND_TYPE)
    letters = {text: _LETTER.fullmatch(text.upper()) for text in set(written)}
    types = tuple(found[1] if (found := letters[text]) else "" for text in written)
    unknown = tuple(n for n, text in enumerate(written) if not (types[n] or is_missing(text)))
    notices = [
        f"{listing.table.where(row)}: the ground type {written[row][:40]!r} is not A, B, C, D or "
        f"E; it was ignored, in {len(unknown)} of {len(written)} rows"
        for row in unknown[:1]
    ]
    stations = tuple(code.upper() for code in listing.texts(STATION))
    return GivenGround(listing.numbers(VS30), types, stations, tuple(notices))
