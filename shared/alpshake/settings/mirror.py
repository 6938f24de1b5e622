"""A copy of each earthquake's latest map in ShakeMap's layout, for programs that watch a folder."""

from typing import Literal

from alpshake.settings.section import Section


class MirrorSettings(Section):
    url: str | None = None  # a folder, or any fsspec URL
    kinds: tuple[Literal["real", "scenario", "simulated"], ...] = ("real", "scenario", "simulated")
