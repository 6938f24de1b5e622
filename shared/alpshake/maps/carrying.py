"""An observation stays until a better one replaces it, though its records can no longer be had."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from alpshake.event import UtcTime
from alpshake.maps.stations import is_short_filtered
from alpshake.measures import BETWEEN_PERIODS_S, PGD, Measure, psa
from alpshake.notices import Notice, NoticeKind
from alpshake.observations import ChannelObservation, StationObservation, sensor_name
from alpshake.rejections import (
    CURED_BY_LATER_DATA,
    FAILED_REQUESTS,
    NOT_REJECTED,
    Rejection,
    RejectionKind,
)
from alpshake.settings import Settings
from alpshake.values import Value

_NOTE = "carried over from earlier processing: "
# These reasons say that something did not arrive, and nothing of the record's quality.
_ABSENT = FAILED_REQUESTS | {
    RejectionKind.NO_DATA,
    RejectionKind.NO_RESPONSE,
    RejectionKind.NO_METADATA,
    RejectionKind.UNREADABLE,
    RejectionKind.PROCESSING_FAILED,
}
_INCOMPLETE = _ABSENT | CURED_BY_LATER_DATA
# These faults may have set in after a provisional look, which found the record sound until then.
_LATER_FAULTS = {
    RejectionKind.CLIPPED,
    RejectionKind.MAY_BE_CLIPPED,
    RejectionKind.DEAD,
    RejectionKind.NOISE,  # as from a tilt
    RejectionKind.SPIKE,
    RejectionKind.IMPLAUSIBLE,
    RejectionKind.SECOND_EARTHQUAKE,
}
_SAME_SHAKING_S = 60.0  # a record's window has this much to spare at each end
_UNFILTERED_SHARE = 0.8  # of a corner period, below which the filter does not show
_NAMES_SHOWN = 20


class Earlier(Value):
    """An observation as it was made, and for which origin. It is a stored format."""

    observation: StationObservation
    origin_time: UtcTime


@dataclass(frozen=True)
class Occasion:
    """What the records are processed for now."""

    origin_time: UtcTime
    mw: float
    settings: Settings


def shortfall(
    new: StationObservation, old: StationObservation, *, same_records: bool = False
) -> Rejection:
    """What `new` lacked that `old` was made from; empty if it is as good, or a verdict on it."""
    # Without the shaking that was seen before, any other burst looks like a clock's error.
    lacking = _ABSENT if same_records else _INCOMPLETE | {RejectionKind.CLOCK}
    if old.reason:  # a fault that was found, such as clipping, outlasts an empty reply too
        is_finding = old.reason.kind not in (*_INCOMPLETE, RejectionKind.EXCLUDED)
        return new.reason if is_finding and new.reason.kind in _ABSENT else NOT_REJECTED
    if old.provisional and not new.provisional:
        lacking |= _LATER_FAULTS
    if not new.channels:
        return new.reason
    held = old if new.highpass_s == old.highpass_s else _without_filtered_periods(old)
    lost = held.values.keys() - new.values.keys()
    has_fewer = new.horizontals < len(_horizontals(old))
    is_second_best = new.sensor != old.sensor and new.sensor in _sound_sensors(old)
    if new.reason or lost or has_fewer or (is_second_best and not old.provisional):
        reasons = {(channel.location, channel.channel): channel.reason for channel in new.channels}
        for used in _horizontals(old):
            missing = Rejection(RejectionKind.NO_DATA, f"{used.channel} is missing")
            reason = reasons.get((used.location, used.channel), missing)
            if reason.kind in lacking:
                return reason
    faultless = (c for c in new.sensor_channels if c.reason.kind in (None, RejectionKind.NOISE))
    too_short = {name for one in faultless if one.horizontal for name in one.too_short}
    too_short -= {psa(period_s).name for period_s in BETWEEN_PERIODS_S}
    if new.provisional or not old.provisional or new.values.keys() - old.values.keys():
        too_short &= lost  # else the record has got no further than the look had
    if too_short and not same_records:
        names = ", ".join(sorted(too_short))
        return Rejection(RejectionKind.TRUNCATED, f"the record is too short for {names}")
    return NOT_REJECTED


def topped_up(earlier: Earlier, new: StationObservation) -> Earlier:
    """A provisional observation takes the larger peaks and longer periods of a record in part."""
    old = earlier.observation
    if not old.provisional or old.reason or new.reason or new.highpass_s != old.highpass_s:
        return earlier
    values = new.values | {k: max(v, new.values.get(k, 0)) for k, v in old.values.items()}
    changes = {
        "values": values,
        "unusable": {name: value for name, value in old.unusable.items() if name not in values},
        "horizontals": min(old.horizontals, new.horizontals),
    }
    return earlier.model_copy(update={"observation": old.model_copy(update=changes)})


def is_excluded_since(old: StationObservation, settings: Settings) -> bool:
    """Whether an exclusion, which may end, takes away a component that `old` was made from."""
    return not old.reason and any(_exclusion(one, settings) for one in _horizontals(old))


def carried_over(earlier: Earlier, cause: Rejection, now: Occasion) -> StationObservation:
    """The earlier observation, less what does not hold for the origin and exclusions of now."""
    station = _without_excluded(earlier.observation, now.settings)
    shift_s = abs((now.origin_time - earlier.origin_time).total_seconds())
    if shift_s > _SAME_SHAKING_S:
        moved = f"its earlier observation is of an origin {shift_s:.0f} s from this one"
        return _rejected(station, cause.adding(f"; {moved}"))
    options = now.settings.records
    if options.highpass == "magnitude" and now.mw >= options.long_filter_from_mw:
        station = _without_filtered_periods(station)
    return noted(station, cause)


def noted(station: StationObservation, cause: Rejection) -> StationObservation:
    others = station.notes[1:] if station.carried_over else station.notes
    return station.model_copy(update={"notes": (_NOTE + cause, *others), "carried_over": True})


def carried_notices(used: Sequence[StationObservation]) -> Iterator[Notice]:
    if names := sorted(one.id for one in used if one.carried_over):
        few, many = NoticeKind.CARRIED_OVER, NoticeKind.MANY_CARRIED_OVER
        yield Notice.naming(names, few, many, _NAMES_SHOWN)


def _horizontals(station: StationObservation) -> list[ChannelObservation]:
    return [one for one in station.sensor_channels if one.horizontal and not one.reason]


def _sound_sensors(station: StationObservation) -> set[str]:
    return {sensor_name(one.location, one.channel) for one in station.channels if not one.reason}


def _exclusion(channel: ChannelObservation, settings: Settings) -> Rejection:
    code = f"{channel.network}.{channel.station}.{channel.location}.{channel.channel}"
    pattern = settings.stations.excluding_pattern(code)
    return Rejection(RejectionKind.EXCLUDED, f"matches {pattern}") if pattern else NOT_REJECTED


def _without_excluded(station: StationObservation, settings: Settings) -> StationObservation:
    if not is_excluded_since(station, settings):
        return station
    reasons = [_exclusion(one, settings) for one in _horizontals(station)]
    channels = tuple(
        one.model_copy(update={"reason": _exclusion(one, settings) or one.reason})
        for one in station.channels
    )
    station = station.model_copy(update={"channels": channels})
    if all(reasons):
        return _rejected(station, reasons[0])
    lone = _horizontals(station)[0]
    values = {name: value for name, value in lone.values.items() if name not in lone.unusable}
    return station.model_copy(
        update={
            "values": values,
            "unusable": {name: value for name, value in lone.values.items() if name not in values},
            "noise": lone.noise,
            "unchecked": lone.unchecked,
            "horizontals": 1,
        }
    )


def _without_filtered_periods(station: StationObservation) -> StationObservation:
    """A small earthquake's filter took out the long periods, which a large one is rich in."""
    if station.highpass_s is None or not is_short_filtered(station):
        return station
    longest_s = _UNFILTERED_SHARE * station.highpass_s
    filtered = {
        name: value
        for name, value in station.values.items()
        if name == PGD.name or (name.startswith("psa") and Measure.parse(name).period_s > longest_s)
    }
    values = {name: value for name, value in station.values.items() if name not in filtered}
    return station.model_copy(update={"values": values, "unusable": station.unusable | filtered})


def _rejected(station: StationObservation, reason: Rejection) -> StationObservation:
    unusable = station.unusable | station.values
    return station.model_copy(update={"reason": reason, "values": {}, "unusable": unusable})
