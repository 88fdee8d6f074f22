"""The clones' columns, the summary and the picture of `original-orbit`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cometevo.commands.original_orbit.columns import BAND, ENDS, OTHER_PERIHELIA, SIDES, STAGES
from cometevo.forces.tide import ESCAPE_AU
from cometevo.orbits.arrays import Array
from cometevo.orbits.naming import years_in_words
from cometevo.propagation.ensemble import CloneStatistics
from cometevo.report import Block, PlotRequest, Rows
from cometevo.theories.lyttleton.kinds import OORT_SPIKE_INV_A
from cometevo.theories.lyttleton.other_perihelia import AMONG_PLANETS_AU

_CLONE_VALUES = (*(f"inv_a_{stage}" for stage in STAGES), *OTHER_PERIHELIA)
_AMONG = f"among the planets (within {AMONG_PLANETS_AU:g} au)"
_BEYOND = f"beyond the planets (outside {AMONG_PLANETS_AU:g} au)"
_UNSURE_VISIT = (
    "That depends strongly on the original 1/a, in which catalogues can differ by 1e-5 per au. "
    "Try another source's orbit, or --clones."
)


@dataclass
class OrbitSummary:
    is_one_comet: bool
    has_tide: bool
    kinds: Counter[str] = field(default_factory=Counter)  # of the orbits whose e was measured
    flags: Counter[str] = field(default_factory=Counter)
    new_q_previous: list[float] = field(default_factory=list)  # of the dynamically new ones
    is_far: bool = False  # whether any orbit reaches 250 au
    lone_row: Rows = field(default_factory=dict)
    lone_clones: dict[str, Array] = field(default_factory=dict)

    def add_clones(self, block: Block, clones: CloneStatistics) -> None:
        values = dict(zip(_CLONE_VALUES, clones.values.T, strict=True))
        cells = {f"{name}_sigma": [s] for name, s in zip(values, clones.sigmas, strict=True)}
        for side in SIDES:
            cells |= _band(side, values[f"q_{side}"])
        block.rows, inv_a = {**block.rows, **cells}, clones.values[:, : len(STAGES)]
        _, unbound, ejected = np.count_nonzero(inv_a <= 0, axis=0)
        notes = [
            f"Of {len(inv_a):,} clones, {unbound:,} arrive unbound and {ejected:,} are ejected."
        ]
        if len(q := values["q_previous"][np.isfinite(values["q_previous"])]):
            low, high = (_figures(cells[f"q_previous_{level}"][0]) for level in BAND)
            band = f"at {low}" if low == high else f"from {low} to {high}"
            notes.append(
                f"{len(q):,} have a previous perihelion: two in three {band} au, "
                f"and {np.count_nonzero(q < AMONG_PLANETS_AU):,} {_AMONG}."
            )
        block.notes = notes
        if struck := np.count_nonzero(np.isnan(inv_a).any(axis=1)):
            warning = f"{struck:,} clones strike a body, and are left out beyond that."
            block.warnings = [*block.warnings, warning]
        self.lone_clones = values if self.is_one_comet else {}

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if len(block):
                self._count(block.rows)
            yield block

    def _count(self, rows: Rows) -> None:
        flags = {flag.partition(":")[0] for flag in rows["flags"][0].split()}
        self.flags.update(flags)
        if "parabola" not in flags:
            self.kinds.update(["all", *rows["kind"][0].split(", ")])
            if rows["kind"][0].startswith("dynamically new"):
                self.new_q_previous += rows.get("q_previous", [math.nan])
        self.is_far |= "aphelion" not in flags
        if self.is_one_comet:
            self.lone_row = rows

    def lines(self) -> list[str]:
        lines = _orbits_in_words(self.lone_row) if self.lone_row else self._counts_by_kind()
        if count := self.flags["parabola"]:
            which = "Its" if self.lone_row else f"{count:,} are flagged parabola: their"
            lines.append(
                f"{which} e is exactly 1. If that was assumed, only the change of 1/a holds."
            )
        if not self.has_tide and self.is_far:
            lines.append(
                "Without the Galaxy's tide, the previous and next q are simply those of the "
                "original and future orbits."
            )
        if self.flags["aphelion"]:
            lines.append("An orbit that stays within 250 au is taken at aphelion.")
        return lines

    def _counts_by_kind(self) -> list[str]:
        if not self.kinds:
            return []
        origins = ("dynamically new", "returning", "hyperbolic", "interstellar")
        found = ", ".join(f"{self.kinds[word]:,} {word}" for word in origins if self.kinds[word])
        lines = [
            f"Of {self.kinds['all']:,} measured orbits: {found}; {self.kinds['ejected']:,} ejected."
        ]
        if self.has_tide and (q := np.array(self.new_q_previous)).size:
            lines.append(
                f"Of the dynamically new, {np.sum(q < AMONG_PLANETS_AU):,} last passed {_AMONG} "
                f"and {np.sum(q >= AMONG_PLANETS_AU):,} beyond them; {np.isnan(q).sum():,} have "
                "no previous perihelion."
            )
        if self.kinds["hyperbolic"]:
            lines.append(
                "An arrival that is only just hyperbolic more likely comes from a poorly known "
                "orbit than from interstellar space."
            )
        return lines

    def draw(self, table: Rows, plot: PlotRequest) -> Any:
        from cometevo.output.plots.original_orbits import Limits, draw_original_orbits

        measured = np.array(["parabola" not in flags.split() for flags in table["flags"]], bool)
        limits = Limits(OORT_SPIKE_INV_A, AMONG_PLANETS_AU)
        return draw_original_orbits(table, measured, limits, self.lone_clones, plot)


def _orbits_in_words(rows: Rows) -> list[str]:
    lines, cells = [], {name: values[0] for name, values in rows.items()}
    for end, side, verb, way in zip(
        ENDS, SIDES, ("came", "leaves"), ("from", "towards"), strict=True
    ):
        inv_a = cells[f"inv_a_{end}"]
        if inv_a > 0:
            a, years = _figures(1 / inv_a), _figures(inv_a**-1.5)
            lines.append(f"It {verb} on an ellipse with a = {a} au and a period of {years} years.")
            lines += _other_perihelion_in_words(cells, side)
        elif inv_a <= 0:
            lines.append(
                f"It {verb} on a hyperbola, at {cells[f'speed_{end}_km_s']:.3g} km/s when far from "
                f"the Sun, {way} RA {cells[f'ra_{end}']:.1f}°, Dec {cells[f'dec_{end}']:+.1f}°."
            )
    return lines


def _other_perihelion_in_words(cells: dict[str, Any], side: str) -> list[str]:
    q, years, is_past = cells[f"q_{side}"], cells[f"years_{side}"], SIDES[side] < 0
    if f"galaxy:{side}" in cells["flags"].split():
        return [
            f"It has no {side} perihelion: that path passes {ESCAPE_AU:,.0f} au, into the Galaxy."
        ]
    if math.isnan(q):
        return []
    where = _AMONG if q < AMONG_PLANETS_AU else _BEYOND
    when = f"{years_in_words(years, 3)} {'earlier' if is_past else 'later'}"
    which = "last passage was" if is_past else "next passage is"
    lines = [f"Its {which} {where}: at {_figures(q)} au, {when}."]
    if is_past and cells["inv_a_original"] < OORT_SPIKE_INV_A:
        verdict = "not its first visit" if q < AMONG_PLANETS_AU else "likely its first visit"
        lines.append(f"On this orbit, the present passage is {verdict} to the planets.")
        if "q_previous_sigma" not in cells:
            lines.append(_UNSURE_VISIT)
    return lines


def _figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _band(side: str, q: Array) -> dict[str, list[float]]:
    """The percentiles of the clones that have such a perihelion."""
    known = q[np.isfinite(q)]
    values = np.percentile(known, [*BAND.values()]) if len(known) else [math.nan] * len(BAND)
    return {f"q_{side}_{level}": [value] for level, value in zip(BAND, values, strict=True)}
