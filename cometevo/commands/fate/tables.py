"""The two tables of `fate`: their columns and their rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cometevo.commands.shared.centre import CENTRE, Centre
from cometevo.commands.shared.clone_runs import SURVIVING, band_columns
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME, TIME, element_rows, flag_text
from cometevo.commands.shared.predictability import statistical_flags
from cometevo.orbits.arrays import Array
from cometevo.orbits.classes import CLASSES, class_numbers
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.system import SolarSystem
from cometevo.propagation.clone_elements import (
    classes_of,
    is_beyond_planets,
    mixed_elements,
    mixed_shapes,
)
from cometevo.propagation.clone_paths import Clone, Outcome
from cometevo.propagation.clone_run import Snapshots
from cometevo.propagation.clone_statistics import BAND_QUANTITIES, bands
from cometevo.propagation.far_field import barycentre_at
from cometevo.report import Column, Rows

ENDS = {
    Outcome.EJECTED: "were ejected",
    Outcome.HIT_SUN: "hit the Sun",
    Outcome.HIT_PLANET: "hit a planet",
    Outcome.STALLED: "could not be followed",
}
# The day of the month would claim far more than is known.
_TIME = [column._replace(shown=".0f" if column.name == "year" else None) for column in TIME]
_ELAPSED = Column("elapsed_years", "time from the epoch", "yr")

BY_TIME = (
    NAME,
    *_TIME,
    SURVIVING,
    *band_columns(shown=("inv_a_median", "q_median", "e_median", "i_median")),
    *(Column(name, "share of all the clones that are in this class") for name in CLASSES),
    *(
        Column(str(end), f"share of all the clones that {words} so far")
        for end, words in ENDS.items()
    ),
    _ELAPSED,
    FLAGS._replace(shown=None),
)
BY_CLONE = (
    NAME,
    Column("clone", "number of the clone", kind="int", shown="d"),
    Column("outcome", "survives, ejected, hit_sun, hit_planet or stalled", kind="text", shown=""),
    *_TIME,
    *(c if c.name in ("a", "q", "e", "i") else c._replace(shown=None) for c in ELEMENTS),
    Column("least_q", "least distance from the Sun at a perihelion", "AU", shown=".4f"),
    *(Column(f"years_{name}", "time spent in this class", "yr") for name in CLASSES),
    _ELAPSED,
    FLAGS._replace(shown=None),
    CENTRE,
)
# The comet's own orbit, which only the picture shows.
NOMINAL = tuple(Column(f"{name}_nominal", "") for name in BAND_QUANTITIES)


@dataclass(frozen=True)
class FateRows:
    system: SolarSystem
    epoch: float
    centre: str | None  # with None, the Sun among the planets and the barycentre beyond them

    def by_time(self, clones: list[Clone], snapshots: Snapshots) -> Rows:
        """After the clones' states, the snapshots have those of the comet itself."""
        jd, states, _ = snapshots
        barycentres = barycentre_at(self.system, jd)
        elements = mixed_shapes(self.system, states, barycentres, self._is_barycentric(states))
        if self.centre:
            classes = classes_of(self.system, states[:-1], barycentres)
        else:
            classes = class_numbers(*np.moveaxis(elements[:-1, :, :3], -1, 0))
        rows: dict[str, Any] = {SURVIVING.name: (classes >= 0).mean(axis=0), **bands(elements[:-1])}
        rows |= {name: (classes == number).mean(axis=0) for number, name in enumerate(CLASSES)}
        outcomes = np.array([clone.outcome for clone in clones])[:, None]
        rows |= {end: ((classes < 0) & (outcomes == end)).mean(axis=0) for end in ENDS}
        own = bands(elements[-1:])
        rows |= {column.name: own[column.name.replace("nominal", "median")] for column in NOMINAL}
        return rows | self._times(jd)

    def by_clone(self, clones: list[Clone]) -> Rows:
        rows = self._times(np.array([clone.jd for clone in clones]))
        for row, clone in enumerate(clones):
            if clone.outcome == Outcome.HIT_PLANET and clone.path.impact:
                rows["flags"][row] = flag_text(
                    [clone.path.impact.flag, *rows["flags"][row].split()]
                )
        jd, states, barycentres = map(np.array, zip(*(c.last for c in clones), strict=True))
        chosen, years = self._is_barycentric(states), np.array([c.days_in_class for c in clones])
        return rows | {
            "clone": np.arange(1, len(clones) + 1),
            "outcome": [str(clone.outcome) for clone in clones],
            **element_rows(mixed_elements(self.system, states, jd, barycentres, chosen)),
            "least_q": np.array([clone.least_q for clone in clones]),
            **{f"years_{name}": years[:, n] / YEAR_DAYS for n, name in enumerate(CLASSES)},
            CENTRE.name: np.where(chosen, Centre(self.system).cell, "sun").tolist(),
        }

    def _is_barycentric(self, states: Array) -> NDArray[np.bool_]:
        far = is_beyond_planets(self.system, states)
        return np.full_like(far, self.centre == "barycentre") if self.centre else far

    def _times(self, jd: Array) -> dict[str, Any]:
        elapsed, flags = (jd - self.epoch) / YEAR_DAYS, statistical_flags(self.system, jd)
        return {"jd_tdb": jd, _ELAPSED.name: elapsed, "flags": flags}
