"""Self-contained pages with no script: the facilities, the most urgent first."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate

from alpshake.event import Event
from alpshake.impact.inspection import Inspection
from alpshake.notices import STAMPED
from alpshake.pictures.facilities import wording
from alpshake.pictures.facilities.charts import gauge_of, spectrum_of
from alpshake.pictures.facilities.overview_map import overview_map
from alpshake.pictures.templating import render
from alpshake.products.inspection_files import interval_of, owners_notices
from alpshake.products.published import PublishedMap
from alpshake.translatable import translated

PER_PAGE = 50
_IN_A_FILE = 500
_LINES_ON_THE_SHEET, _LETTERS_A_LINE, _PRINTED_SPECTRA = 12, 34, 3
# A page that is left open must show a later change too, such as a withdrawal.
_REFRESH_S, _REFRESH_ONCE_FINAL_S = 20, 60


@dataclass(frozen=True)
class Served:
    """What only the service's page has."""

    event_id: str
    page: int
    is_final: bool
    is_behind: bool  # a later map has not been held against the subscription yet
    has_former_list: bool
    sent: datetime | None = None  # when the last message was made
    delivery: str = ""
    earthquakes: int = 1  # in its sequence

    @property
    def refresh_s(self) -> int:
        return _REFRESH_ONCE_FINAL_S if self.is_final and not self.is_behind else _REFRESH_S


@dataclass(frozen=True)
class ListedEarthquake:
    id: str
    origin: Event
    is_withdrawn: bool = False
    level: str | None = None  # the highest that a facility has reached
    level_rank: int = 0


def owner_page(
    published: PublishedMap,
    inspections: Sequence[Inspection],
    title: str,
    served: Served | None = None,
) -> bytes:
    first = (served.page - 1) * PER_PAGE if served else 0
    shown = inspections[first : first + (PER_PAGE if served else _IN_A_FILE)]
    pages = math.ceil(len(inspections) / PER_PAGE)
    return _render("page", published, inspections, shown, title=title, served=served, pages=pages)


def printable_report(
    published: PublishedMap,
    inspections: Sequence[Inspection],
    title: str,
    served: Served | None = None,
) -> bytes:
    """One sheet, and after it every other facility that has a level or was not assessed."""
    lines = accumulate(
        max(math.ceil(len(one.name) / _LETTERS_A_LINE), 1 + _is_qualified(one))
        + (one.reason is not None)
        for one in inspections[:_LINES_ON_THE_SHEET]
    )
    count = sum(so_far <= _LINES_ON_THE_SHEET for so_far in lines)
    further = [one for one in inspections[count:] if one.status in ("reached", "not assessed")]
    more = {"further": further, "spectra": _PRINTED_SPECTRA, "title": title, "served": served}
    return _render("report", published, inspections, inspections[:count], **more)


def _is_qualified(one: Inspection) -> bool:
    """Its measure's name then says which damping or component, and takes a line of its own."""
    return one.variant is not None and one.variant != one.variant.standard


def earthquake_list(
    title: str,
    under_alert: Sequence[ListedEarthquake],
    earthquakes: Sequence[ListedEarthquake],
    older: str | None,
) -> bytes:
    """`older` is the cursor of the next page."""
    values = {"under_alert": under_alert, "earthquakes": earthquakes, "older": older}
    return render(
        "facilities/templates/earthquakes.html", title=title, refresh_s=_REFRESH_S, **values
    )


def notice_page(title: str, sentence: str) -> bytes:
    """For an address that leads to no facilities."""
    return render("facilities/templates/notice.html", title=title, sentence=sentence)


def _render(
    name: str,
    published: PublishedMap,
    inspections: Sequence[Inspection],
    shown: Sequence[Inspection],
    **more: object,
) -> bytes:
    tally = Counter((one.level_rank, one.level) for one in inspections if one.level)
    notices = owners_notices(inspections, published.info)
    return render(
        f"facilities/templates/{name}.html",
        info=published.info,
        shown=shown,
        total=len(inspections),
        tally=sorted(tally.items(), reverse=True),
        statuses=Counter(one.status for one in inspections),
        unassessed=[one.name for one in inspections if one.status == "not assessed"],
        caveats=[notice.worded(translated) for notice in notices if notice.kind not in STAMPED],
        map=overview_map(published, inspections, shown),
        is_qualified=_is_qualified,
        gauge_of=gauge_of,
        spectrum_of=spectrum_of,
        interval_of=interval_of,
        words=wording,
        **more,
    )
