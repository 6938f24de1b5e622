"""A map as two files, which hold all that its answers depend on. They are a stored format.

Both are numpy's archives of arrays. `map.npz` has the `ResidualModel`, the felt cells, the
`Interpolant`, the `Spectrum` and the `RecordedRatios`, with their description as JSON in the array
`about`. `ground.npz` has the ground model and the site map, and is the same for many maps.
"""

import hashlib
import io
from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple
from zipfile import BadZipFile

import numpy as np
import numpy.typing as npt
from pydantic import BaseModel, ConfigDict
from scipy.linalg import block_diag

from alpshake.arrays import Floats
from alpshake.errors import DamagedFileError, InputError
from alpshake.intensity import IntensityRelation
from alpshake.maps.felt import FeltCells, FeltEffect
from alpshake.maps.grid import Grid
from alpshake.maps.interpolant import Interpolant, LocalTerms
from alpshake.maps.lattice import Lattice
from alpshake.maps.parameters import Parameters
from alpshake.maps.prior import Prior
from alpshake.maps.ratios import RecordedRatios
from alpshake.maps.residuals import Observations, ResidualModel
from alpshake.maps.result import Places
from alpshake.maps.site_terms import History
from alpshake.maps.sites import Sites
from alpshake.maps.solve import SharedTerms
from alpshake.maps.spectrum import Remainders, Spectrum, SpectrumFit
from alpshake.maps.terms import SHAPES, ShortRange
from alpshake.measures import Measure
from alpshake.models.catalogue import load_model
from alpshake.models.evaluation import PriorModels
from alpshake.models.fitted import FittedModel, SiteForm
from alpshake.models.model import Model, ModelInfo
from alpshake.models.table import CoefficientTable
from alpshake.models.trees import WeightedModel
from alpshake.settings.prior import QuarterWavelengthRelation
from alpshake.sites.map_files import site_map_from
from alpshake.sites.model import SiteModel
from alpshake.sites.site_map import SiteMap
from alpshake.sites.station_sites import StationSite
from alpshake.sites.terrain.model import Terrain
from alpshake.source.description import Source

MAP_FILE, GROUND_FILE = "map.npz", "ground.npz"
_PROBES = 12  # along each side of the grid
_SAME_PRIOR = 1e-4  # in ln units

Arrays = Mapping[str, npt.NDArray[Any]]


class PriorUnavailableError(InputError):
    """A map's models are not at hand as they were, which can only befall those of OpenQuake."""


class SavedMap(NamedTuple):
    model: ResidualModel
    felt_cells: FeltCells | None
    interpolant: Interpolant
    spectrum: Spectrum
    ratios: RecordedRatios


class _Json(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class _Table(_Json):
    """A model that a user fitted."""

    name: str
    info: ModelInfo
    rows: dict[str, dict[str, float]]
    sites: SiteForm


class _Ground(_Json):
    """The fields of `SiteModel` that are not in the ground's own file."""

    description: str
    default_vs30: float
    vs30_weight: float
    grid_weight: float
    station_sites: dict[str, StationSite]


class _About(_Json):
    format_version: Literal[1] = 1
    source: Source
    models: tuple[str | _Table, ...]
    trees: dict[str, tuple[tuple[int, float], ...]]  # by measure: each branch's model and weight
    relations: tuple[QuarterWavelengthRelation, ...]
    intensity: IntensityRelation
    yielding: float
    ground: _Ground
    ground_sha256: str
    parameters: Parameters
    station_ids: tuple[str, ...]
    grid: Grid
    node_spacing_km: float
    shapes: tuple[str, ...]
    site_ids: tuple[str, ...]
    spectrum: SpectrumFit
    ratio_ids: tuple[str, ...]


def save(whole: SavedMap) -> dict[str, bytes]:
    model, felt_cells, found, spectrum, ratios = whole
    prior, stations, grid = model.prior, model.observations, found.lattice.grid
    ground, digest = _ground_file(prior.site_model.terrain, prior.site_model.site_map)
    trees = prior.models.trees
    models = list(dict.fromkeys(branch.model for tree in trees.values() for branch in tree))
    about = _About(
        source=replace(prior.source, notices=()),
        models=tuple(map(_described, models)),
        trees={
            m.name: [(models.index(b.model), b.weight) for b in own] for m, own in trees.items()
        },
        relations=prior.models.relations,
        intensity=prior.relation,
        yielding=prior.yielding,
        ground=_Ground.model_validate(prior.site_model, from_attributes=True),
        ground_sha256=digest,
        parameters=model.parameters,
        station_ids=stations.sites.ids,
        grid=grid,
        node_spacing_km=found.lattice.spacing_km,
        shapes=SHAPES,
        site_ids=found.sites.ids,
        spectrum=spectrum.fit,
        ratio_ids=ratios.sites.ids,
    )
    shared = found.shared.values()
    arrays = {
        "about": _as_array(about.model_dump_json().encode()),
        "history": _as_array(model.history.model_dump_json().encode()),
        "station_places": np.array([stations.sites.lon, stations.sites.lat]),
        "ln_values": stations.ln_values,
        "lone_horizontal": stations.lone_horizontal,
        "short_filter": stations.short_filter,
        "probes": _probes(prior, grid, found.sites),
        "amplitudes": np.array([own.amplitudes for own in shared]),
        "covariance": np.array([own.covariance for own in shared]),
        "scalars": np.array(
            [(s.field_variance, s.record_variance, s.sigma_factor) for s in shared]
        ),
        "site_places": np.array([found.sites.lon, found.sites.lat]),
        "at_sites": found.at_sites,
        "ratio_places": np.array([ratios.sites.lon, ratios.sites.lat]),
        "ratio_periods_s": ratios.periods_s,
        "vertical_ratios": ratios.vertical,
        "damping_ratios": ratios.damping,
    }
    if found.fields:
        at_nodes, local = found.fields
        arrays |= {"at_nodes": at_nodes, "xyz": local.xyz, "linear": local.linear}
        arrays |= {"pairs": local.pairs, "products": local.products}
    if spectrum.remainders:
        arrays["remainders"] = np.array([spectrum.remainders.means, spectrum.remainders.known])
    if felt_cells and found.felt:
        *cells, cuts = astuple(felt_cells)
        arrays |= {"felt": found.felt[0], "felt_cells": np.array(cells), "felt_cuts": cuts}
    return {MAP_FILE: _archive(arrays), GROUND_FILE: ground}


def load(read: Callable[[str], bytes]) -> SavedMap:
    content, ground = read(MAP_FILE), read(GROUND_FILE)
    try:
        return _loaded(arrays_in(content), ground)
    except InputError:
        raise
    except (ValueError, KeyError, OSError, EOFError, BadZipFile, NotImplementedError):
        raise DamagedFileError(f"{MAP_FILE}: damaged, or written by a later release") from None


def _loaded(arrays: Arrays, ground: bytes) -> SavedMap:
    about = _About.model_validate_json(arrays["about"].tobytes())
    if hashlib.sha256(ground).hexdigest() != about.ground_sha256:
        raise DamagedFileError(f"{GROUND_FILE}: damaged, or not that of this {MAP_FILE}")
    models = list(map(_model, about.models))
    trees = {
        Measure.parse(name): [WeightedModel(models[index], weight) for index, weight in tree]
        for name, tree in about.trees.items()
    }
    site_map, terrain = _ground_in(ground)
    site_model = SiteModel(**dict(about.ground), site_map=site_map, terrain=terrain)
    prior_models = PriorModels(about.source, trees, about.relations)
    prior = Prior(about.source, prior_models, site_model, about.intensity, about.yielding)
    observations = Observations(
        Sites(about.station_ids, *arrays["station_places"]),
        *(arrays[name] for name in ("ln_values", "lone_horizontal", "short_filter")),
    )
    history = _history(arrays["history"].tobytes())
    model = ResidualModel(prior, about.parameters, history, observations)
    lattice = Lattice(about.grid, about.node_spacing_km)
    interpolant = interpolant_in(
        arrays, prior, lattice, about.shapes, about.site_ids, history.short_range
    )
    spectrum = Spectrum(about.spectrum, model.correlation)
    if "remainders" in arrays:
        means, known = arrays["remainders"]
        sites, share = observations.sites, about.spectrum.event_share
        remainders = Remainders(sites, means, known, history.short_range, share)
        spectrum = replace(spectrum, remainders=remainders)
    ratios = RecordedRatios(
        Sites(about.ratio_ids, *arrays["ratio_places"]),
        *(arrays[name] for name in ("ratio_periods_s", "vertical_ratios", "damping_ratios")),
    )
    if "felt" not in arrays:
        return SavedMap(model, None, interpolant, spectrum, ratios)
    interpolant = replace(interpolant, felt=(arrays["felt"], FeltEffect.of(model)))
    lon, lat, weights, noise = arrays["felt_cells"]
    cells = FeltCells(lon, lat, weights, noise, arrays["felt_cuts"])
    return SavedMap(model, cells, interpolant, spectrum, ratios)


def interpolant_in(
    arrays: Arrays,
    prior: Prior,
    lattice: Lattice,
    shapes: tuple[str, ...],
    site_ids: tuple[str, ...],
    short_range: ShortRange,
) -> Interpolant:
    """Without the felt reports. A term that was added since has no amplitude in it."""
    sites = Sites(site_ids, *arrays["site_places"])
    if not np.allclose(_probes(prior, lattice.grid, sites), arrays["probes"], 0, _SAME_PRIOR):
        raise PriorUnavailableError("the map's models no longer give what they gave")
    rows = [SHAPES.index(name) + shapes[:row].count(name) for row, name in enumerate(shapes)]
    to_shapes = np.eye(len(SHAPES), dtype=np.float32)[:, rows]
    to_summary = block_diag(np.eye(2), to_shapes, 1).astype(np.float32)
    to_summary = to_summary[:, -arrays["at_sites"].shape[1] :]  # the second release had no softness
    terms = zip(arrays["amplitudes"], arrays["covariance"], arrays["scalars"].tolist(), strict=True)
    shared = {
        measure: SharedTerms(to_shapes @ mean, to_shapes @ spread @ to_shapes.T, *scalars)
        for measure, (mean, spread, scalars) in zip(prior.models.trees, terms, strict=True)
    }
    smooth_and_local = None
    if "at_nodes" in arrays:
        linear = arrays["linear"] @ to_summary.T
        local = LocalTerms(arrays["xyz"], short_range, linear, arrays["pairs"], arrays["products"])
        smooth_and_local = to_summary @ arrays["at_nodes"], local
    at_sites = to_summary @ arrays["at_sites"]
    return Interpolant(prior, lattice, shared, sites, at_sites, smooth_and_local, None)


def arrays_in(content: bytes) -> Arrays:
    return dict(np.load(io.BytesIO(content)))


def _archive(arrays: Arrays) -> bytes:
    output = io.BytesIO()
    np.savez(output, allow_pickle=False, **arrays)
    return output.getvalue()


def _as_array(content: bytes) -> npt.NDArray[np.uint8]:
    return np.frombuffer(content, dtype=np.uint8)


@lru_cache(maxsize=2)
def _ground_file(terrain: Terrain | None, site_map: SiteMap | None) -> tuple[bytes, str]:
    arrays = {"terrain": _as_array(terrain.content)} if terrain else {}
    content = _archive(arrays | (site_map.arrays() if site_map else {}))
    return content, hashlib.sha256(content).hexdigest()


@lru_cache(maxsize=2)
def _ground_in(content: bytes) -> tuple[SiteMap | None, Terrain | None]:
    arrays = arrays_in(content)
    terrain = Terrain(arrays["terrain"].tobytes()) if "terrain" in arrays else None
    return site_map_from(arrays), terrain


@lru_cache(maxsize=2)
def _history(content: bytes) -> History:
    """An earthquake's versions have the same."""
    return History.model_validate_json(content)


def _described(model: Model) -> str | _Table:
    if not isinstance(model, FittedModel):
        return model.name
    rows = {measure.name: row for measure, row in model.table.rows.items()}
    return _Table(name=model.name, info=model.info, rows=rows, sites=model.sites)


def _model(saved: str | _Table) -> Model:
    if isinstance(saved, _Table):
        table = CoefficientTable({Measure.parse(name): row for name, row in saved.rows.items()})
        return FittedModel(saved.name, saved.info, table, saved.sites)
    try:
        return load_model(saved)
    except InputError as error:
        raise PriorUnavailableError(str(error)) from None


def _probes(prior: Prior, grid: Grid, sites: Sites) -> Floats:
    """The prior at the sites and across the grid, where every other place has a Vs30 of its own."""
    across = np.linspace((grid.west, grid.south), (grid.east, grid.north), _PROBES).T
    lon, lat = (axis.ravel() for axis in np.meshgrid(*across))
    vs30 = np.append(np.resize([np.nan, 300], len(lon)), np.full(len(sites), np.nan))
    ids = ("",) * len(lon) + sites.ids
    here = prior.at(Places(np.append(lon, sites.lon), np.append(lat, sites.lat), vs30, ids))
    return np.array([values.ln_median for values in here.values.values()])
