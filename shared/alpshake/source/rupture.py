"""A finite rupture: one or more segments, each a strip of quadrilaterals."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alpshake.event import Text, TextNotice
from alpshake.notices import WithNotices

MAX_VERTICES = 1000

Vertex = tuple[
    Annotated[float, Field(ge=-180, le=180)],
    Annotated[float, Field(ge=-90, le=90)],
    Annotated[float, Field(ge=-10, le=800)],
]
Outline = tuple[Vertex, ...]


class Rupture(WithNotices):
    """Outlines of (lon, lat, depth in km), as ShakeMap has them.

    An outline runs along the top edge, back along the bottom edge through as many vertices,
    and ends on its first vertex.
    """

    format_version: Literal[1] = 1
    outlines: tuple[Outline, ...] = Field(min_length=1)
    reference: Text = ""
    notices: tuple[TextNotice, ...] = ()  # what its reader corrected or left out

    @model_validator(mode="after")
    def _strips(self) -> Self:
        if sum(map(len, self.outlines)) > MAX_VERTICES:
            raise ValueError(f"more than the limit of {MAX_VERTICES} vertices")
        for outline in self.outlines:
            if len(outline) < 5 or len(outline) % 2 == 0 or outline[0] != outline[-1]:
                raise ValueError(
                    "a segment needs as many vertices on its bottom edge as on its top edge, "
                    "at least two each, and must be closed"
                )
        return self

    @property
    def quadrilaterals(self) -> list[tuple[Vertex, Vertex, Vertex, Vertex]]:
        """Each as two top corners, then the two bottom corners going back."""
        return [
            (ring[i], ring[i + 1], ring[-3 - i], ring[-2 - i])
            for ring in self.outlines
            for i in range(len(ring) // 2 - 1)
        ]
