"""The marks on a map, which its legend repeats."""

from typing import Any

from matplotlib.patheffects import withStroke

from alpshake.pictures.layer import INK

Style = dict[str, Any]

_HALO = [withStroke(linewidth=4, foreground=(1, 1, 1, 0.7))]  # to show on the darkest colours
EPICENTRE: Style = {"marker": "*", "s": 900, "facecolors": INK, "edgecolors": "white", "lw": 1.6}
STATION: Style = {"marker": "^", "s": 150, "edgecolors": INK, "lw": 1.1}
FELT_REPORT: Style = {"marker": "o", "s": 70, "edgecolors": "#3c4654", "lw": 0.7}
NO_VALUE: Style = {"marker": "^", "s": 70, "facecolors": "none", "edgecolors": "#5a6675", "lw": 1}
REJECTED: Style = {"marker": "x", "s": 60, "c": "#3c4654", "lw": 1.8, "path_effects": _HALO}
TOWN: Style = {"marker": "o", "s": 34, "facecolors": INK, "edgecolors": "white", "lw": 1}
RUPTURE: Style = {"color": INK, "lw": 2.4}
