"""`report.html`: one self-contained file that prints on two A4 pages."""

from collections import defaultdict

from alpshake.maps.result import MapMethod
from alpshake.measures import INTENSITY, PGA, PGV, Measure, drs, psa
from alpshake.notices import NoticeKind
from alpshake.pictures.canvas import encode_png
from alpshake.pictures.map_picture import MapPainter
from alpshake.pictures.report.charts import draw_charts
from alpshake.pictures.templating import render
from alpshake.pictures.wording import notable_towns
from alpshake.products.published import PublishedMap

_MAX_MAP_HEIGHT = 1050  # pixels; a taller map would be printed with a legend too small to read
_TOWNS, _REGIONS = 9, 3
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
        regions_shown=_REGIONS,
        info=info,
        method=info.method,
        towns=towns,
        town_measures=(PGA, PGV, drs(1), drs(3), drs(10)),
        fits=[(m, fit) for m in _FIT_MEASURES if (fit := info.method.fit.get(m.name))],
        models=_models_by_measure(info.method),
        map_png=_map_png(published, painter) if info.grid else None,
        charts_svg=draw_charts(published, towns[::_CHARTED_EVERY]),
    )


def _map_png(published: PublishedMap, painter: MapPainter | None) -> bytes:
    painter = painter or MapPainter(published, _MAX_MAP_HEIGHT)
    return encode_png(painter.no_taller_than(_MAX_MAP_HEIGHT).figure(INTENSITY))


def _models_by_measure(method: MapMethod) -> list[str]:
    """Models with the measures that they serve, such as "cauzzi-2011 (3–10 s)"."""
    served: dict[str, list[Measure]] = defaultdict(list)
    for name, branches in method.prior.items():
        for branch in branches:
            served[branch.model].append(Measure.parse(name))
    alike: dict[str, list[str]] = defaultdict(list)
    for model, measures in served.items():
        alike[_span(measures)].append(model)
    return [f"{', '.join(models)} ({span})" for span, models in alike.items()]


def _span(measures: list[Measure]) -> str:
    parts = [measure.name.upper() for measure in measures if not measure.is_spectral]
    if periods := sorted(measure.period_s for measure in measures if measure.is_spectral):
        ends = dict.fromkeys(f"{period:g}" for period in (periods[0], periods[-1]))
        parts.append("–".join(ends) + " s")
    return ", ".join(parts)
