"""Whole commands, each in a process of its own: start-up, threads, and growth with size (Linux)."""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cometevo
from benchmarks.comets import CONFIGS, numbered_comets, published

_PROGRAM = (sys.executable, "-m", "cometevo")
_HALLEY = (*_PROGRAM, "perihelion-return", CONFIGS / "halley.toml")
_CLONES = (*_PROGRAM, "perihelion-return", CONFIGS / "67p.toml", "--start", "+0d")
# Started from this small program, a command's peak memory does not begin at our own size.
_LAUNCHER = """
import resource, subprocess, sys, time
begun = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - begun, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float  # by the clock
    mebibytes: float


def cost(*command: object, repeats: int = 1, **environment: str) -> Cost:
    """The quickest of some runs."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    runs = (
        subprocess.run(launch, env=environment, capture_output=True, text=True, check=True)
        for _ in range(repeats)
    )
    return min(Cost(*map(float, run.stdout.split())) for run in runs)


def _print_start_up() -> None:
    with tempfile.TemporaryDirectory() as empty:
        first = cost(*_HALLEY, COMETEVO_CACHE_DIR=empty)
        secular = cost(*_PROGRAM, "secular", CONFIGS / "encke.toml", COMETEVO_CACHE_DIR=empty)
    with tempfile.TemporaryDirectory() as empty:
        warming = cost(*_PROGRAM, "cache", "warm", COMETEVO_CACHE_DIR=empty)
    numba = cost(sys.executable, "-c", "import numba", repeats=10)
    rows = {
        '`python -c "import numba"`': numba,
        "`cometevo --help`": cost(*_PROGRAM, "--help", repeats=10),
        "Halley's returns": cost(*_HALLEY, repeats=10),
        "The same, the very first time": first,
        "The first `secular` after that": secular,
        "`cometevo cache warm`, from nothing": warming,
    }
    print("| Start-up | Time (s) | Over the first row |\n|---|--:|--:|")
    for name, (seconds, _) in rows.items():
        print(f"| {name} | {seconds:.2f} | {seconds / numba.seconds:.1f} |", flush=True)


def _print_threads(numbered: Path) -> None:
    commands = {
        "`perihelion-return`, 10,000 clones of 67P, 100 years": (
            *_CLONES,
            *("--stop", "+100yr", "--clones", 10_000),
        ),
        "`evolve`, the numbered comets, 2,000 years": (
            *(*_PROGRAM, "evolve", numbered, "--stop", "+2kyr", "--step", "100yr"),
        ),
        "`secular`, the same, 10,000 years": (*_PROGRAM, "secular", numbered, "--step", "1kyr"),
        "`perturbations`, the same, 100 years": (
            *(*_PROGRAM, "perturbations", numbered, "--stop", "+100yr", "--step", "1yr"),
        ),
    }
    print("| Threads | One (s) | Two (s) | Ratio |\n|---|--:|--:|--:|")
    for name, command in commands.items():
        two, one = (cost(*command, "--jobs", jobs).seconds for jobs in (2, 1))
        print(f"| {name} | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)


def _print_growth() -> None:
    print("| Growth, on two threads | Time (s) | Peak memory (MiB) |\n|---|--:|--:|")
    for clones, years in (1000, 100), (10_000, 100), (1000, 1000):
        run = cost(*_CLONES, "--stop", f"+{years}yr", "--clones", clones, "--jobs", 2)
        name = f"{clones:,} clones of 67P, {years:,} years"
        print(f"| {name} | {run.seconds:.1f} | {run.mebibytes:.0f} |", flush=True)
    for days in 0.1, 0.01:
        run = cost(
            *_PROGRAM, "evolve", CONFIGS / "encke.toml", "--stop", "+100yr", "--step", f"{days}d"
        )
        name = f"`evolve`, {round(36_525 / days):,} rows of CSV"
        print(f"| {name} | {run.seconds:.1f} | {run.mebibytes:.0f} |", flush=True)
    for command, *options in ("evolve", "--clones", "2"), ("compare",):
        for rows in 100_000, 1_000_000:
            step = 3652.5 / rows * (3 if command == "compare" else 1)  # it has three engines
            times = "--stop", "+10yr", "--step", f"{step}d"
            run = cost(*_PROGRAM, command, CONFIGS / "encke.toml", *times, *options)
            name = f"`{' '.join([command, *options])}`, {rows:,} rows"
            print(f"| {name} | {run.seconds:.1f} | {run.mebibytes:.0f} |", flush=True)


def _print_one_state() -> None:
    path = cometevo.Trajectory(cometevo.comet("example:halley"))
    dates = np.random.default_rng(0).uniform(2_415_000, 2_488_000, 1000)
    path.states(dates)
    times = [timeit.timeit(partial(path.states, jd), number=1) for jd in dates.tolist()]
    median, most = 1e3 * np.percentile(times, [50, 99])
    print(f"`Trajectory.states` for one date: median {median:.2f} ms, 99% under {most:.2f} ms")


def _print_whole_catalogue() -> None:
    catalogue = published("data/jpl/ELEMENTS-2024.COMET")
    print("| JPL's 3,910 comets, on two threads | Time (s) |\n|---|--:|")
    for command, *options in ("perihelion-return", "--shares"), ("phase-portrait", "--grid", "6"):
        run = cost(*_PROGRAM, command, catalogue, *options, "--jobs", 2)
        print(f"| `{command} {' '.join(options)}` | {run.seconds:.0f} |", flush=True)


def main() -> None:
    _print_start_up()
    print()
    _print_whole_catalogue()
    print()
    with tempfile.TemporaryDirectory() as folder:
        numbered = Path(folder) / "numbered.csv"
        cometevo.elements(numbered_comets(), output=numbered)
        _print_threads(numbered)
    print()
    _print_growth()
    print()
    _print_one_state()


if __name__ == "__main__":
    main()
