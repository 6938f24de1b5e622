"""Which of an event's magnitudes a map takes, and what to say when they disagree."""

from collections.abc import Sequence
from dataclasses import dataclass

from alpshake.notices import Notice, NoticeKind
from alpshake.source.magnitude import is_local, is_moment, is_proxy, is_typed

_FAR_APART = 0.8  # scales and agencies seldom differ by half a unit
_SATURATING_FROM = 5.5  # ML and mb fall behind Mw from here


@dataclass(frozen=True)
class ReportedMagnitude:
    value: float
    type: str
    is_preferred: bool = False
    is_of_origin: bool = True  # False if it was computed for another origin than the preferred
    is_reviewed: bool = False
    stations: float = 0

    def __str__(self) -> str:
        return f"{self.type[:20] or 'M'} {round(self.value, 2):g}"


def choose_magnitude(magnitudes: Sequence[ReportedMagnitude]) -> ReportedMagnitude:
    """A moment magnitude, else the agency's choice, typed if it can be. Give the oldest first."""
    newest_first = magnitudes[::-1]
    preferred = max(
        newest_first, key=lambda m: (m.is_preferred, not is_proxy(m.type), m.is_of_origin)
    )
    moment = [m for m in newest_first if is_moment(m.type) and not _is_overruled(m, preferred)]
    if moment:
        return max(moment, key=lambda m: (m.is_preferred, m.is_of_origin, m.is_reviewed))
    if is_typed(preferred.type):
        return preferred
    typed = [m for m in newest_first if _can_stand_for(m, preferred)]
    return max(
        typed,
        key=lambda m: (is_local(m.type), m.type == "mb", m.is_reviewed, m.stations),
        default=preferred,
    )


def disagreement(
    chosen: ReportedMagnitude, magnitudes: Sequence[ReportedMagnitude]
) -> tuple[Notice, ...]:
    """A notice, if another is far from the chosen one. Those of discarded origins do not count."""
    rivals = [
        other
        for other in magnitudes
        if (other.is_of_origin or other.is_preferred or is_moment(other.type))
        and _are_far_apart(chosen, other)
    ]
    if not rivals:
        return ()
    rival = max(rivals, key=lambda other: abs(other.value - chosen.value))
    notice = Notice(
        NoticeKind.MAGNITUDES_DISAGREE,
        difference=abs(rival.value - chosen.value),
        chosen=str(chosen),
        rival=str(rival),
    )
    return (notice,)


def _is_overruled(moment: ReportedMagnitude, preferred: ReportedMagnitude) -> bool:
    """An analyst's choice stands against a stray automatic solution."""
    return preferred.is_reviewed and not moment.is_reviewed and _are_far_apart(moment, preferred)


def _can_stand_for(typed: ReportedMagnitude, summary: ReportedMagnitude) -> bool:
    return (
        is_typed(typed.type)
        and not is_proxy(typed.type)
        and typed.is_of_origin == summary.is_of_origin
        and abs(typed.value - summary.value) < _FAR_APART
        and not (_has_saturated(typed) and summary.value - typed.value > _FAR_APART / 2)
    )


def _are_far_apart(one: ReportedMagnitude, other: ReportedMagnitude) -> bool:
    lower, higher = sorted((one, other), key=lambda magnitude: magnitude.value)
    is_explained = _has_saturated(lower) and is_moment(higher.type)
    return round(higher.value - lower.value, 6) >= _FAR_APART * (2 if is_explained else 1)


def _has_saturated(magnitude: ReportedMagnitude) -> bool:
    saturates = is_local(magnitude.type) or magnitude.type.lower() == "mb"
    return saturates and magnitude.value >= _SATURATING_FROM
