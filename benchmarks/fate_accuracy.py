"""Deep time beside conserved quantities, the true planets, REBOUND and published lifetimes."""

import re
from collections import Counter
from functools import partial

import numpy as np

import cometevo
from benchmarks.comets import numbered_comets, packaged, with_reference_sigmas
from cometevo.batch.workers import Workers
from cometevo.forces.model import Model
from cometevo.options.true_path import FATE_TOLERANCE
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.planets.ephemeris import days_to_block_end
from cometevo.planets.system import SolarSystem
from cometevo.propagation.ensemble.in_step import CloneRun, Outcome
from cometevo.propagation.ensemble.statistics import BAND_PERCENTILES, half_life
from cometevo.propagation.integrator import moved_to
from cometevo.sources.source import Source
from tests.deep_time_checks import (
    CIRCULAR_JUPITER,
    giants_energy,
    jacobi_drifts,
    secular_frequencies,
    sigmas_apart,
    trace_sample,
    without_impacts,
)

_DEEP = SolarSystem.of_builtin().with_deep_time(days_to_block_end(J2000))
_LASKAR = {"g5": 4.2575, "g6": 28.245, "s6": -26.348}  # arcsec/yr (Laskar et al. 2011)
_TRACE_KYR = 1, 3, 10, 30, 100


def _print_conservation() -> None:
    print("| Check | Result |\n|---|--:|")
    comets = [comet for comet in numbered_comets().comets if comet.elements.period() < 7000]
    orbits = [moved_to(J2000, c, Model.of(CIRCULAR_JUPITER)) for c in comets[::5]]
    drifts, left = jacobi_drifts(orbits, 1e6, FATE_TOLERANCE)
    print(
        f"| Jacobi constant, {len(orbits)} comets ({left} last), median | {np.median(drifts):.0e} |"
    )
    print(f"| The same, largest | {drifts.max():.0e} |", flush=True)
    jd = J2000 + np.linspace(200, 1e7, 4096) * YEAR_DAYS
    states = _DEEP.states(jd)
    energy = giants_energy(states)
    print(f"| The outer planets' energy, 10 Myr | {np.abs(energy / energy[0] - 1).max():.0e} |")
    for name, found in secular_frequencies(jd, states).items():
        print(f"| {name} | {found:.4f}, {100 * abs(found / _LASKAR[name] - 1):.2f}% off |")


def _print_reference(clones: int = 2000) -> None:
    source, times = Source(comets=[with_reference_sigmas("29p")]), [f"+{k}kyr" for k in _TRACE_KYR]
    print("\n| 29P, lost at (au) | After (kyr) | Surviving | TRACE's | Sigmas | Hit a body |")
    print("|--:|--:|--:|--:|--:|--:|")
    for escape_au in (1000, 50):
        options = {"planets": "giants", "centre": "sun", "escape": escape_au, "quiet": True}
        table = cometevo.fate(source, at=times, clones=clones, **options)
        for kyr, row in zip(_TRACE_KYR, table, strict=True):
            (ours, count), (left, total) = (
                without_impacts(row, clones),
                trace_sample(kyr, escape_au),
            )
            shares = f"{ours['surviving_fraction']:.3f} | {len(left) / total:.3f}"
            rest = f"{sigmas_apart(ours, count, left, total):.1f} | {1 - count / clones:.3f}"
            print(f"| {escape_au} | {kyr} | {shares} | {rest} |", flush=True)


def _print_against_true_planets(clones: int = 400) -> None:
    print(f"\n| {clones} clones in the year 20,000 | Planets | q (au) | e | i (°) | Sigmas |")
    print("|---|---|---|---|---|--:|")
    for name in ("encke", "67p"):
        source = Source(comets=packaged(name).comets)
        run = partial(cometevo.fate, source, clones=clones, centre="sun", quiet=True)
        (true,) = run(at=20_000, deep_time_after="20kyr")
        deep = run(stop=20_000, deep_time_after="179yr", by="clone")
        left = deep[deep["outcome"] == "survives"]
        found = {
            "true": [[true[f"{x}_{level}"] for level in BAND_PERCENTILES] for x in "qei"],
            "deep time": [
                np.percentile(left[x].value, [*BAND_PERCENTILES.values()]) for x in "qei"
            ],
        }
        for title, bands in found.items():
            cells = " | ".join(", ".join(f"{value:.3g}" for value in band) for band in bands)
            apart = "" if title == "true" else f"{sigmas_apart(true, clones, left, clones):.1f}"
            print(f"| {true['name']} | {title} | {cells} | {apart} |", flush=True)


def _print_lifetimes() -> None:
    """The comets up to 121P are about those that had been numbered by the time of their paper."""
    model, workers = (
        Model.of(_DEEP, tolerance=FATE_TOLERANCE, finds_encounters=False),
        Workers(None, None),
    )
    first = {}
    for comet in numbered_comets().comets:
        first.setdefault(int(re.split("P", comet.name)[0]), comet)
    orbits = [moved_to(J2000, comet, model) for n, comet in first.items() if n <= 121]
    clones = []
    for direction in (1, -1):
        run = CloneRun("sample", orbits, model, direction, J2000 + direction * 1e7 * YEAR_DAYS)
        for clone in run.clones:
            clone.path.watch_least_distance()
        for _ in run.snapshots([], workers):
            pass
        clones += run.clones
    ends = Counter(clone.outcome for clone in clones)
    days = [np.inf if c.outcome == Outcome.SURVIVES else abs(c.jd - J2000) for c in clones]
    low, median, high = np.divide(half_life(np.array(days)), YEAR_DAYS).round(-3)
    grazing = sum(clone.path.least_distance_au < 0.01 for clone in clones)
    print(f"\n| {len(orbits)} comets, 10 Myr each way | Ours |\n|---|--:|")
    print(f"| Median lifetime (years) | {median:,.0f} ({low:,.0f} to {high:,.0f}) |")
    for name, count in (*ends.most_common(), ("within 0.01 au of the Sun's centre", grazing)):
        print(f"| {name} | {100 * count / len(clones):.1f}% |")


if __name__ == "__main__":
    _print_conservation()
    _print_reference()
    _print_against_true_planets()
    _print_lifetimes()
