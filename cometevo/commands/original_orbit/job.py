"""The work of `original-orbit` that a thread or a cluster's worker does."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.shared.columns import element_rows, flag_text
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.planets.system import SolarSystem
from cometevo.propagation.clones import CLONES_PER_BATCH, draw_batch
from cometevo.propagation.trajectory import Dynamics
from cometevo.report import Block
from cometevo.theories.lyttleton.kinds import kind_words
from cometevo.theories.lyttleton.original import (
    FAR_AU,
    PlanetaryPassage,
    TruePath,
    nearest_perihelion,
    passage_near,
)
from cometevo.theories.lyttleton.shares import first_order_shares

ENDS = ("original", "future")
STAGES = ("osculating", *ENDS)


@dataclass(frozen=True, slots=True)
class Task:
    comet: Comet
    clone_batch: int | None = None  # None for the comet's own orbit

    @property
    def name(self) -> str:
        return self.comet.name


def tasks_of(comet: Comet, clones: int) -> list[Task]:
    """Clones come in batches, so that one comet can keep all cores busy."""
    batches = math.ceil(clones / CLONES_PER_BATCH) if comet.covariance else 0
    return [Task(comet), *(Task(comet, batch) for batch in range(batches))]


def share_names(system: SolarSystem) -> list[str]:
    causes = (*system.names, "outgassing", "higher_order")
    return [re.sub(r"\W+", "_", cause.lower()) + "_inv_a" for cause in causes]


@dataclass(frozen=True)
class TraceOrbit:
    """Gives one block for each task: a row, or the clones' 1/a by stage as its `extra`."""

    system: SolarSystem
    shares: bool
    verify: bool
    clones: int
    seed: int

    def __call__(self, task: Task) -> Iterator[Block]:
        comet = task.comet
        if comet.elements.q >= FAR_AU / 2:
            raise CometError(
                f"with q = {comet.elements.q:g} au it never nears the planets. Check q."
            )
        perihelion = nearest_perihelion(comet.elements, comet.epoch)
        if task.clone_batch is None:
            yield Block(comet.name, self._row(comet, perihelion))
        else:
            yield Block(comet.name, extra=self._clones(comet, perihelion, task.clone_batch))

    def _row(self, comet: Comet, perihelion: float) -> dict[str, Any]:
        path = TruePath(comet, Dynamics(self.system))
        passage = passage_near(path, perihelion)
        _, original, future = passage
        elements = element_rows(np.array([original.orbit, future.orbit]))
        row: dict[str, Any] = {"inv_a_osculating": comet.elements.inv_a}
        for k, (name, end) in enumerate(zip(ENDS, (original, future), strict=True)):
            row |= {f"inv_a_{name}": end.orbit.inv_a, f"jd_tdb_{name}": end.jd}
            row |= {f"{element}_{name}": values[k] for element, values in elements.items()}
        row["kind"] = ", ".join(kind_words(original.orbit, future.orbit))
        row["flags"] = flag_text(_flags(comet, passage))
        if self.shares and not math.isnan(original.jd + future.jd):
            row |= self._shares(comet, passage)
        if self.verify:
            row |= self._differences(path.comet, passage)
        return {column: [value] for column, value in row.items()}

    def _shares(self, comet: Comet, passage: PlanetaryPassage) -> dict[str, float]:
        conic, original, future = passage
        planets, outgassing = first_order_shares(
            self.system, conic, comet.outgassing, (original.jd, future.jd)
        )
        rest = future.orbit.inv_a - original.orbit.inv_a - planets.sum() - outgassing
        return dict(zip(share_names(self.system), (*planets, outgassing, rest), strict=True))

    def _differences(self, comet: Comet, passage: PlanetaryPassage) -> dict[str, float]:
        from cometevo.theories.lyttleton.check import checked_orbit

        differences = {}
        for name, end in zip(ENDS, (passage.original, passage.future), strict=True):
            if not math.isnan(end.jd):
                check = checked_orbit(comet, self.system, passage, end.jd)
                differences[f"verify_inv_a_{name}"] = end.orbit.inv_a - check.inv_a
        return differences

    def _clones(self, comet: Comet, perihelion: float, batch: int) -> Array:
        rows = []
        for clone in draw_batch(comet, self.clones, self.seed, batch):
            path = TruePath(clone, Dynamics(self.system))
            _, original, future = passage_near(path, perihelion)
            orbits = path.osculating(comet.epoch), original.orbit, future.orbit
            rows.append([orbit.inv_a for orbit in orbits])
        return np.array(rows)


def _flags(comet: Comet, passage: PlanetaryPassage) -> Iterator[str]:
    _, original, future = passage
    if comet.elements.e == 1:
        yield "parabola"
    yield from (event.flag for event in sorted(original.events + future.events, key=lambda e: e.jd))
    for name, end in zip(ENDS, (original, future), strict=True):
        if end.at_aphelion:
            yield f"aphelion:{name}"
    if original.cut_short or future.cut_short:
        yield "extrapolated"
    if future.orbit.inv_a <= 0:
        yield "unbound"
