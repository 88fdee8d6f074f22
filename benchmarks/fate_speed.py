"""`fate` beside REBOUND's TRACE at its longest sound step, and its memory and cache (Linux)."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cometevo
from benchmarks.comets import CONFIGS, with_reference_sigmas
from benchmarks.peers import rebound_ensemble
from benchmarks.scale import cost
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets import system as systems
from cometevo.planets.bodies import GIANT_NAMES
from cometevo.propagation.ensemble.ensemble import Ensemble
from cometevo.propagation.ensemble.statistics import bands
from cometevo.sources.source import Source
from tests.deep_time_checks import sigmas_apart, trace_sample

_CLONES, _YEARS = 1000, 1000
_LONG_STEPS = 160, 120, 80, 40, 20  # days; at 1,280 TRACE all but stalls
_CHECKED_KYR, _MOST_SIGMAS = (1, 3, 30), 3.5


def _our_seconds(source: Source, planets: str) -> float:
    cometevo.fate(source, planets=planets, clones=2, stop="+200yr", quiet=True)  # loads kernels
    systems._deep_time_planets.cache_clear()
    begun = time.process_time()
    cometevo.fate(source, planets=planets, clones=_CLONES, stop=f"+{_YEARS}yr", jobs=1, quiet=True)
    return time.process_time() - begun


def _trace_against_reference(clones: list[Comet], step: float) -> tuple[float, float]:
    """TRACE's worst difference from the reference, in sigmas, and its time for `_YEARS`."""
    system = systems.SolarSystem.of_builtin(GIANT_NAMES)
    simulation = rebound_ensemble(clones, system, "trace", step)
    worst, times = 0.0, []
    for kyr in _CHECKED_KYR:
        begun = time.process_time()
        simulation.integrate(1000 * kyr * YEAR_DAYS, exact_finish_time=0)
        times.append(time.process_time() - begun)
        sun, particles = simulation.particles[0], simulation.particles[simulation.N_active :]
        orbits = [o for particle in particles if (o := particle.orbit(primary=sun)).d < 1000]
        found = bands(np.array([[[o.a * (1 - o.e), o.e, o.inc]] for o in orbits]))
        theirs = {name: float(values[0]) for name, values in found.items()}
        theirs["surviving_fraction"] = len(orbits) / len(clones)
        worst = max(worst, sigmas_apart(theirs, len(clones), *trace_sample(kyr, 1000)))
        if worst > _MOST_SIGMAS:
            break
    return worst, times[0]


def _print_longest_step() -> None:
    comet = with_reference_sigmas("29p")
    clones = list(Ensemble(comet, None, _CLONES, 0))
    print("| 29P under the giants: TRACE's step (d) | Sigmas | Its time over ours |")
    print("|--:|--:|--:|")
    for step in _LONG_STEPS:
        ours = _our_seconds(Source(comets=[comet]), "giants")
        sigmas, seconds = _trace_against_reference(clones, step)
        print(f"| {step} | {sigmas:.1f} | {seconds / ours:.1f} |", flush=True)
        if sigmas <= _MOST_SIGMAS:
            return


def _mebibytes_in(folder: str) -> float:
    return sum(path.stat().st_size for path in Path(folder).rglob("*")) / 2**20


def _print_memory() -> None:
    print("\n| `fate` of 29P, two threads | Time (s) | Peak memory (MiB) | Cache (MiB) |")
    print("|---|--:|--:|--:|")
    command = (sys.executable, "-m", "cometevo", "fate", CONFIGS / "29p.toml", "--jobs", 2)
    runs = (2, "1kyr"), (1000, "30kyr"), (10, "10Myr")
    with tempfile.TemporaryDirectory() as cache:
        for clones, span in runs:
            found = cost(
                *command, "--clones", clones, "--stop", f"+{span}", COMETEVO_CACHE_DIR=cache
            )
            title = f"{clones:,} clones, {span}" + (", the very first run" if clones == 2 else "")
            cells = f"{found.seconds:.0f} | {found.mebibytes:.0f} | {_mebibytes_in(cache):.2f}"
            print(f"| {title} | {cells} |", flush=True)


if __name__ == "__main__":
    _print_longest_step()
    _print_memory()
