"""Which way a component points, by its dip, its name and the sensor's other components."""

from collections.abc import Sequence
from dataclasses import dataclass

from alpshake.records.instruments.metadata import ChannelCode, Epoch
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind

_MAX_TILT_DEG = 10.0


@dataclass(frozen=True)
class Orientation:
    horizontal: bool
    note: str = ""
    fault: Rejection = NOT_REJECTED


def is_horizontal(code: ChannelCode, epoch: Epoch | None) -> bool:
    """By dip, else by name. A Z with a dip of zero is a default that nobody filled in."""
    if _is_named_vertical(code):
        return False
    if epoch is not None and epoch.dip_deg is not None:
        return abs(epoch.dip_deg) <= _MAX_TILT_DEG
    return code.channel.endswith(("E", "N", "1", "2", "R", "T")) or code.channel in ("EW", "NS")


def orientation_of(epoch: Epoch, siblings: Sequence[Epoch]) -> Orientation:
    """A sensor has one vertical and two horizontals. What may be the vertical stays out."""
    code, horizontal = epoch.code, is_horizontal(epoch.code, epoch)
    components = list({e.code: e for e in (*siblings, epoch)}.values())
    upright = [e for e in components if _is_upright(e) and not _is_named_vertical(e.code)]
    others = [e for e in components if e not in upright]
    if len(upright) == 2 and len(others) == 1 and not _is_named_horizontal(others[0].code):
        third = others[0]
        if _is_named_vertical(third.code) or third.dip_deg in (0, 180):
            note = "both horizontals have a dip of 90°: it is read as the angle from the vertical"
            return Orientation(epoch in upright, note)
    if _is_named_horizontal(code):
        if horizontal:
            return Orientation(True, _azimuth_note(components))
        fault = Rejection(
            RejectionKind.ORIENTATION,
            f"a dip of {epoch.dip_deg:g}° contradicts the name {code.channel}",
        )
        return Orientation(False, fault=fault)
    has_vertical = any(_is_named_vertical(e.code) or _is_upright(e) for e in components)
    is_doubtful = len(upright) > 1 or (horizontal and len(components) > 2 and not has_vertical)
    if is_doubtful and not _is_named_vertical(code):
        names = ", ".join(sorted(e.code.channel for e in components))
        return Orientation(
            False,
            fault=Rejection(
                RejectionKind.ORIENTATION, f"nothing shows which of {names} is vertical"
            ),
        )
    return Orientation(horizontal, _azimuth_note(components) if horizontal else "")


def azimuth_deg(epoch: Epoch) -> float | None:
    named = {"E": 90.0, "N": 0.0}.get(epoch.code.channel[-1:])
    return named if epoch.azimuth_deg is None else epoch.azimuth_deg


def _azimuth_note(components: Sequence[Epoch]) -> str:
    pair = [e.azimuth_deg for e in components if is_horizontal(e.code, e)]
    if len(pair) != 2 or pair[0] is None or pair[1] is None:
        return ""
    angle = abs((pair[0] - pair[1] + 90) % 180 - 90)
    is_skewed = angle < 90 - _MAX_TILT_DEG
    return f"the metadata put the horizontals {angle:.0f}° apart" if is_skewed else ""


def _is_upright(epoch: Epoch) -> bool:
    return epoch.dip_deg is not None and abs(abs(epoch.dip_deg) - 90) <= _MAX_TILT_DEG


def _is_named_vertical(code: ChannelCode) -> bool:
    return code.channel.endswith("Z") or code.channel.startswith("UD")


def _is_named_horizontal(code: ChannelCode) -> bool:
    return code.channel.endswith(("E", "N")) or code.channel.startswith(("EW", "NS"))
