"""Original orbits for a whole catalogue beside ASSIST, and a large population."""

import csv
import io
import math
import resource
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import cometevo
from benchmarks.comets import jpl_catalogue
from benchmarks.peers import assist_state, best_time
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.barycentre import barycentric_orbit
from cometevo.planets.system import SolarSystem

_SAMPLE = 40
_DE440_SPAN = 2_287_200.0, 2_688_950.0
_POPULATION = ("population", "--size", "100000", "--passages", "1000", "--jobs", "2")


def catalogue_rows() -> list[tuple[str, str]]:
    source = jpl_catalogue()
    comets = [comet for comet in source.comets if comet.elements.period() > 200 * YEAR_DAYS]
    whole = replace(source, comets=comets)
    table = cometevo.original_orbit(whole)
    seconds = best_time(lambda: cometevo.original_orbit(whole, jobs=1), 1)
    with_shares = best_time(lambda: cometevo.original_orbit(whole, jobs=1, shares=True), 1)

    times = np.column_stack(
        [np.ma.filled(table[f"jd_tdb_{end}"], math.nan) for end in ("original", "future")]
    )
    covered = np.flatnonzero((times[:, 0] > _DE440_SPAN[0]) & (times[:, 1] < _DE440_SPAN[1]))
    rows = np.random.default_rng(0).choice(covered, _SAMPLE, replace=False)
    sample = replace(source, comets=[comets[row] for row in rows])
    ours = best_time(lambda: cometevo.original_orbit(sample, jobs=1))
    states: list[np.ndarray] = []
    theirs = best_time(
        lambda: states.extend(assist_state(comets[row], jd) for row in rows for jd in times[row]), 1
    )
    system = SolarSystem.of_builtin(asteroids=True)
    peer = [
        barycentric_orbit(system, *end).inv_a
        for end in zip(states, times[rows].ravel(), strict=True)
    ]
    found = np.array([table["inv_a_original"][rows], table["inv_a_future"][rows]]).T
    misses = np.abs(found.ravel() - peer)
    return [
        (
            f"`original-orbit`, JPL's {len(table):,} long-period comets, one core",
            f"{seconds:.1f} s",
        ),
        ("The same with `--shares`", f"{with_shares:.1f} s"),
        (f"A sample of {_SAMPLE}, for each comet", f"{1e3 * ours / _SAMPLE:.2f} ms"),
        ("ASSIST, told the times of arrival at 250 au", f"{1e3 * theirs / _SAMPLE:.0f} ms"),
        ("ASSIST's time over ours", f"{theirs / ours:.0f}"),
        (
            "Difference in 1/a, median and largest",
            f"{np.median(misses):.0e}, {misses.max():.0e} per au",
        ),
    ]


def population_rows() -> list[tuple[str, str]]:
    command = [sys.executable, "-m", "cometevo", *_POPULATION]
    subprocess.run([*command, "--size", "100"], check=True, capture_output=True)  # compiles
    begun = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds = time.perf_counter() - begun
    mebibytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    passages = sum([int(row["surviving"]) for row in csv.DictReader(io.StringIO(output))][:-1])
    return [
        ("`population`, 100,000 comets for 1,000 passages, two threads", f"{seconds:.0f} s"),
        ("Passages computed", f"{passages:,}"),
        ("Peak memory", f"{mebibytes:.0f} MiB"),
    ]


def main() -> None:
    warnings.simplefilter("ignore", cometevo.CometWarning)
    print("| Measure | Result |\n|---|---|")
    for measure, result in (*population_rows(), *catalogue_rows()):
        print(f"| {measure} | {result} |")


if __name__ == "__main__":
    main()
