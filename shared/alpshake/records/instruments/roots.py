"""Poles and zeros, checked against their own normalisation factor and against physics."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.instruments.response import Analogue, Response, Stage, amplitude_at
from alpshake.records.instruments.units import motion_unit
from alpshake.rejections import Rejected, RejectionKind

_TWO_PI = 2 * math.pi
_ROUNDING = 1e-5
_EXACT = 0.02  # misfit of a factor that confirms a correction
_ROUGH = 0.15  # misfit of a factor that was computed for a sensor's nominal roots
# A lost root moves the amplitude by its own size. Below this size, in rad/s, it would also
# have left a slope in mid-band; above, it may have been the sensor's high corner.
_SMALLEST_HIDDEN_ROOT = 25.0
_FAR_ROOT_RAD_S = _TWO_PI * 1000
_PAIR_TOLERANCE = 0.02
_ORIGIN_RAD_S = 1e-3
_HIGHEST_LOW_CORNER_RAD_S = _TWO_PI * 6
_LONGEST_CORNER_S = 500.0  # the broadest seismometers reach 360 s
_PASSBANDS_HZ = np.outer([0.5, 1, 2, 3, 5, 10, 20], [1, 1.4, 2, 3])
_MID_BAND_HZ = np.array([2.0, 4.0, 8.0])
_FLAT = 1.25


def with_checked_roots(
    response: Response, channel: str, rate_hz: float, is_flat: bool
) -> tuple[Response, tuple[str, ...]]:
    """The response with what can be corrected, and notes on that.

    `is_flat` says that the roots shape nothing in the band, as in most accelerometers.
    """
    stages, notes = [], []
    for stage in response.stages:
        if isinstance(roots := stage.filter, Analogue):
            stated_hz = stage.gain_hz if roots.normalised_hz is None else roots.normalised_hz
            try:
                roots, sign_note = _stable(roots)
                roots, pair_note = _in_pairs(roots, stated_hz)
                roots, unit_note = _in_true_unit(roots, stated_hz, channel, rate_hz)
                factor_note = _factor_note(roots, stated_hz, stage, response.sensitivity_hz)
                notes += [sign_note, pair_note, unit_note, factor_note]
                stage = replace(stage, filter=roots)
            except Rejected as rejected:
                if not is_flat:
                    raise
                notes.append(f"{rejected.rejection.detail}; the response is taken as flat")
        stages.append(stage)
    return replace(response, stages=tuple(stages)), tuple(filter(None, notes))


def _misfit(roots: Analogue, frequency_hz: float) -> float:
    level = amplitude_at(roots, frequency_hz)
    return abs(math.log(level)) if 0 < level < math.inf else math.inf


def _stable(roots: Analogue) -> tuple[Analogue, str]:
    """Mirroring keeps the amplitude. If no root is stable, the zeros share the wrong sign."""

    def mirrored(group: Sequence[complex]) -> tuple[complex, ...]:
        return tuple(complex(-abs(root.real), root.imag) for root in group)

    if any(pole.real == 0 and pole.imag for pole in roots.poles):
        raise Rejected(RejectionKind.RESPONSE, "a pole has no damping")
    if all(pole.real <= 0 for pole in roots.poles):
        return roots, ""
    all_reversed = all(root.real >= 0 for root in roots.poles + roots.zeros)
    zeros = mirrored(roots.zeros) if all_reversed else roots.zeros
    stable = replace(roots, zeros=zeros, poles=mirrored(roots.poles))
    return stable, "unstable poles: the sign of their real part is reversed"


def _in_pairs(roots: Analogue, stated_hz: float) -> tuple[Analogue, str]:
    if not (lone := _unpaired(roots.zeros) + _unpaired(roots.poles)):
        return roots, ""
    fault = f"the root {lone[0] / roots.unit_rad_s:.4g} has no conjugate"
    paired = replace(roots, zeros=_paired(roots.zeros), poles=_paired(roots.poles))
    if _misfit(paired, stated_hz) > _EXACT:
        raise Rejected(RejectionKind.RESPONSE, fault)
    return paired, f"{fault}: it is given one, which fits the normalisation factor"


def _in_true_unit(
    roots: Analogue, stated_hz: float, channel: str, rate_hz: float
) -> tuple[Analogue, str]:
    """Roots in Hz that are labelled rad/s, or the reverse, if the factor shows it.

    Inside the passband the same numbers fit nearly as well in either unit, so unless physics
    speaks against the label, only a far better fit counts.
    """
    misfit, step = _misfit(roots, stated_hz), _to_other_unit(roots)
    if misfit < _ROUNDING or _is_unfilled(roots):
        return roots, ""
    other = roots.rescaled(step)
    label, unit = ("rad/s", "Hz") if step > 1 else ("Hz", "rad/s")
    note = f"the poles and zeros are labelled {label}, but their normalisation shows {unit}"
    converted = replace(other, normalisation=roots.normalisation)  # the factor alone was right
    if misfit > _ROUGH and _misfit(converted, stated_hz) < _EXACT:
        return converted, note
    is_narrow = step < 1 and channel.startswith(("B", "H")) and 0 < _corner_s(roots) < 10
    margin = 2 if is_narrow or _too_slow(roots, rate_hz) else 10 if misfit > _EXACT else 1000
    # A factor for the middle of the passband fits ever better as the corners move away.
    limit = min(_EXACT, misfit / margin, _misfit(other.rescaled(step), stated_hz))
    return (other, note) if _misfit(other, stated_hz) < limit else (roots, "")


def _factor_note(roots: Analogue, stated_hz: float, stage: Stage, sensitivity_hz: float) -> str:
    """A factor that does not give 1 is wrong itself, or roots have been lost."""
    if min(_misfit(roots, hz) for hz in (stated_hz, stage.gain_hz, sensitivity_hz)) <= _ROUGH:
        return ""
    level, step = amplitude_at(roots, stated_hz), _to_other_unit(roots)
    fault = f"the normalisation factor gives {level:.3g} at {stated_hz:g} Hz, not 1"
    other = roots.rescaled(step)
    if _is_unfilled(roots) and step < 1 and _misfit(other, stated_hz) < _ROUGH:
        raise Rejected(RejectionKind.RESPONSE, f"{fault}; are the poles and zeros in rad/s?")
    is_sensor_of_gain_one = stage.gain == 1 and motion_unit(stage.input_units) is not None
    is_explained = (
        _is_unfilled(roots)
        or _misfit(replace(roots, normalisation=other.normalisation), stated_hz) < _EXACT
        or math.isclose(level, abs(stage.gain or 0), rel_tol=_EXACT)
        or (is_sensor_of_gain_one and level > 1)  # the factor holds the gain
    )
    unit = motion_unit(stage.input_units)
    middle = np.abs(roots.at(_MID_BAND_HZ)) / (_MID_BAND_HZ if unit and not unit.order else 1)
    is_small = _misfit(roots, stated_hz) < math.log(_SMALLEST_HIDDEN_ROOT)
    if not is_explained and not (is_small and _spread(middle) < 1 + _ROUGH):
        raise Rejected(RejectionKind.RESPONSE, f"{fault}; poles or zeros are missing")
    return f"{fault}: the poles and zeros are normalised anew"


def _to_other_unit(roots: Analogue) -> float:
    return _TWO_PI if roots.unit_rad_s == 1 else 1 / _TWO_PI


def _is_unfilled(roots: Analogue) -> bool:
    """Whether the factor is the default of 1."""
    return math.isclose(abs(roots.rescaled(1 / roots.unit_rad_s).normalisation), 1)


def _same(one: complex, other: complex) -> bool:
    return abs(one - other) <= _PAIR_TOLERANCE * abs(one)


def _unpaired(roots: Sequence[complex]) -> list[complex]:
    lone: list[complex] = []
    for root in roots:
        if partners := [other for other in lone if _same(other, root.conjugate())]:
            lone.remove(partners[0])
        elif not _same(root, root.conjugate()) and abs(root) < _FAR_ROOT_RAD_S:
            lone.append(root)
    return lone


def _paired(roots: Sequence[complex]) -> tuple[complex, ...]:
    """A root written twice stands for its pair. A single one has lost its partner."""
    paired, lone = list(roots), _unpaired(roots)
    while lone:
        root = lone.pop()
        if twins := [other for other in lone if _same(other, root)]:
            lone.remove(twins[0])
            paired.remove(twins[0])
        paired.append(root.conjugate())
    return tuple(paired)


def _spread(amplitude: Floats) -> float:
    return float(amplitude.max() / amplitude.min())


def check_passband(response: Response, order: int, channel: str, rate_hz: float) -> None:
    """A sensor is flat in velocity or acceleration somewhere, whatever its factor says."""
    stages = [stage.filter for stage in response.stages if isinstance(stage.filter, Analogue)]
    if not stages:
        return
    whole = Analogue(
        tuple(zero for stage in stages for zero in stage.zeros),
        tuple(pole for stage in stages for pole in stage.poles),
    )

    def amplitude(frequency_hz: Floats, of_order: int) -> Floats:
        return np.abs(whole.at(frequency_hz)) * frequency_hz ** (order - of_order)

    orders = {order or 1, 2 if channel[1:2] in ("N", "G") else 1}
    if channel[1:2] == "L" and not order:  # low gain, of either kind
        orders.add(2)
    flat = {o for o in orders if any(_spread(amplitude(hz, o)) < _FLAT for hz in _PASSBANDS_HZ)}
    counted = f"{len(whole.poles)} poles and {len(whole.zeros)} zeros"
    if not flat:
        raise Rejected(
            RejectionKind.RESPONSE, f"{counted} leave no flat passband; some are missing or wrong"
        )
    if 2 in flat:
        return
    has_low_poles = any(abs(pole) < _HIGHEST_LOW_CORNER_RAD_S for pole in whole.poles)
    if has_low_poles and sum(abs(zero) < _ORIGIN_RAD_S for zero in whole.zeros) + order < 2:
        raise Rejected(
            RejectionKind.RESPONSE, f"{counted} are no seismometer's; zeros at 0 are missing"
        )
    if fault := _too_slow(whole, rate_hz, order):
        raise Rejected(RejectionKind.RESPONSE, f"{fault}; are the poles and zeros in Hz?")


def _corner_s(roots: Analogue) -> float:
    """The period of a seismometer's pair of low poles; zero if it has none."""
    lowest = min((pole for pole in roots.poles if pole.imag), key=abs, default=math.inf)
    return _TWO_PI / abs(lowest) if abs(lowest) < _HIGHEST_LOW_CORNER_RAD_S else 0.0


def _too_slow(roots: Analogue, rate_hz: float, order: int = 1) -> str:
    if (corner_s := _corner_s(roots)) > _LONGEST_CORNER_S:
        return f"no sensor has its corner at {corner_s:.0f} s"
    passband, top = (amplitude_at(roots, hz) * hz ** (order - 1) for hz in (2.0, 15.0))
    if rate_hz >= 80 and top < passband / 2.5:
        return f"it closes below 15 Hz, in a stream of {rate_hz:g} Hz"
    return ""
