"""From raw counts to one observation a station, or the reason why there is none."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.measures import MAP_PERIODS_S, MAX_PERIOD_S, MIN_PERIOD_S
from alpshake.observations import ChannelObservation, StationObservation
from alpshake.records.checks.clock import with_clock_named
from alpshake.records.gathering import FileOrBytes, StationData, Waveform, gather
from alpshake.records.instruments.metadata import ChannelCode
from alpshake.records.instruments.orientation import is_horizontal
from alpshake.records.motion.integration import integral
from alpshake.records.motion.oscillator import psa
from alpshake.records.motion.plan import Combination, Plan
from alpshake.records.motion.settling import up_to_the_present
from alpshake.records.reporting import report_station
from alpshake.records.sensors.agreement import compare_components, compare_sensors, spread_clipping
from alpshake.records.sensors.channel import prepare_channel
from alpshake.records.sensors.saturation import compare_peaks
from alpshake.records.sensors.sensor import Sensor
from alpshake.records.sensors.spectra import measure_sensor
from alpshake.records.traces.neighbours import Apart, Quake
from alpshake.records.traces.picking import pick_window
from alpshake.records.traces.segments import Segment
from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.source.magnitude import moment_magnitude

_MAX_PERIODS = 1000

_log = logging.getLogger(__name__)


def observe_stations(
    waveforms: Sequence[Waveform],
    inventories: Sequence[FileOrBytes],
    event: Event | None,
    settings: Settings,
    *,
    mw: float | None = None,
    periods_s: Sequence[float] = MAP_PERIODS_S,
    damping: float = 0.05,
    combination: Combination | None = None,
    neighbours: Sequence[Quake] = (),
    provisional: bool = False,
    progress: Callable[[int, int], None] | None = None,
    warn: Callable[[str], None] | None = None,
) -> list[StationObservation]:
    """Process every station in the waveforms, in the order of their codes.

    Sources are files, their content or obspy's traces.
    `mw` replaces the event's magnitude; with no event, each
    station's strongest shaking is taken. `periods_s` adds to the maps' periods. With a
    `combination`, a station's channels are its sensors, each with its horizontals combined.
    `neighbours` are the other earthquakes of a sequence. `provisional` records may end while the
    ground still shakes, and give only the measures that have settled.
    """
    if mw is None:
        if event is None:
            raise InputError("the filter depends on the magnitude: give an event or a magnitude")
        mw = moment_magnitude(event, settings).mw
    _check_request(mw, periods_s, damping)
    plan = Plan(
        event, mw, settings, tuple(periods_s), damping, combination, tuple(neighbours), provisional
    )
    stations = gather(waveforms, inventories, plan, warn or _log.warning)
    observations = []
    for key in sorted(stations):
        observations.append(_observe_or_explain(stations[key], plan))
        if progress:
            progress(len(observations), len(stations))
    return observations


def warm_up() -> None:
    """Load the compiled kernels and the decoder before the earthquake."""
    import pymseed  # noqa: F401

    psa(integral(np.zeros(8), 100.0), 0.01, [1.0])


def _check_request(mw: float, periods_s: Sequence[float], damping: float) -> None:
    if not -2 <= mw <= 10:
        raise InputError(f"magnitude {mw:g}: it must be from -2 to 10")
    if len(periods_s) > _MAX_PERIODS:
        raise InputError(f"more than the limit of {_MAX_PERIODS} periods")
    for period_s in periods_s:
        if not MIN_PERIOD_S <= period_s <= MAX_PERIOD_S:
            raise InputError(
                f"period {period_s:g}: periods run from {MIN_PERIOD_S} to {MAX_PERIOD_S:g} s"
            )
    if not 0 <= damping < 1:
        raise InputError(f"damping of {damping:.0%}: it must be from 0 to below 100%")


def _observe_or_explain(data: StationData, plan: Plan) -> StationObservation:
    if not data.metadata:
        return _unprocessed(
            data, Rejection(RejectionKind.NO_METADATA, "the station is in no inventory")
        )
    try:
        with np.errstate(all="ignore"):  # absurd metadata overflow; results are checked instead
            return _observe(data, plan)
    except Exception as error:  # one station must never cost the map the others
        _log.exception("processing %s failed", data.segments[0].code)
        return _unprocessed(data, Rejection(RejectionKind.PROCESSING_FAILED, type(error).__name__))


def _observe(data: StationData, plan: Plan) -> StationObservation:
    apart = data.apart or Apart(pick_window(data.segments, plan.mw, plan.options))
    window = apart.window
    by_code: dict[ChannelCode, list[Segment]] = defaultdict(list)
    for segment in data.segments:
        by_code[segment.code].append(segment)
    metadata = [*data.metadata, *(segment.header for segment in data.segments if segment.header)]
    by_name: dict[str, Sensor] = {}
    for code in sorted(by_code):
        sensor = by_name.setdefault(code.sensor, Sensor(code.sensor, []))
        own = up_to_the_present(window, by_code[code]) if plan.provisional else window
        channel = prepare_channel(by_code[code], metadata, own, plan)
        channel.notes += apart.notes
        if apart.fault and channel.reason.kind is not RejectionKind.EXCLUDED:
            channel.reason = apart.fault
        sensor.channels.append(channel)
    sensors = list(by_name.values())
    compare_peaks(sensors)
    spread_clipping(sensors)
    for sensor in sensors:
        measure_sensor(sensor.channels, plan)
        compare_components(sensor)
    compare_sensors(sensors)
    is_alone = plan.event and not (apart.fault or apart.notes or plan.provisional)
    for channel in (c for sensor in sensors for c in sensor.channels if is_alone):
        channel.reason = with_clock_named(channel.reason, by_code[channel.code], window)
    origin = plan.event.time if plan.event else window.p_arrival
    return report_station(data.metadata[0], sensors, origin.timestamp(), plan)


def _unprocessed(data: StationData, reason: Rejection) -> StationObservation:
    codes = sorted({segment.code for segment in data.segments})
    site = data.metadata[0] if data.metadata else None
    return StationObservation(
        network=codes[0].network,
        station=codes[0].station,
        lon=site.lon if site else None,
        lat=site.lat if site else None,
        reason=reason,
        horizontals=0,
        channels=tuple(
            ChannelObservation(**c._asdict(), horizontal=is_horizontal(c, None), reason=reason)
            for c in codes
        ),
    )
