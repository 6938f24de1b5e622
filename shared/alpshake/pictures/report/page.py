"""`report.html`: one self-contained file that prints on two A4 pages."""

from collections.abc import Sequence

from alpshake.measures import INTENSITY, PGA, PGV, drs, psa
from alpshake.notices import STAMPED, NoticeKind
from alpshake.pictures.canvas import encode_png
from alpshake.pictures.map_picture import MapPainter
from alpshake.pictures.report import method
from alpshake.pictures.report.charts import draw_charts
from alpshake.pictures.report.people import people_table
from alpshake.pictures.templating import render
from alpshake.pictures.wording import notable_towns
from alpshake.products.caveats import caveats_for
from alpshake.products.info import MapInfo, TownShaking, greatest_recorded
from alpshake.products.published import PublishedMap
from alpshake.translatable import _, translated

_MAX_MAP_HEIGHT = 1050  # pixels; a taller map would be printed with names too small to read
_TOWNS = 8
_TOWN_MEASURES = (PGA, PGV, drs(1), drs(3), drs(10))
_CHARTED_EVERY = 3  # neighbours in the table have spectra that would lie on each other
_FIT_MEASURES = (PGA, PGV, psa(0.3), psa(1), psa(3), psa(10))


def write_report(published: PublishedMap, painter: MapPainter | None = None) -> bytes:
    """A painter that has drawn this map's pictures saves drawing their base again."""
    info = published.info
    towns = notable_towns(published.towns, _TOWNS)
    return render(
        "report/templates/report.html",
        reviewed=info.has_notice(NoticeKind.REVIEWED),
        exposure=published.exposure,
        people=people_table(published.exposure),
        notices=_caveats(info, towns),
        key=_key(info),
        recorded=greatest_recorded(published.stations),
        info=info,
        method=info.method,
        towns=towns,
        town_measures=_TOWN_MEASURES,
        fits=[(m, fit) for m in _FIT_MEASURES if (fit := info.method.fit.get(m.name))],
        words=method,
        map_png=_map_png(published, painter) if info.grid else None,
        charts_svg=draw_charts(published, towns[::_CHARTED_EVERY]),
    )


def _map_png(published: PublishedMap, painter: MapPainter | None) -> bytes:
    painter = painter or MapPainter(published, _MAX_MAP_HEIGHT)
    return encode_png(painter.no_taller_than(_MAX_MAP_HEIGHT).figure(INTENSITY))


def _caveats(info: MapInfo, towns: Sequence[TownShaking]) -> list[str]:
    """Those that bear on the towns that are listed, in words that need no seismologist."""
    found = caveats_for(info, (INTENSITY, *_TOWN_MEASURES), [(t.lon, t.lat) for t in towns])
    return [notice.worded(translated) for notice in found if notice.kind not in STAMPED]


def _key(info: MapInfo) -> list[tuple[str, str, str]]:
    """The map's symbols, each with its label, its class and its outline."""
    counts, triangle = info.stations, "M0-6L6 5H-6z"
    rupture = _("Rupture, from above")
    if likeliest := info.method.likeliest_rupture:
        rupture = _("Likeliest rupture ({percent}%)", percent=likeliest.percent)
    entries = (
        (
            True,
            _("Epicentre"),
            "epicentre",
            "M0-7L1.7-2.3H6.7L2.7.9 4.1 5.7 0 2.8-4.1 5.7-2.7.9-6.7-2.3H-1.7z",
        ),
        (counts.used, _("Station"), "station", triangle),
        (counts.total > counts.used, _("Station not used"), "rejected", "M-4-4L4 4M4-4L-4 4"),
        (
            counts.felt_reports_used,
            _("Felt report"),
            "station",
            "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
        ),
        (info.method.shown_outlines, rupture, "rejected", "M-6-3H6V3H-6z"),
    )
    return [(label, symbol, path) for is_shown, label, symbol, path in entries if is_shown]
