"""Previous and next perihelia under the tide: their accuracy, and their cost beside the release.

It needs a git checkout.
"""

import csv
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import cometevo
from benchmarks.against_release import ROOT, release_folder, seconds_by
from benchmarks.comets import jpl_catalogue, published, reference_path
from cometevo.orbits.conics import days_to_reach
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS

_ROUNDS = 2
_TIMER = """
import sys, time, cometevo
source, times = cometevo.load(sys.argv[1]), []
for _ in range(2):
    begun = time.process_time()
    cometevo.original_orbit(source, jobs=1, quiet=True)
    times.append(time.process_time() - begun)
print(min(times))
"""


def _print_reference() -> None:
    print("| Comet | Passage | q (au) | Ours | Million years from 250 au | Ours |")
    print("|---|---|--:|--:|--:|--:|")
    with reference_path("tide-perihelia.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            (ours,) = cometevo.original_orbit(jpl_catalogue(), select=row["comet"])
            side = row["passage"]
            to_250_au = days_to_reach(250.0, float(row["q_at_250_au"]), 1.0, GM_SUN) / YEAR_DAYS
            print(
                f"| {row['comet']} | {side} | {row['q']} | {ours[f'q_{side}']:.4f} "
                f"| {row['million_years']} | {(ours[f'years_{side}'] - to_250_au) / 1e6:.4f} |"
            )


def _print_warsaw() -> None:
    table = cometevo.original_orbit(published("data/survey/code-osculating.csv"))
    q = np.ma.filled(table["q_previous"], np.inf)
    chosen = (table["inv_a_original"] < 1e-4) & (table["q_original"] > 3)
    years = np.array([int(name[2:6]) for name in table["name"]])
    print(f"\n| Of the {len(table)} Warsaw comets | Comets | Previous q under 15 au | None |")
    print("|---|--:|--:|--:|")
    for name, rows in {
        "1/a under 1e-4 per au, and q over 3 au": chosen,
        "Those found from 1970 to 2008": chosen & (years >= 1970) & (years <= 2008),
    }.items():
        among = q[rows] < 15
        share = f"{among.sum()} ({among.mean():.0%})"
        print(f"| {name} | {rows.sum()} | {share} | {np.isinf(q[rows]).sum()} |")


def _print_times() -> None:
    source = jpl_catalogue()
    comets = [comet for comet in source.comets if comet.elements.period() > 200 * YEAR_DAYS]
    with release_folder("0f0ab1c") as release:
        path = release / "comets.csv"
        cometevo.elements(replace(source, comets=comets), output=path)
        rounds = [[seconds_by(_TIMER, at, path) for at in (release, ROOT)] for _ in range(_ROUNDS)]
    theirs, ours = np.min(rounds, axis=0)
    print(
        f"\n| `original-orbit`, {len(comets):,} comets, one core | Time (s) | Over the release's |"
    )
    print(f"|---|--:|--:|\n| Release 0.1.0 | {theirs:.1f} | 1 |")
    print(f"| With the asteroids and both other perihelia | {ours:.1f} | {ours / theirs:.2f} |")
    ztf = str(published("data/sbdb/C2022E3.json"))
    seconds = []
    for _ in range(3):
        begun = time.perf_counter()
        command = [sys.executable, "-m", "cometevo", "perihelion-return", ztf, "--backward"]
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - begun)
    print(f"\n`perihelion-return --backward` for C/2022 E3, as a command: {min(seconds):.1f} s")


def main() -> None:
    warnings.simplefilter("ignore", cometevo.CometWarning)
    _print_reference()
    _print_warsaw()
    _print_times()


if __name__ == "__main__":
    main()
