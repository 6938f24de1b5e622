"""The colours of intensity, which every picture, contour and page shares."""

import numpy as np

# USGS ShakeMap's colours at intensity I, II, ... X. It interpolates between them.
INTENSITY_COLOURS = (
    (255, 255, 255),
    (191, 204, 255),
    (160, 230, 255),
    (128, 255, 255),
    (122, 255, 147),
    (255, 255, 0),
    (255, 200, 0),
    (255, 145, 0),
    (255, 0, 0),
    (200, 0, 0),
)


def intensity_colour(intensity: float) -> str:
    """ShakeMap's colour for an intensity.

    >>> intensity_colour(6)
    '#ffff00'
    """
    red, green, blue = (
        int(np.interp(intensity, range(1, 11), channel))
        for channel in zip(*INTENSITY_COLOURS, strict=True)
    )
    return f"#{red:02x}{green:02x}{blue:02x}"
