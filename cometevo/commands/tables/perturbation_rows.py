"""One body's rows of `perturbations`, with their flags and summary, and the terms of its series."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cometevo.commands.planning.perturbation_tasks import Task
from cometevo.commands.tables.columns import NAME
from cometevo.commands.tables.orbits import Centre
from cometevo.flags import AnyFlag, Flag, Flags, add_flag
from cometevo.forces.model import Model
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import decimal_years, format_date
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.orbits.naming import body_title, listed
from cometevo.propagation.trajectory import Trajectory
from cometevo.report import Block, Column
from cometevo.theories.musen.chain import Chain
from cometevo.theories.musen.frame import Frame
from cometevo.theories.musen.grid import Terms
from cometevo.theories.musen.method import BodyTheory
from cometevo.theories.musen.multipoles import Product
from cometevo.theories.musen.quadrature import Approach
from cometevo.theories.musen.series import COMPONENTS, term_rows
from cometevo.theories.musen.summing import Mask
from cometevo.theories.musen.theory import FinishedSeries, Prediction
from cometevo.theories.musen.undisturbed import integrated_states

TERMS_TITLE = "Terms t^power (cos cos(argument) + sin sin(argument)), t in Julian centuries"
TERM_COLUMNS = (
    NAME,
    Column("order", "order in the masses", kind="int"),
    Column("masses", "product of masses to which the term is proportional", kind="text"),
    Column("component", "xi, eta or zeta", kind="text"),
    Column("kind", "constant, periodic, secular or mixed", kind="text"),
    Column("argument", "multiples of the bodies' undisturbed mean anomalies", kind="text"),
    Column("power", "power of t, the Julian centuries since the epoch", kind="int"),
    Column("cos", "coefficient of the cosine, masses included", "AU"),
    Column("sin", "coefficient of the sine, masses included", "AU"),
    Column("amplitude", "amplitude of both together", "AU"),
    Column("period_years", "period of the argument", "yr"),
    Column("phase", "the argument at the epoch", "deg"),
    Column("epoch", "Julian date, TDB, at which t is zero", "d"),
)
_CAUSES = {
    "approach": "near {}",
    "perihelion": "near perihelion",
    "pull": "under the steady pull of {}",
}
_MOST_DATES = 40  # for each cause
_INACCURATE_AU = 1e-3
_RECTIFY = "use --rectify, with Musen's theory and no series"


class TermList(NamedTuple):
    """The series of one body."""

    finished: FinishedSeries
    number: int
    epoch: float

    def blocks(self) -> Iterator[Block]:
        """Yield the terms by order and product of masses, the largest over the run first."""
        series = self.finished.series
        for order in range(1, self.finished.orders[self.number] + 1):
            for product in series.products(self.number, order):
                rows = term_rows(series, self.number, series.part(self.number, product).terms)
                count, masses = len(rows["cos"]), _masses_text(product, series.bodies)
                shared = {"order": order, "masses": masses, "epoch": self.epoch}
                rows |= {name: [value] * count for name, value in shared.items()}
                yield Block(series.bodies[self.number].name, rows)

    def left_out(self) -> Iterator[str]:
        """Yield a sentence on what fell below the tolerance, if the series leaves anything out."""
        series, order = self.finished.series, self.finished.orders[self.number]
        if not series.sizes:
            return
        planets = [number for number, body in enumerate(series.bodies) if body.mass]
        kept = [p for n in range(1, order + 1) for p in series.products(self.number, n)]
        absent = [series.bodies[n].name for n in planets if not any(n in p for p in kept)]
        omitted = math.comb(len(planets) + order, order) - 1 - len(kept)
        products = ", ".join(_masses_text(product, series.bodies) for product in kept)
        whole = f", among them all with {listed(absent, 'or')}" if absent else ""
        limit = f"{series.settings.tolerance:g} of a"
        if series.settings.mixed_tolerance > series.settings.tolerance:
            limit += f" ({series.settings.mixed_tolerance:g} for those of several planets)"
        count = (
            "one product of masses that falls"
            if omitted == 1
            else f"{omitted} products of masses that fall"
        )
        yield (f"The series leaves out {count} below {limit}{whole}. It has {products or 'none'}.")

    def largest(self, count: int) -> Iterator[str]:
        """Yield a line for each of the largest terms, with all orders added up."""
        series, orders = self.finished.series, range(1, self.finished.orders[self.number] + 1)
        rows = term_rows(
            series, self.number, Terms.sum([series.terms(self.number, n) for n in orders]), count
        )
        a = 1 / series.bodies[self.number].elements.inv_a
        for row in (
            dict(zip(rows, values, strict=True)) for values in zip(*rows.values(), strict=True)
        ):
            per = {0: "", 1: "/cy"}.get(row["power"], f"/cy^{row['power']}")
            degrees = math.degrees(row["amplitude"] / a)
            angle = "" if row["component"] == "xi" else f" ({degrees:.3g}°{per})"
            text = f"  {row['component']:4} {row['amplitude']:.3g} au{per}{angle}"
            if row["argument"]:
                text += f", argument {row['argument']}, period {row['period_years']:.4g} yr"
            yield text


def _masses_text(product: Product, bodies: Sequence[Planet]) -> str:
    powers = Counter(product).items()
    return "*".join(
        bodies[number].name + (f"^{power}" if power > 1 else "") for number, power in powers
    )


def by_cause(chain: Chain, epoch: float) -> dict[str, list[float]]:
    """Return the decimal years in which new conics began, by their cause."""
    conics, found = sorted(chain.new_conics), dict[str, list[float]]()
    years = decimal_years(epoch + np.array([conic.days for conic in conics]))
    for conic, year in zip(conics, years.tolist(), strict=True):
        cause = _CAUSES[conic.cause].format(body_title(chain.bodies[conic.planet].name))
        found.setdefault(cause, []).append(year)
    return found


def conics_in_words(years_by_cause: Mapping[str, Sequence[float]]) -> Iterator[str]:
    count = sum(map(len, years_by_cause.values()))
    if not count:
        yield "The first conic serves throughout."
        return
    yield f"The omitted orders reached the tolerance, and a new conic began, {_times(count)}:"
    for cause, years in years_by_cause.items():
        repeats = Counter(f"{year:.1f}" for year in years)
        dates = [year if n == 1 else f"{year} ({_times(n)})" for year, n in repeats.items()]
        more = ", and so on" if len(dates) > _MOST_DATES else ""
        yield f"  {len(years):,} {cause}, in {', '.join(dates[:_MOST_DATES])}{more}"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


@dataclass(kw_only=True)
class Closing(Block):
    """A body's last block, with what the terms file and the picture need of it."""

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
        self._flagged: dict[Flag, tuple[int, float]] = {}  # rows, and the nearest to the epoch
        self._farthest = self._largest_error = 0.0

    def within_life(self, days: Array) -> Array:
        """Return the same days, but that of an impact for any beyond it."""
        days = np.clip(days, *self._life)
        if self._chain:
            with np.errstate(all="ignore"):
                self._chain.follow(days)
            self._impacts |= dict(self._chain.impacts.values())
            days = np.clip(days, *self._chain.life)
        return days

    def struck_on(self, day: float) -> str | None:
        return self._impacts.get(day)

    def rows(self, days: Array, verify: bool, centre: Centre) -> dict[str, Any]:
        prediction, frame = self._theory.predict(days), Frame.of(self._conic, days)
        rows: dict[str, Any] = centre.orbit_rows(
            self._task.epoch + days, prediction.states, self._conic.orbit_gm
        )
        local = np.array([frame.from_ecliptic(order.T) for order in prediction.orders])
        departure = local.sum(axis=0)
        if self._chain:  # its orders are about the conic in use
            first = states_at(self._conic.elements, days, self._conic.orbit_gm)
            departure = frame.from_ecliptic((prediction.states - first)[:, :3].T)
            rows["conic"] = prediction.conics
        rows |= zip(COMPONENTS, departure, strict=True)
        for n, (order, its_local) in enumerate(zip(prediction.orders, local, strict=True), 1):
            rows |= zip((f"d{axis}{n}" for axis in "xyz"), order.T, strict=True)
            rows |= zip((f"{name}{n}" for name in COMPONENTS), its_local, strict=True)
        rows["error_estimate_au"] = prediction.error
        impacts = self._impacts.items()
        marks: dict[AnyFlag, Mask] = {
            Flag.IMPACT.of(body): np.isin(days, [day for day, hit in impacts if hit == body])
            for body in self._impacts.values()
        }
        marks |= {
            Flag.DIVERGED: prediction.diverged,
            Flag.INACCURATE: ~(prediction.error <= _INACCURATE_AU),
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
        """Return the true Newtonian path under the planets that the theory has."""
        comet, epoch = self._task.comet, self._task.epoch
        if comet and self._chain and (system := self._chain.true_planets):
            path = Trajectory(comet.without_outgassing(), Model.of(system), as_given=True)
            return path.states_at(epoch + days)
        return integrated_states(self._bodies, self._number, comet, epoch, days)

    def _tally(self, days: Array, prediction: Prediction, departure: Array) -> None:
        sound, self._count = ~prediction.diverged, self._count + len(days)
        rough = sound & (prediction.error > _INACCURATE_AU)
        for flag, marked in (Flag.DIVERGED, days[~sound]), (Flag.INACCURATE, days[rough]):
            count, nearest = self._flagged.get(flag, (0, math.inf))
            self._flagged[flag] = count + len(marked), min([nearest, *marked.tolist()], key=abs)
        distances = np.linalg.norm(departure, axis=0)
        self._farthest = distances[sound].max(initial=self._farthest)
        self._largest_error = prediction.error[sound].max(initial=self._largest_error)

    def closing(self, named_terms: int, keep_terms: bool) -> Block:
        theory, orbit = self._theory, self._conic.elements
        note = f"{theory.description.capitalize()}."
        if (diverged := self._flagged[Flag.DIVERGED][0]) < self._count:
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
        warnings = [*theory.warnings, *(terms.left_out() if terms else ()), *self._cautions()]
        return Closing(
            self._conic.name,
            {},
            [note],
            warnings,
            terms=terms if terms and keep_terms else None,
            new_conics=new_conics,
        )

    def _approaches(self) -> list[Approach]:
        return sorted(a for a in self._theory.along_time.approaches if a.body == self._number)

    def _flags(self, days: Array, marks: dict[AnyFlag, Mask]) -> list[Flags]:
        """The first row carries what happened since the epoch."""
        before, self._last_day = np.append(self._last_day, days[:-1]), days[-1]
        flags: list[Flags] = [()] * len(days)
        for approach in self._approaches():
            passed = ((before - approach.days) * (days - approach.days) < 0) | (
                days == approach.days
            )
            flag = Flag.ENCOUNTER.of(self._bodies[approach.planet].name)
            add_flag(flags, flag, np.flatnonzero(passed))
        for mark, marked in marks.items():
            add_flag(flags, mark, np.flatnonzero(marked))
        return flags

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
        for flag, what, rest in (
            (Flag.DIVERGED, lost, " and their numbers mean nothing"),
            (Flag.INACCURATE, f"The error may exceed {_INACCURATE_AU:g} au", ""),
        ):
            count, nearest = self._flagged[flag]
            if count:
                yield (
                    f"{what} on {count:,} of {self._count:,} rows, the nearest on "
                    f"{format_date(epoch + nearest)}. Those are flagged `{flag}`{rest}: shorten "
                    f"the run, or {cure}."
                )
