"""The rows of one task of `perturbations`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.perturbations.plan import Task
from cometevo.commands.perturbations.terms import TermList
from cometevo.commands.shared.columns import flag_text
from cometevo.commands.shared.orbit_tables import Centre, comet_cells
from cometevo.commands.shared.schedule import Schedule, TimeGrid
from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Planet
from cometevo.orbits.naming import body_title, flag_word
from cometevo.planets.system import SolarSystem
from cometevo.report import Block
from cometevo.theories.musen.approaches import Approach
from cometevo.theories.musen.conics import days_outside_sun, integrated_states, planets_at
from cometevo.theories.musen.frame import Frame
from cometevo.theories.musen.listing import COMPONENTS
from cometevo.theories.musen.method import BodyTheory, PerturbationMethod, musen_theories
from cometevo.theories.musen.summing import Mask
from cometevo.theories.musen.theory import Prediction
from cometevo.theories.williams.prediction import williams_theories

_INACCURATE = 0.01  # of the distance from the Sun: about half a degree


@dataclass(frozen=True)
class PerturbationsJob:
    """A body's last block has no rows; its `extra` is the list of terms, if that is wanted."""

    method: PerturbationMethod
    system: SolarSystem
    schedule: Schedule
    verify: bool
    keep_terms: bool
    named_terms: int  # how many of the largest the summary gives
    centre: Centre

    def __call__(self, task: Task) -> Iterator[Block]:
        grid = self.schedule.grid(task.epoch)
        self.system.require(task.epoch, *grid.span)
        bodies = task.bodies(planets_at(self.system, task.epoch))
        life = days_outside_sun(bodies[-1]) if task.comet else (-math.inf, math.inf)
        first, last = np.clip(np.subtract(grid.span, task.epoch), *life).tolist()
        with np.errstate(all="ignore"):
            problem = self.method, bodies, task.shown, (first, last)
            if self.method.theory == "williams":
                theory_of = williams_theories(*problem)
            else:
                theory_of = musen_theories(*problem, task.as_series)
        cells = comet_cells(task.comet) if task.comet else {}
        for number in task.shown:
            try:
                body_rows = _BodyRows(task, bodies, number, theory_of(number))
                for days in _row_days(grid, task.epoch, life):
                    # Diverging orders may overflow; such rows are flagged and their cells empty.
                    with np.errstate(all="ignore"):
                        rows = body_rows.rows(days, life, self.verify, self.centre)
                    yield Block(bodies[number].name, rows, constants=cells)
                yield body_rows.closing(self.named_terms, self.keep_terms)
            except CometError as error:
                yield Block(bodies[number].name, failure=str(error))


class _BodyRows:
    """One body's rows, in order, with what is to be said about them at the end."""

    def __init__(self, task: Task, bodies: list[Planet], number: int, theory: BodyTheory) -> None:
        self._task, self._bodies, self._number, self._theory = task, bodies, number, theory
        self._conic = theory.quadrature.bodies[number]
        self._last_day = 0.0
        self._count = self._diverged = 0
        self._farthest = self._largest_error = 0.0
        self._nearest_divergence = math.inf

    def rows(
        self, days: Array, life: tuple[float, float], verify: bool, centre: Centre
    ) -> dict[str, Any]:
        prediction, frame = self._theory.predict(days), Frame.of(self._conic, days)
        rows: dict[str, Any] = centre.orbit_rows(
            self._task.epoch + days, prediction.states, self._conic.orbit_gm
        )
        local = np.array([frame.from_ecliptic(order.T) for order in prediction.orders])
        rows |= zip(COMPONENTS, local.sum(axis=0), strict=True)
        for n, (order, its_local) in enumerate(zip(prediction.orders, local, strict=True), 1):
            rows |= zip((f"d{axis}{n}" for axis in "xyz"), order.T, strict=True)
            rows |= zip((f"{name}{n}" for name in COMPONENTS), its_local, strict=True)
        rows["error_estimate_au"] = prediction.error
        marks = {
            "impact:sun": np.isin(days, life),
            "diverged": prediction.diverged,
            "inaccurate": ~prediction.diverged & (prediction.error > _INACCURATE * frame.r),
        }
        rows["flags"] = self._flags(days, marks)
        if verify:
            task = self._task
            true = integrated_states(self._bodies, self._number, task.comet, task.epoch, days)
            excess = prediction.states[:, :3] - true[:, :3]
            names = [f"verify_{name}" for name in COMPONENTS]
            rows |= zip(names, frame.from_ecliptic(excess.T), strict=True)
            rows["verify_au"] = np.linalg.norm(excess, axis=1)
        self._tally(days, prediction)
        return rows

    def _tally(self, days: Array, prediction: Prediction) -> None:
        sound, lost = ~prediction.diverged, days[prediction.diverged].tolist()
        self._count, self._diverged = self._count + len(days), self._diverged + len(lost)
        self._nearest_divergence = min([self._nearest_divergence, *lost], key=abs)
        distances = np.linalg.norm(prediction.orders.sum(axis=0), axis=1)
        self._farthest = distances[sound].max(initial=self._farthest)
        self._largest_error = prediction.error[sound].max(initial=self._largest_error)

    def closing(self, named_terms: int, keep_terms: bool) -> Block:
        theory, orbit = self._theory, self._conic.elements
        note = f"{theory.description.capitalize()}."
        if self._diverged < self._count:
            note += (
                f" {'Where it converges it' if self._diverged else 'It'} is up to "
                f"{self._farthest:.3g} au off its conic, to within about "
                f"{self._largest_error:.1g} au."
            )
        terms = theory.finished and TermList(theory.finished, self._number, self._task.epoch)
        if terms:
            note += (
                f" The conic has a = {1 / orbit.inv_a:.6f} au, e = {orbit.e:.6f} and a period of "
                f"{orbit.period(self._conic.orbit_gm):.3f} d."
            )
            if largest := list(terms.largest(named_terms)):
                note = "\n".join([f"{note} Largest terms:", *largest])
        warnings = [*theory.warnings, *self._cautions()]
        return Block(self._conic.name, {}, [note], warnings, extra=terms if keep_terms else None)

    def _approaches(self) -> list[Approach]:
        return sorted(a for a in self._theory.quadrature.approaches if a.body == self._number)

    def _flags(self, days: Array, marks: dict[str, Mask]) -> list[str]:
        """The first row carries what happened since the epoch."""
        before, self._last_day = np.append(self._last_day, days[:-1]), days[-1]
        words: list[list[str]] = [[] for _ in days]
        for approach in self._approaches():
            passed = (before - approach.days) * (days - approach.days) < 0
            word = flag_word("encounter", self._bodies[approach.planet].name)
            for row in np.flatnonzero(passed | (days == approach.days)):
                words[row].append(word)
        for word, marked in marks.items():
            for row in np.flatnonzero(marked):
                words[row].append(word)
        return list(map(flag_text, words))

    def _cautions(self) -> Iterator[str]:
        epoch = self._task.epoch
        if approaches := self._approaches():
            first = min(approaches, key=lambda approach: abs(approach.days))
            more = f" (and makes {len(approaches) - 1} more)" if approaches[1:] else ""
            planet = body_title(self._bodies[first.planet].name)
            yield (
                f"Its conic makes a close approach to {planet}, "
                f"{first.distance:.3g} au on {format_date(epoch + first.days)}{more}. The theory "
                "excludes those, as the pull then changes too fast to be expanded: beyond that "
                "date heed error_estimate_au, or use `evolve`."
            )
        if self._diverged:
            yield (
                f"The theory stops converging on {self._diverged:,} of {self._count:,} rows, the "
                f"nearest on {format_date(epoch + self._nearest_divergence)}. Those are flagged "
                "`diverged` and their numbers mean nothing: shorten the run, or use `evolve`."
            )


def _row_days(grid: TimeGrid, epoch: float, life: tuple[float, float]) -> Iterator[Array]:
    """Rows beyond an impact give way to one at its moment."""
    last = math.nan
    for jd in grid.chunks():
        days = np.clip(jd - epoch, *life)
        days = days[days != np.append(last, days[:-1])]
        if len(days):
            last = days[-1]
            yield days
