"""Which town a name means. Its BFS number or its canton settles that, and then nearness."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from unicodedata import normalize

from alpshake.geodesy import KM_PER_DEGREE, great_circle_km
from alpshake.places.cantons import canton_named, country_named
from alpshake.places.columns import Column
from alpshake.places.gazetteer import SWITZERLAND, name_key
from alpshake.places.towns import Town, municipalities, swiss_towns, towns_within

CANTON = Column(
    "canton", "Kanton, Kt, Kantonskürzel, Kantonsnummer, KANTONSNUM, KTNR, KTKZ, GDEKT, cantone, ct"
)
BFS_NUMBER = Column(
    "bfs",
    "bfs nummer, bfs nr, bfs no, bfs number, bfs id, bfs code, BFS Gde-nummer, BFS-Gemeindenummer, "
    "Gemeindenummer, Gemeinde-Nr, GMDNR, GDENR, ofs, no ofs, n ofs, numéro ofs, ust, "
    "numero ust, no ust",
)
COUNTRY = Column("country", "Land, pays, paese, nazione")

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"} | dict.fromkeys("éèêë", "e"))
_POSTCODE = re.compile(r"^(?:CH-)?\d{4,5} ")
_QUALIFIED = re.compile(r"(.+?)\s*(?:\((.+)\)|[,/]\s*(.+)|[ -](\w+))")
# A namesake is no rival if it is this many times as far, counted from this far below the surface.
_FARTHER, _DEPTH_KM = 2, 10
_BETTER_KNOWN = 10  # of two rivals, a reader means the one that is this many times as large
_ONE_MUNICIPALITY_KM = 20


class TownNames:
    """The names of all Swiss towns, and of the others around a place."""

    def __init__(self, lon: float, lat: float, reach_km: float) -> None:
        up = reach_km / KM_PER_DEGREE
        across = min(up / max(math.cos(math.radians(lat)), 0.01), 180)
        around = towns_within(lon - across, lat - up, lon + across, lat + up, min_population=0)
        towns = (*swiss_towns(), *(town for town in around if town.country != SWITZERLAND))
        self._lon, self._lat = lon, lat
        distances_km = great_circle_km(lon, lat, [t.lon for t in towns], [t.lat for t in towns])
        self._country = towns[distances_km.argmin()].country
        self._by_name = by_name(towns)

    def meant(self, name: str, canton: str = "", bfs: str = "", country: str = "") -> Town | None:
        """None if it could be no town, or several. The arguments are cells, as they were typed."""
        name, found = towns_called(name, self._by_name)
        number = bfs.removesuffix(".0")
        if numbered := municipalities().get(int(number[:9]) if number.isdecimal() else 0):
            inside = [town for town in found if _apart_km(town, numbered) < _ONE_MUNICIPALITY_KM]
            villages = [town for town in inside if not town.bfs]
            found = [numbered] if numbered in found or not found else villages
        if canton:
            found = _lying_in(canton, found)
        if country:
            found = [town for town in found if town.country == country_named(country)]
        found = best_spelt(name, found)
        return self._by_nearness(name, found) if found else None

    def _by_nearness(self, name: str, found: list[Town]) -> Town | None:
        lon, lat = [town.lon for town in found], [town.lat for town in found]
        far_km = great_circle_km(self._lon, self._lat, lon, lat) + _DEPTH_KM
        rivals = [t for t, km in zip(found, far_km, strict=True) if km < _FARTHER * far_km.min()]
        if official := [town for town in found if town.bfs and _is_spelt(name, town.name)]:
            return official[0] if official[0] in rivals else None
        if any(town.bfs for town in rivals):
            rivals = [town for town in rivals if town.residents]
        largest, *others = sorted(rivals, key=lambda town: -town.population)
        if any(largest.population <= _BETTER_KNOWN * town.population for town in others):
            return None
        # A Swiss name goes abroad only where the earthquake is, and where no Swiss town rivals it.
        is_at_home = largest.country == self._country
        swiss = [town for town in (rivals if is_at_home else found) if town.country == SWITZERLAND]
        return None if swiss and largest.country != SWITZERLAND else largest


def by_name(towns: Iterable[Town]) -> dict[str, list[Town]]:
    index = defaultdict(list)
    for town in towns:
        for key in set(map(name_key, (town.name, *town.other_names))):
            index[key].append(town)
    return dict(index)


def towns_called(text: str, index: dict[str, list[Town]]) -> tuple[str, list[Town]]:
    """The name itself, and its towns. A canton or a country may follow it, as in "Buchs SG"."""
    name = _POSTCODE.sub("", text[:100].strip())
    if not (found := index.get(name_key(name), [])) and (parts := _QUALIFIED.fullmatch(name)):
        name, where = filter(None, parts.groups())
        found = _lying_in(where, index.get(name_key(name), []))
    return name, found


def best_spelt(name: str, towns: list[Town]) -> list[Town]:
    """Brugg is not Brügg. And GeoNames also calls a village by the name of its municipality."""
    if any(town.bfs and _is_spelt(name, town.name) for town in towns):
        return [town for town in towns if _is_spelt(name, town.label) or _is_spelt(name, town.name)]
    own = [town for town in towns if name_key(name) == name_key(town.label)]
    return [
        town
        for town in towns
        if town in own
        or town.bfs
        or all(_apart_km(town, one) > _ONE_MUNICIPALITY_KM for one in own)
    ]


def _is_spelt(typed: str, name: str) -> bool:
    first, second = (normalize("NFC", text).lower().translate(_UMLAUTS) for text in (typed, name))
    return name_key(typed) == name_key(name) and first.count("e") == second.count("e")


def _lying_in(where: str, towns: Sequence[Town]) -> list[Town]:
    """Letters that a canton has are the canton's: FR is Fribourg, and never France."""
    if canton := canton_named(where):
        return [town for town in towns if town.canton == canton.code]
    return [town for town in towns if town.country == country_named(where)]


def _apart_km(first: Town, second: Town) -> float:
    return float(great_circle_km(first.lon, first.lat, second.lon, second.lat))
