"""One self-contained page with no script: the facilities, the most urgent first."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from alpshake.impact.inspection import Ranking
from alpshake.pictures.facilities.charts import gauge_of, spectrum_of
from alpshake.pictures.facilities.overview_map import overview_map
from alpshake.pictures.templating import render
from alpshake.products.inspection_files import interval_of
from alpshake.products.published import PublishedMap

PER_PAGE = 50
_PRINTED, _PRINTED_SPECTRA = 12, 3
_IN_A_FILE = 500


@dataclass(frozen=True)
class Served:
    """What only the service's page has."""

    event_id: str
    page: int
    is_final: bool


def owner_page(
    published: PublishedMap, ranking: Ranking, title: str, served: Served | None
) -> bytes:
    first = (served.page - 1) * PER_PAGE if served else 0
    part = slice(first, first + (PER_PAGE if served else _IN_A_FILE))
    pages = math.ceil(len(ranking.order) / PER_PAGE)
    return _render("page", published, ranking, part, title=title, served=served, pages=pages)


def printable_report(published: PublishedMap, ranking: Ranking, title: str) -> bytes:
    return _render(
        "report", published, ranking, slice(_PRINTED), title=title, spectra=_PRINTED_SPECTRA
    )


def earthquake_list(title: str, earthquakes: Sequence[object]) -> bytes:
    """Each has an `id`, an `origin` and a `status`."""
    return render("facilities/templates/earthquakes.html", title=title, earthquakes=earthquakes)


def _render(
    name: str, published: PublishedMap, ranking: Ranking, part: slice, **more: object
) -> bytes:
    reached, shown = ranking.reached, ranking.inspections(part)
    highest = zip(reached.rank.tolist(), reached.levels, reached.count.tolist(), strict=True)
    tally = Counter((rank, levels[count - 1].name) for rank, levels, count in highest if count)
    off_map = sum(math.isnan(pga) for pga in ranking.spectra[:, 0, 0].tolist())
    return render(
        f"facilities/templates/{name}.html",
        info=published.info,
        shown=shown,
        total=len(ranking.order),
        tally=sorted(tally.items(), reverse=True),
        below=sum(bool(own) for own in reached.levels) - sum(tally.values()) - off_map,
        off_map=off_map,
        map=overview_map(published, ranking, shown),
        gauge_of=gauge_of,
        spectrum_of=spectrum_of,
        interval_of=interval_of,
        **more,
    )
