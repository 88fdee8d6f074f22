"""`original-orbit`: each comet's barycentric orbit before and after the planets."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from cometevo.commands.original_orbit.job import ENDS, STAGES, TraceOrbit, share_names, tasks_of
from cometevo.commands.shared.columns import ELEMENTS, FLAGS, NAME
from cometevo.commands.shared.request import Request
from cometevo.commands.shared.schedule import Schedule
from cometevo.errors import CometError, InputError
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import AU_KM, DAY_S, GM_SUN
from cometevo.propagation.clones import require_covariance
from cometevo.report import Block, Column, Report, Rows
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton.kinds import OORT_SPIKE_INV_A

_MEANINGS = {
    "osculating": "heliocentric, at the epoch",
    "original": "barycentric, before the passage",
    "future": "barycentric, after the passage",
}
_KM_S_AT_1_AU = math.sqrt(GM_SUN) * AU_KM / DAY_S
_KIND = Column("kind", "where it came from, and whether it is ejected", kind="text", shown="")


def _inv_a_column(name: str, description: str, shown: str | None = ".7f") -> Column:
    return Column(name, description, "1 / AU", shown=shown)


def prepare(request: Request) -> Report:
    request.require_comets()
    settings = request.settings
    _check_clones(request)
    _check_planet_names(request)
    request.require_planets(Schedule(None, None, None, None, default_span=0.0))  # at the epochs
    clones = settings["clones"] or 0
    job = TraceOrbit(
        request.system, settings["shares"], settings["verify"], clones, settings["seed"]
    )
    counts = [len(tasks_of(comet, clones)) for comet in request.comets]
    tasks = (task for comet in request.comets for task in tasks_of(comet, clones))
    table = _OrbitSummary(request)
    return Report(
        "Original and future orbits",
        list(_columns(request)),
        table.blocks(request.run(job, tasks, sum(counts)), counts),
        papers=[PAPER] * settings["shares"],
        centre="barycentre",
        summary=table.summary,
        verdict=table.verdict,
        draw=table.draw,
    )


def _check_clones(request: Request) -> None:
    settings = request.settings
    if not settings["clones"]:
        if settings.given("seed"):
            request.warnings.append(f"{settings.place('seed')} has no effect without --clones.")
        return
    without = [comet for comet in request.comets if comet.covariance is None]
    if len(without) == len(request.comets):
        try:
            require_covariance(without[0])
        except CometError as error:
            raise InputError(f"{settings.place('clones')}: {without[0].name}: {error}") from None
    if without:
        who = without[0].name + (f" and {len(without) - 1:,} more" if without[1:] else "")
        request.warnings.append(f"No uncertainty is given for {who}: the sigmas are left empty.")


def _check_planet_names(request: Request) -> None:
    names = share_names(request.system)
    if request.settings["shares"] and len(set(names)) < len(names):
        raise InputError(
            f"{request.source.label}: [[planet]]: two shares would both be in the column "
            f"{max(names, key=names.count)}. Rename the planet."
        )


def _columns(request: Request) -> Iterator[Column]:
    settings = request.settings
    yield NAME
    yield from (_inv_a_column(f"inv_a_{stage}", f"1/a, {_MEANINGS[stage]}") for stage in STAGES)
    for end in ENDS:
        yield Column(f"jd_tdb_{end}", f"Julian date at which the {end} orbit holds", "d")
        for name, description, unit, *_ in ELEMENTS:
            yield Column(f"{name}_{end}", f"{end} barycentric {description}", unit)
    yield _KIND
    yield FLAGS._replace(description="what happened on the way, and where the orbits were taken")
    if settings["shares"]:
        *first_order, rest = share_names(request.system)
        slight = {"mercury_inv_a", "mars_inv_a", "pluto_inv_a"}  # left to files and pipes
        if not any(comet.outgassing.acts for comet in request.comets):
            slight.add("outgassing_inv_a")
        for name in first_order:
            yield _inv_a_column(
                name, "first-order change of 1/a", None if name in slight else ".7f"
            )
        yield _inv_a_column(rest, "the rest of future less original 1/a")
    if settings["clones"]:
        for stage in STAGES:
            shown = ".1e" if stage in ENDS else None
            yield _inv_a_column(f"inv_a_{stage}_sigma", "standard deviation of the clones", shown)
    if settings["verify"]:
        for end in ENDS:
            yield _inv_a_column(f"verify_inv_a_{end}", "less that by Cowell's method", ".1e")


@dataclass
class _OrbitSummary:
    request: Request
    kinds: Counter[str] = field(default_factory=Counter)  # of the orbits whose e was measured
    flags: Counter[str] = field(default_factory=Counter)
    lone_row: Rows = field(default_factory=dict)
    lone_clones: Array | None = None
    differences: list[float] = field(default_factory=list)

    def blocks(self, results: Iterator[Block], counts: Sequence[int]) -> Iterator[Block]:
        """`counts` gives the number of results for each comet: its row, then its clones."""
        for count in counts:
            block, *batches = islice(results, count)
            if not block.failure:
                self._add_clones(block, batches)
                self._count(block.rows)
            yield block
        yield from results  # nothing, but it lets the workers finish

    def _add_clones(self, block: Block, batches: Sequence[Block]) -> None:
        if not batches:
            return
        if failure := next((batch.failure for batch in batches if batch.failure), None):
            block.failure = f"its clones: {failure}"
            return
        inv_a = np.concatenate([batch.extra for batch in batches])
        known = [values[~np.isnan(values)] for values in inv_a.T]
        block.rows = dict(block.rows) | {
            f"inv_a_{stage}_sigma": [values.std(ddof=1) if len(values) > 1 else math.nan]
            for stage, values in zip(STAGES, known, strict=True)
        }
        unbound, ejected = (np.count_nonzero(values <= 0) for values in known[1:])
        block.notes = [
            f"Of {len(inv_a):,} clones, {unbound:,} arrive unbound and {ejected:,} are ejected."
        ]
        if struck := np.count_nonzero(np.isnan(inv_a).any(axis=1)):
            block.warnings = [f"{struck:,} clones strike a body, and are left out beyond that."]
        self.lone_clones = inv_a if len(self.request.comets) == 1 else None

    def _count(self, rows: Rows) -> None:
        flags = {flag.partition(":")[0] for flag in rows["flags"][0].split()}
        self.flags.update(flags)
        if "parabola" not in flags:
            self.kinds.update(["all", *rows["kind"][0].split(", ")])
        if len(self.request.comets) == 1:
            self.lone_row = rows
        for end in ENDS:
            self.differences += rows.get(f"verify_inv_a_{end}", ())

    def summary(self) -> list[str]:
        lines = _orbits_in_words(self.lone_row) if self.lone_row else self._census()
        if count := self.flags["parabola"]:
            which = "Its" if self.lone_row else f"{count:,} are flagged parabola: their"
            lines.append(
                f"{which} e is exactly 1. If that was assumed, only the change of 1/a holds."
            )
        if self.flags["aphelion"]:
            lines.append("An orbit that stays within 250 au is taken at aphelion.")
        return lines

    def _census(self) -> list[str]:
        if not self.kinds:
            return []
        origins = ("dynamically new", "returning", "hyperbolic", "interstellar")
        found = ", ".join(f"{self.kinds[word]:,} {word}" for word in origins if self.kinds[word])
        lines = [
            f"Of {self.kinds['all']:,} measured orbits: {found}; {self.kinds['ejected']:,} ejected."
        ]
        if self.kinds["hyperbolic"]:
            lines.append("A hyperbolic arrival this slow more likely means a rough orbit.")
        return lines

    def verdict(self) -> list[str]:
        sizes = [abs(difference) for difference in self.differences if not math.isnan(difference)]
        return [f"Cowell's method agrees on 1/a to {max(sizes):.1e} per au."] if sizes else []

    def draw(self, table: Rows) -> Any:
        from cometevo.output.plots.original_orbits import draw_original_orbits

        measured = np.array(["parabola" not in flags.split() for flags in table["flags"]], bool)
        clones = (
            {} if self.lone_clones is None else dict(zip(STAGES, self.lone_clones.T, strict=True))
        )
        return draw_original_orbits(table, measured, OORT_SPIKE_INV_A, clones)


def _orbits_in_words(rows: Rows) -> list[str]:
    lines = []
    for end, verb in zip(ENDS, ("came", "leaves"), strict=True):
        inv_a = rows[f"inv_a_{end}"][0]
        if inv_a > 0:
            a, years = (f"{float(f'{x:.3g}'):,.10g}" for x in (1 / inv_a, inv_a**-1.5))
            lines.append(f"It {verb} on an ellipse with a = {a} au and a period of {years} years.")
        elif inv_a <= 0:
            speed = _KM_S_AT_1_AU * math.sqrt(-inv_a)
            lines.append(f"It {verb} on a hyperbola, at {speed:.3g} km/s when far from the Sun.")
    return lines
