"""The data that comes with an earthquake, whichever way it came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alpshake.felt.report import FeltReport
    from alpshake.peaks.files import Peaks
    from alpshake.source.rupture import Rupture


@dataclass(frozen=True)
class Attachments:
    """Records stay on disk or as bytes until they are processed."""

    waveforms: Sequence[Path | bytes] = ()
    inventories: Sequence[Path | bytes] = ()
    peaks: Sequence["Peaks"] = ()
    felt_reports: Sequence["FeltReport"] = ()  # with those of the peak files
    rupture: "Rupture | None" = None

    @property
    def has_observations(self) -> bool:
        return bool(self.waveforms or self.peaks or self.felt_reports)
