"""What a second run into a folder takes from the first, when a data centre fails it."""

from pathlib import Path

from pydantic import ValidationError

from alpshake.errors import InputError
from alpshake.intake.inputs import EventInputs
from alpshake.maps.carrying import Earlier, Occasion, carried_over, shortfall
from alpshake.observations import StationObservation
from alpshake.products.folder import earlier_products
from alpshake.products.published import PublishedMap
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.source.magnitude import moment_magnitude


def with_earlier_observations(
    folder: Path, inputs: EventInputs, settings: Settings
) -> list[StationObservation]:
    """The stations of `inputs`; where fetching gave less, those of this earthquake in `folder`.

    Records that were read from files are never carried over: the user chooses those.
    """
    stations = {station.id: station for station in inputs.stations}
    event = inputs.event
    for earlier in _fetched_before(folder, inputs) if inputs.asked_services else ():
        old = earlier.observation
        if new := stations.get(old.id):
            cause = shortfall(new, old) if new.basis == "records" else NOT_REJECTED
        else:
            cause = (
                Rejection(RejectionKind.NO_DATA, "no data centre listed it")
                if inputs.centre_notices
                else NOT_REJECTED
            )
        if cause:
            now = Occasion(event.time, moment_magnitude(event, settings).mw, settings)
            stations[old.id] = carried_over(earlier, cause, now)
    return list(stations.values())


def _fetched_before(folder: Path, inputs: EventInputs) -> list[Earlier]:
    if not {"info.json", "stations.json"} <= earlier_products(folder):
        return []
    try:
        published = PublishedMap.from_folder(folder)
        before, stations = published.info.event, published.stations
    except (InputError, ValidationError):
        return []
    same_id = before.safe_id == inputs.event.safe_id  # an aftershock may be as close in time
    if not same_id or before.kind != inputs.event.kind:
        return []
    return [
        Earlier(observation=one.observation, origin_time=before.time)
        for one in stations
        if one.observation.basis == "records" and one.observation.provider
    ]
