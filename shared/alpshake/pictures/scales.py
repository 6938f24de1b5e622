"""Colour scales, which pictures and the dashboard share, and the axes of charts."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats, Floats32
from alpshake.intensity import IntensityRelation
from alpshake.measures import INTENSITY, INTENSITY_RANGE, NUMERALS, Measure
from alpshake.pictures.wording import amount, measure_title
from alpshake.products.colours import INTENSITY_COLOURS
from alpshake.translatable import _
from alpshake.values import Value

Colour = tuple[int, int, int]

# Lightness falls steadily along both ramps, so they keep their order for colour-blind readers
# and in grey print.
AMPLITUDE_RAMP = (
    (255, 253, 235),
    (254, 228, 164),
    (252, 184, 122),
    (243, 131, 105),
    (212, 82, 116),
    (154, 52, 130),
    (88, 30, 118),
)
SIGMA_RAMP = ((255, 255, 252), (232, 238, 196), (176, 200, 146), (112, 146, 116), (66, 88, 84))
_DIVERGING_RAMP = (
    (69, 117, 180),
    (171, 205, 227),
    (250, 248, 235),
    (246, 183, 120),
    (190, 60, 45),
)

# From one stop to the next. The least keeps rounding from looking like a change.
_CHANGE_FACTORS, _CHANGE_DEGREES = (1.1, 1.25, 1.5, 2, 3), (0.1, 0.25, 0.5, 1, 2)
_DEEPEST_SHADOW = 0.3
_MAX_AMPLITUDE_STOPS = 10  # three decades
_MIN_AMPLITUDE_STOPS = 4
_MOST_AXIS_TICKS = 9


class Scale(Value):
    """Colours at stops, which a legend spaces evenly. Values beyond the ends take their colour."""

    title: str
    unit: str
    logarithmic: bool
    stops: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[Colour, ...]
    isolines: tuple[float, ...]

    def position(self, values: npt.ArrayLike) -> Floats:
        """Where values lie along the legend, from 0 to 1."""
        spread = np.log if self.logarithmic else np.asarray
        along = np.linspace(0, 1, len(self.stops))
        return np.asarray(np.interp(spread(values), spread(self.stops), along), dtype=float)

    def colour_at(self, position: npt.ArrayLike) -> npt.NDArray[np.uint8]:
        """Red, green and blue along a new last axis."""
        return _blend(self.colours, position)


def median_scale(
    measure: Measure, least: float, greatest: float, relation: IntensityRelation | None = None
) -> Scale:
    """Intensity's fixed scale, or steps of 1, 2, 5 that end just above the greatest value."""
    if measure == INTENSITY:
        return Scale(
            title=measure_title(measure, relation),
            unit="",
            logarithmic=False,
            stops=tuple(range(1, 11)),
            labels=NUMERALS[: INTENSITY_RANGE[1]],
            colours=INTENSITY_COLOURS,
            isolines=tuple(degree + 0.5 for degree in range(1, 10)),
        )
    top = math.floor(math.log10(greatest))
    steps = [float(f"{m}e{e}") for e in range(top - 4, top + 2) for m in (1, 2, 5)]
    last = next(i for i, step in enumerate(steps) if step >= greatest)
    wanted = 2 + sum(step > least for step in steps[:last])
    count = min(max(wanted, _MIN_AMPLITUDE_STOPS), _MAX_AMPLITUDE_STOPS)
    stops = tuple(steps[last + 1 - count : last + 1])
    return Scale(
        title=measure_title(measure),
        unit=measure.unit,
        logarithmic=True,
        stops=stops,
        labels=tuple(amount(stop, digits=1) for stop in stops),
        colours=_sample(AMPLITUDE_RAMP, count),
        isolines=stops,
    )


def sigma_scale(measure: Measure, relation: IntensityRelation | None = None) -> Scale:
    """The same for every map, so that a version with more stations looks lighter."""
    stops = tuple(step / 10 for step in range(2, 13, 2))
    return Scale(
        title=_("{title}: standard deviation", title=measure_title(measure, relation)),
        unit=_("intensity units") if measure == INTENSITY else _("ln units"),
        logarithmic=False,
        stops=stops,
        labels=tuple(f"{stop:.1f}" for stop in stops),
        colours=_sample(SIGMA_RAMP, len(stops)),
        isolines=tuple(step / 10 for step in range(3, 12)),
    )


def amplification_scale(measure: Measure, typical: float) -> Scale:
    """From half to twice the typical factor, which is pale."""
    middle = float(f"{typical:.2g}")
    stops = tuple(middle * 2 ** (step / 2) for step in range(-2, 3))
    return Scale(
        title=_("{title}: amplification", title=measure_title(measure)),
        unit=_("factor over reference rock"),
        logarithmic=True,
        stops=stops,
        labels=tuple(f"{stop:.2g}" for stop in stops),
        colours=_DIVERGING_RAMP,
        isolines=(),
    )


def change_scale(measure: Measure, greatest: float, title: str) -> Scale:
    """Pale where nothing changed. `greatest` is in degrees for intensity, and else in ln units."""
    is_ratio = measure != INTENSITY
    steps = np.log(_CHANGE_FACTORS) if is_ratio else np.array(_CHANGE_DEGREES)
    half = steps[min(int(np.searchsorted(2 * steps, greatest)), len(steps) - 1)]
    stops = np.arange(-2, 3) * half
    stops = np.exp(stops) if is_ratio else stops
    return Scale(
        title=title,
        unit=_("factor") if is_ratio else _("intensity units"),
        logarithmic=is_ratio,
        stops=tuple(stops.tolist()),
        labels=tuple(f"×{x:.3g}" if is_ratio else f"{x:+g}" if x else "0" for x in stops),
        colours=_DIVERGING_RAMP,
        isolines=(),
    )


def _blend(ramp: tuple[Colour, ...], position: npt.ArrayLike) -> npt.NDArray[np.uint8]:
    along = np.linspace(0, 1, len(ramp))
    at = np.asarray(position, dtype=float)
    channels = [np.interp(at, along, channel) for channel in zip(*ramp, strict=True)]
    return np.asarray(np.rint(np.stack(channels, axis=-1)), dtype=np.uint8)


def _sample(ramp: tuple[Colour, ...], count: int) -> tuple[Colour, ...]:
    return tuple((r, g, b) for r, g, b in _blend(ramp, np.linspace(0, 1, count)).tolist())


def brightness(relief: Floats32) -> Floats32:
    """What shaded relief multiplies colours by. Level ground keeps the colours of the legend."""
    shadow = np.nan_to_num(1 - relief / np.float32(0.5**0.5)).clip(0, 1)
    return np.asarray(1 - _DEEPEST_SHADOW * shadow)


@dataclass(frozen=True)
class LogAxis:
    """A logarithmic axis of a chart, in the units of its SVG."""

    least: float  # log10 of the values at its ends
    most: float
    start: float  # where those lie
    end: float

    def at(self, values: npt.ArrayLike) -> Floats:
        return np.interp(np.log10(values), (self.least, self.most), (self.start, self.end)).round(1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Where each lies, and its label."""
        steps = (1, 2, 5) if self.most - self.least < 2.2 else (1,)
        decades = range(math.floor(self.least), math.ceil(self.most))
        every = [step * 10.0**decade for decade in decades for step in steps]
        shown = [value for value in every if self.least <= math.log10(value) <= self.most]
        spaced = shown[:: 1 + len(shown) // (_MOST_AXIS_TICKS + 1)]
        return [(float(self.at(value)), amount(value, digits=1)) for value in spaced]
