"""The terms of a series as a table, and the largest of them in words."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cometevo.commands.shared.columns import NAME
from cometevo.orbits.comet import Planet
from cometevo.orbits.naming import listed
from cometevo.report import Block, Column
from cometevo.theories.musen.listing import term_rows
from cometevo.theories.musen.multipoles import Product
from cometevo.theories.musen.terms import Terms
from cometevo.theories.musen.theory import FinishedSeries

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
