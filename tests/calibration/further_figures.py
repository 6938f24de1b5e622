"""`make accuracy`: the tables of docs/accuracy.md that `alpshake validate` does not print."""

from collections import defaultdict
from itertools import compress, product

import numpy as np
import pandas as pd

from alpshake.calibration.recorded import load_recorded
from alpshake.calibration.scores import at_stations, score
from alpshake.calibration.validation import seen_by
from alpshake.geodesy import great_circle_km
from alpshake.maps.calibration import load_calibration
from alpshake.maps.map import Map
from alpshake.maps.result import Places
from alpshake.maps.stations import places_of
from alpshake.measures import CALIBRATED_MEASURES, PGA, psa
from alpshake.settings import Settings
from tests.benchmarks.measuring import DATA

SETTINGS, SHIPPED = Settings(), load_calibration()
NO_TERMS = SHIPPED.model_copy(update={"contributions": ()})


def loaded(name):
    return load_recorded([DATA / name], SETTINGS, warn=lambda _: None)


def predicted(tested, shown, hidden, calibration, measures, settings=SETTINGS):
    """At the hidden stations, as places that name no station."""
    named = places_of(hidden)
    at = tested.fit(shown, settings, calibration).exactly_at(Places(named.lon, named.lat), measures)
    return list(at_stations(tested.name, hidden, "unnamed", at))


def in_words(predictions):
    found = score(predictions)
    return f"RMSE {found.rmse:.2f}, bias {found.bias:+.2f}, {found.coverage_90:.0%} inside"


def first_maps(name, events):
    measures, found = (PGA, psa(0.3), psa(1), psa(3)), []
    for one in events:
        found += predicted(one, (), one.usable_stations(SETTINGS), NO_TERMS, measures)
    print(f"\nThe first map of {len(events)} earthquakes {name}")
    for measure in measures:
        print(f"  {measure}: {in_words([one for one in found if one.measure == measure])}")


def poor_networks(events):
    found = defaultdict(list)
    for one in events:
        stations, event = one.usable_stations(SETTINGS), one.inputs.event
        at, rank = places_of(stations), np.arange(len(stations))
        km = great_circle_km(event.lon, event.lat, at.lon, at.lat)
        north_east = (at.lon > event.lon) & (at.lat > event.lat)
        networks = {
            "the nearest station": (rank < 1, rank >= 1),
            "the nearest two": (rank < 2, rank >= 2),
            "those to the north-east": (north_east, ~north_east),
            "those beyond 25 km, within 20 km": (km > 25, km < 20),
            "those beyond 60 km, within 25 km": (km > 60, km < 25),
        }
        for name, masks in networks.items():
            shown, hidden = (list(compress(stations, mask)) for mask in masks)
            if shown and hidden:
                found[name] += predicted(one, shown, hidden, SHIPPED, CALIBRATED_MEASURES)
    print("\nMaps from")
    for name, predictions in found.items():
        print(f"  {name}: {in_words(predictions)}")


def grounds(events):
    """The first map's scatter within an earthquake, at the stations on the ground model."""
    measures, rows = (PGA, psa(1), psa(3), psa(5), psa(10)), []
    kinds = {
        "uniform": ("uniform", False),
        "Vs30 alone": ("uniform", True),
        "terrain alone": ("terrain", False),
        "both": ("terrain", True),
    }
    for one in events:
        stations = [s for s in one.usable_stations(SETTINGS) if s.id in one.vs30]
        at = places_of(stations)
        stations = list(compress(stations, SHIPPED.terrain.at(at.lon, at.lat).is_known))
        at, vs30 = places_of(stations), np.array([one.vs30[s.id] for s in stations])
        for name, (ground, has_vs30) in kinds.items() if stations else ():
            settings = Settings(sites={"ground": ground})
            shaking = Map.fit(one.inputs.event, (), settings, calibration=NO_TERMS)
            found = shaking.exactly_at(Places(at.lon, at.lat, vs30 if has_vs30 else None), measures)
            for own in at_stations(one.name, stations, "model-only", found):
                rows.append((name, own.measure.name, one.name, own.residual))
    table = pd.DataFrame(rows, columns=["ground", "measure", "event", "residual"])
    within = table.groupby(["ground", "measure", "event"], sort=False).residual
    sums = pd.DataFrame({"squares": within.var(ddof=0) * within.size(), "free": within.size() - 1})
    sums = sums.groupby(["ground", "measure"], sort=False).sum()
    print("\n", np.sqrt(sums.squares / sums.free).round(2).unstack(sort=False))
    print(table[table.ground == "both"].measure.value_counts())


def amplification_grid(events):
    """Every fifth station is hidden in turn, and there are no station terms."""
    path = DATA / "swiss-amplification/RegionalAmpliProxy.csv"
    print("\nAt the stations on the Swiss amplification grid, with a grid_weight of")
    for weight in (0, 0.25, 0.5, 1):
        settings, found = Settings(sites={"map": path, "grid_weight": weight}), []
        for one in events:
            stations = sorted(one.usable_stations(settings), key=lambda station: station.id)
            site_map = one.fit((), settings, NO_TERMS).model.prior.site_model.site_map
            for fold in range(5):
                shown = [station for row, station in enumerate(stations) if row % 5 != fold]
                at = places_of(stations[fold::5])
                is_on = np.isfinite(site_map.at(at.lon, at.lat))
                if hidden := list(compress(stations[fold::5], is_on)):
                    found += predicted(one, shown, hidden, NO_TERMS, CALIBRATED_MEASURES, settings)
        print(f"  {weight}: {in_words(found)}")


def felt_reports_and_the_fault(events):
    """The error of the inferred ln(Rrup + 6 km), at places within 20 km of the published fault."""
    errors, count = defaultdict(list), 0
    for one in events:
        reports, event = one.inputs.felt_reports, one.inputs.event
        if not one.source(SETTINGS).outlines or len(reports) < 10:
            continue
        east, north = np.mgrid[-3:3:121j, -3:3:121j].reshape(2, -1)
        lon, lat = event.lon + east, event.lat + north
        true_km, count = one.source(SETTINGS).distances(lon, lat).rrup_km, count + 1
        is_near = true_km < 20
        for has_stations, has_reports in product((True, False), repeat=2):
            stations, felt = one.inputs.stations * has_stations, reports * has_reports
            source = Map.fit(event, stations, SETTINGS, felt_reports=felt).model.prior.source
            km = source.distances(lon[is_near], lat[is_near]).rrup_km
            missed = np.log((km + 6) / (true_km[is_near] + 6))
            errors[has_stations, has_reports].append(np.mean(missed**2))
    print(f"\nThe distance from the fault in {count} data sets, by (stations, felt reports)")
    print({given: f"{np.sqrt(np.mean(own)):.2f}" for given, own in errors.items()})


def main():
    swiss, italian, felt = map(loaded, ("swiss-events", "ita18/ita18_rotd50.csv", "felt-events"))
    for low, high in ((0, 5), (5, 5.5), (5.5, 9)):
        chosen = [one for one in italian if low <= one.inputs.event.magnitude < high]
        first_maps(f"of ITA18 from Mw {low} to under {high}", chosen)
    seen = seen_by(SHIPPED, felt)
    small = [one for one in felt if one.name not in seen and one.inputs.event.magnitude < 5]
    first_maps("of felt-events under M 5 that are in no calibration", small)
    poor_networks(swiss)
    grounds(italian)
    amplification_grid(swiss)
    felt_reports_and_the_fault([*loaded("damaging-events"), *loaded("large-events")])


if __name__ == "__main__":
    main()
