"""`alpshake predict`: evaluate, list and compare ground-motion models."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alpshake.errors import InputError
from alpshake.text.numbers import to_number
from alpshake_services.cli.options import Config
from alpshake_services.terminal.output import print_table, tell, warn

if TYPE_CHECKING:
    from alpshake.intensity import IntensityRelation
    from alpshake.models.model import Model
    from alpshake.models.predicting.comparison import ModelComparison
    from alpshake.settings.prior import QuarterWavelengthRelation

_LIST_COLUMNS = (
    *("model", "measures", "distance", "min_mw", "max_mw", "min_distance_km", "max_distance_km"),
    *("site_term", "phi", "citation"),
)
_IMAGE_FORMATS = ("png", "svg", "pdf")
_PLOTTED_MODELS = ("cauzzi-2011-vs30", "edwards-fah-2013-alpine-60", "cauzzi-2015")
_PLOTTED_MEASURES = ("pga", "pgv", "drs_1", "drs_10")
_PLOTTED_DISTANCES_KM = [200 ** (step / 99) for step in range(100)]


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def command(
    model: Annotated[
        list[str] | None,
        _option("NAME", "From --list, openquake:ClassName, or a table from `fit`. Repeatable."),
    ] = None,
    magnitude: Annotated[list[str] | None, _option("MW", "One, or several: 5,6,7.")] = None,
    distance: Annotated[
        list[str] | None, _option("KM", "In the model's own metric. One, or several.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        _option("NAME", "Such as pga,drs_2.5. Default: a map's.", "--measure", "--measures"),
    ] = None,
    vs30: Annotated[float | None, _option("V", "In m/s. Default: Swiss rock, 1105.")] = None,
    rake: Annotated[float | None, _option("R", "In degrees. Default: unknown.")] = None,
    profile: Annotated[
        Path | None, _option("CSV", "A velocity profile, for Vs30 and cauzzi-2011-qwl.")
    ] = None,
    site_class: Annotated[
        str | None, _option("CL-I…VII", "For a table fitted with H/V classes.")
    ] = None,
    damping: Annotated[
        float, typer.Option(metavar="PERCENT", help="Scale spectra by Eurocode 8's factor.")
    ] = 5,
    table: Annotated[
        Path | None, _option("CSV", "Rows of model, mw, distance_km, vs30, rake, measure.")
    ] = None,
    plot: Annotated[
        Path | None,
        _option("FILE", "Draw spectra at --distance; without it, motion against distance."),
    ] = None,
    list_models: Annotated[bool, typer.Option("--list", help="Describe the models.")] = False,
    config: Config = None,
) -> None:
    """Evaluate ground-motion models: the median, and τ, φ and σ in natural logs."""
    from alpshake.intensity import RELATIONS
    from alpshake.models.catalogue import load_model
    from alpshake.models.predicting.prediction import damping_factor
    from alpshake.settings.loading import load_settings

    settings = load_settings(config)
    relations, intensity = settings.prior.vs_qwl_from_vs30, RELATIONS[settings.maps.intensity]
    factor = damping_factor(damping)
    names = [name for text in model or () for name in _model_names(text)]
    if list_models:
        _list(names)
        return
    if table:
        others = (model, magnitude, distance, measure, vs30, rake, profile, site_class, plot)
        if any(other is not None for other in others):
            raise InputError("--table takes everything from its rows, except --damping")
        _predict_table(table, damping, relations, settings.encoding, intensity)
    else:
        if not magnitude or not (plot or (names and distance)):
            raise InputError("give --model, --magnitude and --distance; or --table, or --list")
        models = [load_model(name) for name in dict.fromkeys(names or _PLOTTED_MODELS)]
        numbers = _numbers("--magnitude", magnitude), _numbers("--distance", distance)
        site = vs30, profile, site_class or ""
        comparison = _comparison(models, *numbers, site, rake, damping, relations)
        comparison = replace(comparison, intensity=intensity)
        _compare(comparison, _split(measure), plot, over_period=bool(distance))
    if damping != 5:
        tell(
            f"Spectra are scaled from 5% to {damping:g}% damping by Eurocode 8's η = {factor:.3f}."
        )


def _list(names: Sequence[str]) -> None:
    from alpshake.models.catalogue import load_model, published_models

    rows = [
        (
            *(model.name, model.measures, model.info.metric),
            *(model.info.mw_range or (None, None)),
            *(model.info.distance_range_km or (None, None)),
            model.info.site_term,
            "single-station" if model.info.single_station else "any site",
            model.info.citation,
        )
        for model in map(load_model, names or published_models())
    ]
    print_table(_LIST_COLUMNS, rows)


def _predict_table(
    path: Path,
    damping: float,
    relations: Sequence["QuarterWavelengthRelation"],
    encoding: str,
    intensity: "IntensityRelation",
) -> None:
    from alpshake.models.predicting.prediction_table import predict_table

    predicted = predict_table(path, damping, relations, encoding, intensity)
    print_table(predicted.columns, predicted.rows)
    predicted.reading.report(tell, warn)
    if predicted.has_intensity:
        _tell_scale(intensity)
    for notice in predicted.notices:
        warn(notice)


def _comparison(
    models: Sequence["Model"],
    magnitudes: list[float],
    distances_km: list[float],
    site: tuple[float | None, Path | None, str],
    rake_deg: float | None,
    damping: float,
    relations: Sequence["QuarterWavelengthRelation"],
) -> "ModelComparison":
    from alpshake.models.model import REFERENCE_VS30
    from alpshake.models.predicting.comparison import ModelComparison
    from alpshake.models.predicting.prediction import checked_predictors
    from alpshake.sites.station_sites import read_profile

    vs30, profile_path, site_class = site
    profile = read_profile(profile_path) if profile_path else None
    if vs30 is None:
        vs30 = profile.vs30 if profile else REFERENCE_VS30
    column = [[mw] for mw in magnitudes]
    distances_km = distances_km or _PLOTTED_DISTANCES_KM
    at = checked_predictors(column, distances_km, vs30, rake_deg, site_class=site_class)
    return ModelComparison(models, at, damping, profile, relations)


def _compare(
    comparison: "ModelComparison",
    measure_names: Sequence[str],
    plot: Path | None,
    *,
    over_period: bool,
) -> None:
    from alpshake.files import write_atomically
    from alpshake.measures import INTENSITY, Measure
    from alpshake.models.predicting.comparison import COLUMNS

    measures = [Measure.parse(name) for name in dict.fromkeys(measure_names)]
    if not measures and not over_period:
        usual = map(Measure.parse, _PLOTTED_MEASURES)
        measures = [m for m in usual if any(model.covers(m.base) for model in comparison.models)]
    results = comparison.results(measures)
    if plot:
        image_format = plot.suffix[1:].lower()
        if image_format not in _IMAGE_FORMATS:
            raise InputError(f"{plot}: the picture's name must end in .png, .svg or .pdf")
        if over_period:
            write_atomically(plot, comparison.plot_over_period(image_format))
        else:
            write_atomically(plot, comparison.plot_over_distance(results, image_format))
        tell(f"Wrote {plot}")
    if over_period:
        print_table(COLUMNS, comparison.rows(results))
    if any(measure == INTENSITY for _, measure in results):
        _tell_scale(comparison.intensity)
    for notice in comparison.notices(measures, results):
        warn(notice)


def _tell_scale(intensity: "IntensityRelation") -> None:
    tell(f"Intensity is on the scale {intensity.label}.")


def _model_names(text: str) -> list[str]:
    """The name of a file may hold a comma."""
    return [text] if text.count(".csv") == 1 and Path(text[:255]).is_file() else _split([text])


def _split(texts: Sequence[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def _numbers(option: str, texts: Sequence[str] | None) -> list[float]:
    numbers = [to_number(part) for part in _split(texts)]
    if texts and (not numbers or None in numbers):
        raise InputError(f"{option} takes numbers, with commas between: not {','.join(texts)!r}")
    return [number for number in numbers if number is not None]
