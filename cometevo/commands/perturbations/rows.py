"""One body's rows of `perturbations`, with their flags, warnings and summary."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cometevo.commands.perturbations.conics import by_cause, conics_in_words
from cometevo.commands.perturbations.plan import Task
from cometevo.commands.perturbations.terms import TermList
from cometevo.commands.shared.centre import Centre
from cometevo.commands.shared.columns import flag_text
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Planet
from cometevo.orbits.naming import body_title, flag_word
from cometevo.propagation.trajectory import states_on_path
from cometevo.report import Block
from cometevo.theories.musen.approaches import Approach
from cometevo.theories.musen.chain import Chain
from cometevo.theories.musen.conics import integrated_states
from cometevo.theories.musen.frame import Frame
from cometevo.theories.musen.listing import COMPONENTS
from cometevo.theories.musen.method import BodyTheory
from cometevo.theories.musen.summing import Mask
from cometevo.theories.musen.theory import Prediction

_INACCURATE_AU = 1e-3
_RECTIFY = "use --rectify, with Musen's theory and no series"


class Closing(NamedTuple):
    """What the terms file and the picture need of a body."""

    terms: TermList | None
    new_conics: dict[str, list[float]]  # the years in which they began, by their cause in words


class BodyRows:
    """One body's rows, in order, with what is to be said about them at the end."""

    def __init__(
        self,
        task: Task,
        bodies: list[Planet],
        number: int,
        theory: BodyTheory,
        life: tuple[float, float],
    ) -> None:
        """`life` holds the days on which its first conic enters the Sun."""
        self._task, self._bodies, self._number, self._theory = task, bodies, number, theory
        self._conic = theory.along_time.bodies[number]
        self._last_day = 0.0
        self._chain = theory.along_time if isinstance(theory.along_time, Chain) else None
        self._impacts = dict.fromkeys(life, "sun")
        self._life, self._count = life, 0
        self._flagged: dict[str, tuple[int, float]] = {}  # rows, and the nearest to the epoch
        self._farthest = self._largest_error = 0.0

    def within_life(self, days: Array) -> Array:
        """The same days, but that of an impact for any beyond it."""
        days = np.clip(days, *self._life)
        if self._chain:
            with np.errstate(all="ignore"):
                self._chain.follow(days)
            self._impacts |= dict(self._chain.impacts.values())
            days = np.clip(days, *self._chain.life)
        return days

    def rows(self, days: Array, verify: bool, centre: Centre) -> dict[str, Any]:
        prediction, frame = self._theory.predict(days), Frame.of(self._conic, days)
        rows: dict[str, Any] = centre.orbit_rows(
            self._task.epoch + days, prediction.states, self._conic.orbit_gm
        )
        local = np.array([frame.from_ecliptic(order.T) for order in prediction.orders])
        departure = local.sum(axis=0)
        if self._chain:  # its orders are about the conic in use
            departure = frame.from_ecliptic(prediction.states[:, :3].T - frame.position)
            rows["conic"] = prediction.conics
        rows |= zip(COMPONENTS, departure, strict=True)
        for n, (order, its_local) in enumerate(zip(prediction.orders, local, strict=True), 1):
            rows |= zip((f"d{axis}{n}" for axis in "xyz"), order.T, strict=True)
            rows |= zip((f"{name}{n}" for name in COMPONENTS), its_local, strict=True)
        rows["error_estimate_au"] = prediction.error
        impacts = self._impacts.items()
        marks = {
            flag_word("impact", body): np.isin(days, [day for day, hit in impacts if hit == body])
            for body in self._impacts.values()
        }
        marks |= {
            "diverged": prediction.diverged,
            "inaccurate": ~(prediction.error <= _INACCURATE_AU),
        }
        rows["flags"] = self._flags(days, marks)
        if verify:
            excess = prediction.states[:, :3] - self._integrated(days)[:, :3]
            names = [f"verify_{name}" for name in COMPONENTS]
            rows |= zip(names, frame.from_ecliptic(excess.T), strict=True)
            rows["verify_au"] = np.linalg.norm(excess, axis=1)
        self._tally(days, prediction, departure)
        return rows

    def _integrated(self, days: Array) -> Array:
        """The true Newtonian path under the planets that the theory has."""
        comet, epoch = self._task.comet, self._task.epoch
        if comet and self._chain and (system := self._chain.true_planets):
            return states_on_path(comet.without_outgassing(), Dynamics(system), epoch + days)
        return integrated_states(self._bodies, self._number, comet, epoch, days)

    def _tally(self, days: Array, prediction: Prediction, departure: Array) -> None:
        sound, self._count = ~prediction.diverged, self._count + len(days)
        rough = sound & (prediction.error > _INACCURATE_AU)
        for word, marked in ("diverged", days[~sound]), ("inaccurate", days[rough]):
            count, nearest = self._flagged.get(word, (0, math.inf))
            self._flagged[word] = count + len(marked), min([nearest, *marked.tolist()], key=abs)
        distances = np.linalg.norm(departure, axis=0)
        self._farthest = distances[sound].max(initial=self._farthest)
        self._largest_error = prediction.error[sound].max(initial=self._largest_error)

    def closing(self, named_terms: int, keep_terms: bool) -> Block:
        theory, orbit = self._theory, self._conic.elements
        note = f"{theory.description.capitalize()}."
        if (diverged := self._flagged["diverged"][0]) < self._count:
            conic = "first conic" if self._chain else "conic"
            note += (
                f" {'Where it converges it' if diverged else 'It'} is up to "
                f"{self._farthest:.3g} au off its {conic}, to within about "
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
        new_conics = by_cause(self._chain, self._task.epoch) if self._chain else {}
        if self._chain and self._number == self._task.shown[-1]:  # all change conics together
            note = "\n".join([note, *conics_in_words(new_conics)])
        closing = Closing(terms if terms and keep_terms else None, new_conics)
        warnings = [*theory.warnings, *(terms.left_out() if terms else ()), *self._cautions()]
        return Block(self._conic.name, {}, [note], warnings, extra=closing)

    def _approaches(self) -> list[Approach]:
        return sorted(a for a in self._theory.along_time.approaches if a.body == self._number)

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
        if (approaches := self._approaches()) and not self._chain:
            first = min(approaches, key=lambda approach: abs(approach.days))
            more = f" (and makes {len(approaches) - 1} more)" if approaches[1:] else ""
            planet = body_title(self._bodies[first.planet].name)
            yield (
                f"Its conic makes a close approach to {planet}, "
                f"{first.distance:.3g} au on {format_date(epoch + first.days)}{more}. The theory "
                "excludes those, as the pull then changes too fast to be expanded: beyond that "
                f"date heed error_estimate_au, or {_RECTIFY}."
            )
        cure, lost = _RECTIFY, "The theory stops converging"
        if self._chain:
            cure, lost = "use `evolve --clones`", "The error has grown as large as the orbit"
        for word, what, rest in (
            ("diverged", lost, " and their numbers mean nothing"),
            ("inaccurate", f"The error may exceed {_INACCURATE_AU:g} au", ""),
        ):
            count, nearest = self._flagged[word]
            if count:
                yield (
                    f"{what} on {count:,} of {self._count:,} rows, the nearest on "
                    f"{format_date(epoch + nearest)}. Those are flagged `{word}`{rest}: shorten "
                    f"the run, or {cure}."
                )
