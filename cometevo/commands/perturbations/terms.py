"""The terms of a series as a table, and the largest of them in words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cometevo.commands.shared.columns import NAME
from cometevo.orbits.comet import Planet
from cometevo.orbits.constants import CENTURY_DAYS, YEAR_DAYS
from cometevo.report import Block, Column
from cometevo.theories.musen.frame import mean_motion
from cometevo.theories.musen.multipoles import Product
from cometevo.theories.musen.terms import Terms
from cometevo.theories.musen.theory import FinishedSeries

COMPONENTS = ("xi", "eta", "zeta")
TERMS_TITLE = "Terms t^power (cos cos(argument) + sin sin(argument)), t in Julian centuries"
TERM_COLUMNS = (
    NAME,
    Column("order", "in the masses", kind="int"),
    Column("masses", "the product to which the term is proportional", kind="text"),
    Column("component", "xi, eta or zeta", kind="text"),
    Column("kind", "constant, periodic, secular or mixed", kind="text"),
    Column("argument", "multiples of the bodies' undisturbed mean anomalies", kind="text"),
    Column("power", "of t, the Julian centuries since the epoch", kind="int"),
    Column("cos", "coefficient, masses included", "AU"),
    Column("sin", "coefficient, masses included", "AU"),
    Column("amplitude", "of both together", "AU"),
    Column("period_years", "of the argument", "yr"),
    Column("phase", "the argument at the epoch", "deg"),
    Column("epoch", "Julian date, TDB, at which t is zero", "d"),
)
_KINDS = np.array([["constant", "secular"], ["periodic", "mixed"]])


class TermList(NamedTuple):
    """The series of one body."""

    finished: FinishedSeries
    number: int
    epoch: float

    def blocks(self) -> Iterator[Block]:
        """By order and product of masses; within each, the largest over the run come first."""
        series = self.finished.series
        for order in range(1, self.finished.orders[self.number] + 1):
            for product in series.products(self.number, order):
                rows = self._rows(series.part(self.number, product).terms)
                count, masses = len(rows["cos"]), _masses_text(product, series.bodies)
                shared = {"order": order, "masses": masses, "epoch": self.epoch}
                rows |= {name: [value] * count for name, value in shared.items()}
                yield Block(series.bodies[self.number].name, rows)

    def largest(self, count: int) -> Iterator[str]:
        """With all orders added up."""
        series, orders = self.finished.series, range(1, self.finished.orders[self.number] + 1)
        rows = self._rows(Terms.sum([series.terms(self.number, n) for n in orders]), count)
        a = 1 / series.bodies[self.number].elements.inv_a
        for row in (
            dict(zip(rows, values, strict=True)) for values in zip(*rows.values(), strict=True)
        ):
            per = {0: "", 1: "/cy"}.get(row["power"], f"/cy^{row['power']}")
            angle = f" ({math.degrees(row['amplitude'] / a):.3g}°{per})" * (
                row["component"] != "xi"
            )
            text = f"  {row['component']:4} {row['amplitude']:.3g} au{per}{angle}"
            if row["argument"]:
                text += f", argument {row['argument']}, period {row['period_years']:.4g} yr"
            yield text

    def _rows(self, terms: Terms, most: int | None = None) -> dict[str, list]:
        series = self.finished.series
        sizes = np.abs(terms.coefficients).ravel()
        ranked = np.argsort(-sizes, kind="stable")
        ranked = ranked[sizes[ranked] > series.smallest_term(self.number)][:most]
        argument, component, power = np.unravel_index(ranked, terms.coefficients.shape)
        multiples = terms.multiples[argument]
        motions = np.array([mean_motion(body) for body in series.bodies])
        phases = multiples @ (-motions * [body.elements.tp for body in series.bodies])
        values = terms.coefficients.ravel()[ranked] * np.exp(-1j * phases)
        values *= (CENTURY_DAYS / series.settings.horizon) ** power
        periodic = multiples.any(axis=1)
        values.imag[~periodic] = 0.0
        frequencies = np.where(periodic, multiples @ motions, np.nan)
        columns = {
            "component": np.array(COMPONENTS)[component],
            "kind": _KINDS[periodic.astype(int), np.minimum(power, 1)],
            "power": power,
            "cos": values.real,
            "sin": 0.0 - values.imag,
            "amplitude": np.abs(values),
            "period_years": math.tau / frequencies / YEAR_DAYS,
            "phase": np.degrees(phases) % 360,
        }
        arguments = [_argument_text(row, series.bodies) for row in multiples.tolist()]
        return {name: column.tolist() for name, column in columns.items()} | {"argument": arguments}


def _argument_text(multiples: Sequence[int], bodies: Sequence[Planet]) -> str:
    """Such as "5 saturn - 2 jupiter". Its frequency is positive, so some multiple is too."""
    parts = [
        f"{'-' if k < 0 else '+'} {f'{abs(k)} ' * (abs(k) > 1)}{body.name}"
        for k, body in zip(multiples, bodies, strict=True)
        if k
    ]
    return " ".join(sorted(parts, key=lambda part: part[0])).removeprefix("+ ")


def _masses_text(product: Product, bodies: Sequence[Planet]) -> str:
    powers = Counter(product).items()
    return "*".join(bodies[number].name + f"^{power}" * (power > 1) for number, power in powers)
