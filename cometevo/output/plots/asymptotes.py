"""Where comets on open orbits came from and where they go, on the sky."""

import numpy as np
from matplotlib.axes import Axes

from cometevo.orbits.frames import GALACTIC_AXES, from_ecliptic
from cometevo.output.plots.curves import broken_at_wraps
from cometevo.output.plots.sky import great_circle
from cometevo.output.plots.style import (
    BLUE,
    MOST_LABELLED_BODIES,
    ORANGE,
    SMALL_FONT,
    designation_label,
    plain,
)
from cometevo.report import Rows

_PLANES = {"ecliptic": (np.array([0.0, 0.0, 1.0]), "--"), "galactic plane": (GALACTIC_AXES[2], ":")}
_ENDS = {"original": ("came from", BLUE, "*"), "future": ("goes towards", ORANGE, "X")}


def draw_asymptotes(axes: Axes, table: Rows) -> None:
    for name, (pole, line) in _PLANES.items():
        x, y, z = from_ecliptic(great_circle(pole), "equatorial").T
        dec, ra = broken_at_wraps(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)) % 360)
        axes.plot(ra, dec, line, color="0.5", linewidth=0.9, label=name)
    for end, (label, colour, marker) in _ENDS.items():
        rows = np.flatnonzero(np.isfinite(table[f"ra_{end}"]))
        ra, dec, is_few = table[f"ra_{end}"], table[f"dec_{end}"], len(rows) <= MOST_LABELLED_BODIES
        if len(rows):
            axes.plot(ra, dec, marker, color=colour, markersize=9 if is_few else 3, label=label)
        for row in rows if is_few and len(table["name"]) > 1 else ():
            name, place = plain(designation_label(table["name"][row])), (ra[row], dec[row] + 7)
            axes.annotate(name, place, ha="center", fontsize=SMALL_FONT, in_layout=False)
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 60), yticks=range(-90, 91, 30))
    axes.set(xlabel="right ascension, ICRF (°)", ylabel="declination (°)")
    axes.grid(alpha=0.25)
