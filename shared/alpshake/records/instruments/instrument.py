"""From a channel's stated response to one that can be trusted, or the reason why not."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.instruments.decimation import with_checked_rates
from alpshake.records.instruments.metadata import Epoch
from alpshake.records.instruments.response import (
    Analogue,
    Complexes,
    Digital,
    Filter,
    Response,
    amplitude_at,
)
from alpshake.records.instruments.roots import check_passband, with_checked_roots
from alpshake.records.instruments.units import MotionUnit, motion_unit, same_unit
from alpshake.rejections import Rejected, RejectionKind

MIN_RATE_HZ = 10.0
_AGREEING_GAINS = 1.05
_TOLERABLE_GAINS = 1.25
# Counts per metre, m/s and m/s², from a 12-bit logger to a 32-bit one with a preamplifier.
_PLAUSIBLE_GAIN = {0: (1e4, 1e13), 1: (1e4, 1e12), 2: (30.0, 2e9)}
_ACCELEROMETER_GAIN_BELOW = 2e7
_BROADBAND_CODES = ("B", "H", "C", "F")  # flat to at least 10 s, by SEED's definition
_FLATNESS_HZ = np.array([0.05, 0.2, 1.0, 5.0])


@dataclass(frozen=True)
class Instrument:
    """Counts = gain × filters × ground motion of the given order, in metres and seconds."""

    order: int
    gain: float  # in the passband
    filters: tuple[Filter, ...] = ()
    scale: float = 1.0  # makes the filters' product 1 where the gain holds
    max_period_s: float = math.inf
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def is_accelerometer(self) -> bool:
        """Flat in acceleration, so that its gain alone converts the counts."""
        return self.order == 2 and not self.filters

    def counts_per_acceleration(self, frequency_hz: Floats) -> Complexes:
        response = np.full(frequency_hz.shape, self.gain * self.scale, dtype=complex)
        for _ in range(2 - self.order):
            response /= 2j * np.pi * frequency_hz
        for response_filter in self.filters:
            response *= response_filter.at(frequency_hz)
        return response


def instrument_of(
    epochs: Sequence[Epoch], rate_hz: float, siblings: Sequence[Epoch] = ()
) -> Instrument:
    """The instrument that all of a channel's valid epochs describe, for a record of that rate.

    `siblings` are the sensor's other components, which may settle a contradiction.
    """
    described = [e for e in epochs if e.response and (e.response.sensitivity or e.response.stages)]
    if not described:
        damage = next((f"its description is damaged ({e.damage})" for e in epochs if e.damage), "")
        raise Rejected(RejectionKind.NO_METADATA, f"{damage or 'the channel has no response'}")
    with np.errstate(all="ignore"):
        first, *others = (_instrument(epoch, rate_hz, siblings) for epoch in described)
        for other in others:
            ratio = other.counts_per_acceleration(_FLATNESS_HZ) / first.counts_per_acceleration(
                _FLATNESS_HZ
            )
            if not np.allclose(np.abs(ratio), 1, atol=_AGREEING_GAINS - 1):
                raise Rejected(
                    RejectionKind.EPOCHS, "two that cover the shaking give different responses"
                )
    return first


def _instrument(epoch: Epoch, rate_hz: float, siblings: Sequence[Epoch]) -> Instrument:
    assert epoch.response is not None
    response = epoch.response
    unit = _input_unit(response)
    fault = response.damage or _chain_fault(response)
    if fault:
        if not response.sensitivity:
            raise Rejected(RejectionKind.RESPONSE, f"{fault}, and no sensitivity is stated")
        sensor = tuple(s for s in response.stages[:1] if motion_unit(s.input_units))
        response = replace(response, stages=tuple(replace(s, gain=None) for s in sensor))
    notes: tuple[str, ...] = (f"{fault}: the overall sensitivity is used",) if fault else ()
    if rate_hz >= MIN_RATE_HZ:  # a slower channel has its own reason, and other passbands
        response, rate_notes = with_checked_rates(response, epoch.rate_hz, rate_hz)
        is_flat = unit.order == 2 and _is_flat(Instrument(2, 1.0, _shape(response)[0]))
        response, root_notes = with_checked_roots(response, epoch.code.channel, rate_hz, is_flat)
        check_passband(response, unit.order, epoch.code.channel, rate_hz)
        notes += rate_notes + root_notes
    gain, gain_notes = _gain(response, unit, _undisputed_gains(siblings, rate_hz))
    instrument = Instrument(unit.order, gain, *_shape(response), notes=notes + gain_notes)
    shape = np.abs(instrument.counts_per_acceleration(_FLATNESS_HZ))
    if not (np.isfinite(shape).all() and shape.all()):
        raise Rejected(RejectionKind.RESPONSE, "it is zero or infinite inside the band")
    _check_kind(epoch, instrument)
    is_already_in_units = math.isclose(gain * unit.metres, 1)
    if gain > _PLAUSIBLE_GAIN[unit.order][1] and not is_already_in_units:
        raise Rejected(RejectionKind.GAIN, f"no instrument has {gain:.3g} counts per SI unit")
    if _is_flat(instrument):
        flat = gain if _within(gain, shape[2], _AGREEING_GAINS) else float(shape[2])
        return Instrument(2, flat, notes=instrument.notes)
    if all(isinstance(f, Digital) for f in instrument.filters) and unit.order < 2:
        return _assumed_flat(epoch, instrument)
    return instrument


def _is_flat(instrument: Instrument) -> bool:
    shape = np.abs(instrument.counts_per_acceleration(_FLATNESS_HZ))
    return bool(shape.max() < 1.1 * shape.min())


def _input_unit(response: Response) -> MotionUnit:
    first = next((stage.input_units for stage in response.stages if stage.input_units), "")
    written = response.input_units or first
    unit, sensor = motion_unit(written), motion_unit(first)
    if unit is None:
        raise Rejected(
            RejectionKind.UNITS, f"{written[:30]!r} is not a known unit of ground motion"
        )
    if sensor and sensor.order != unit.order:
        raise Rejected(
            RejectionKind.UNITS, f"the sensitivity is per {written}, but the sensor takes {first}"
        )
    return unit


def _chain_fault(response: Response) -> str:
    named = [stage for stage in response.stages if stage.input_units and stage.output_units]
    if named and motion_unit(named[0].input_units) is None:
        return f"the first stage takes {named[0].input_units[:30]}"
    for one, following in pairwise(named):
        # A digitiser may be a bare gain, which names no units.
        digitised = same_unit(one.output_units, "V") and same_unit(following.input_units, "count")
        if digitised and len(named) < len(response.stages):
            continue
        if not same_unit(one.output_units, following.input_units):
            units = f"{one.output_units[:30]}, then {following.input_units[:30]}"
            return f"the stages' units do not chain ({units})"
    return ""


def _reference_hz(response: Response) -> float:
    stated = response.sensitivity_hz if response.sensitivity else response.stages[0].gain_hz
    return stated if stated > 0 else 1.0


def _shape(response: Response) -> tuple[tuple[Filter, ...], float]:
    """The filters, and the factor that makes them 1 at the sensitivity's frequency."""
    filters = tuple(stage.filter for stage in response.stages if stage.filter)
    level = 1.0
    for response_filter in filters:
        if isinstance(response_filter, Digital) and response_filter.is_finite:
            level *= abs(sum(response_filter.numerator))  # that frequency may be in its stopband
        else:
            level *= amplitude_at(response_filter, _reference_hz(response))
    return filters, 1 / level if level else math.inf


def _stage_products(response: Response, unit: MotionUnit) -> tuple[float, ...]:
    """The gain that the stages give: with each filter normalised anew, and as written."""
    gains = [stage.gain for stage in response.stages]
    if not gains or not all(gains):
        return ()
    sensor = motion_unit(response.stages[0].input_units) or unit
    anew = written = abs(math.prod(gain for gain in gains if gain)) / sensor.metres
    for stage in response.stages:
        if isinstance(stage.filter, Analogue):
            level = amplitude_at(stage.filter, _reference_hz(response))
            at_gain = amplitude_at(stage.filter, stage.gain_hz)
            anew *= level / at_gain if 0 < at_gain < math.inf else 1.0
            written *= level
    return tuple(gain for gain in (anew, written) if 0 < gain < math.inf)


def _gain(
    response: Response, unit: MotionUnit, sibling_gains: Iterable[float]
) -> tuple[float, tuple[str, ...]]:
    """The overall sensitivity and the stages say the same thing twice; either may be wrong."""
    stated, products = abs(response.sensitivity or 0) / unit.metres, _stage_products(response, unit)
    lowest, highest = _PLAUSIBLE_GAIN[unit.order]
    if not stated and not products:
        raise Rejected(RejectionKind.NO_METADATA, "the response has no gain")
    if not stated or not products or any(_within(stated, p, _AGREEING_GAINS) for p in products):
        return stated or products[0], ()
    mismatch = f"the stage gains multiply to {products[0] / stated:.6g} times the sensitivity"
    choices = {"the sensitivity": stated, "their product": products[0]}
    if _within(stated, products[0], _TOLERABLE_GAINS):
        del choices["their product"]
    choices = {name: gain for name, gain in choices.items() if lowest <= gain <= highest}
    if len(choices) == 2:
        known = list(sibling_gains)
        choices = {n: g for n, g in choices.items() if any(_within(g, k, 1.1) for k in known)}
    if len(choices) != 1:
        raise Rejected(RejectionKind.GAIN, f"{mismatch}, and nothing shows which is right")
    name, gain = choices.popitem()
    return gain, (f"gain mismatch: {mismatch}; {name} is used",)


def _undisputed_gains(siblings: Sequence[Epoch], rate_hz: float) -> Iterator[float]:
    for sibling in siblings:
        try:
            instrument = instrument_of([sibling], rate_hz)
        except Rejected:
            continue
        if not instrument.notes:
            yield instrument.gain


def _check_kind(epoch: Epoch, instrument: Instrument) -> None:
    """Units come from the response, unless its code, its gain and its shape all deny them."""
    sensor = next((f for f in instrument.filters if isinstance(f, Analogue)), None)
    has_corner = sensor is not None and sum(abs(zero) < 1e-6 for zero in sensor.zeros) >= 2
    coded_as = epoch.code.channel[1:2]
    low_gain = instrument.gain < _ACCELEROMETER_GAIN_BELOW
    flat_to_dc = sensor is None or all(abs(zero) > 1e-6 for zero in sensor.zeros)
    if instrument.order < 2 and coded_as in ("N", "G") and low_gain and flat_to_dc:
        raise Rejected(
            RejectionKind.UNITS, "code, gain and shape are an accelerometer's, but not the units"
        )
    if instrument.order == 2 and coded_as == "H" and not low_gain and has_corner:
        raise Rejected(
            RejectionKind.UNITS, "code, gain and shape are a seismometer's, but not the units"
        )


def _assumed_flat(epoch: Epoch, instrument: Instrument) -> Instrument:
    if not epoch.code.channel.startswith(_BROADBAND_CODES):
        raise Rejected(
            RejectionKind.RESPONSE, "a short-period seismometer needs its poles and zeros"
        )
    note = "no poles and zeros: the response is taken as flat up to 10 s"
    return replace(instrument, max_period_s=10.0, notes=(*instrument.notes, note))


def _within(one: float, other: float, factor: float) -> bool:
    return 1 / factor <= one / other <= factor
