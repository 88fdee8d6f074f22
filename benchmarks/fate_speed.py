"""`fate` beside REBOUND's hybrid integrators on one core, and its memory and cache (Linux)."""

import sys
import tempfile
import time
from pathlib import Path

import cometevo
from benchmarks.comets import CONFIGS, with_reference_sigmas
from benchmarks.peers import rebound_ensemble
from benchmarks.scale import cost
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets import system as systems
from cometevo.planets.bodies import GIANT_NAMES, PLANET_NAMES
from cometevo.propagation.clones import draw_clones
from cometevo.sources.source import Source

_CLONES, _YEARS = 1000, 1000
_COMETS = {"Jupiter's family (67P)": "67p", "Centaur (29P)": "29p"}
_PLANETS = {"all": (PLANET_NAMES, 4.0), "giants": (GIANT_NAMES, 20.0)}  # with REBOUND's step


def _our_seconds(source: Source, planets: str) -> float:
    cometevo.fate(source, planets=planets, clones=2, stop="+200yr", quiet=True)  # loads kernels
    systems._deep_time_planets.cache_clear()
    begun = time.process_time()
    cometevo.fate(source, planets=planets, clones=_CLONES, stop=f"+{_YEARS}yr", jobs=1, quiet=True)
    return time.process_time() - begun


def _print_speed() -> None:
    print(f"| {_CLONES:,} clones, {_YEARS:,} years | Planets | Ours (s) | TRACE | MERCURIUS |")
    print("|---|---|--:|--:|--:|")
    for title, config in _COMETS.items():
        comet = with_reference_sigmas(config)
        clones = list(draw_clones(comet, _CLONES, 0))
        for planets, (names, step) in _PLANETS.items():
            ours, ratios = _our_seconds(Source(comets=[comet]), planets), []
            for integrator in ("trace", "mercurius"):
                system = systems.SolarSystem.of_builtin(names)
                simulation = rebound_ensemble(clones, system, integrator, step)
                begun = time.process_time()
                simulation.integrate(_YEARS * YEAR_DAYS, exact_finish_time=0)
                ratios.append(f"{(time.process_time() - begun) / ours:.1f}")
            print(f"| {title} | {planets} | {ours:.1f} | {' | '.join(ratios)} |", flush=True)


def _mebibytes_in(folder: str) -> float:
    return sum(path.stat().st_size for path in Path(folder).rglob("*")) / 2**20


def _print_memory() -> None:
    print("\n| `fate` of 29P, two threads | Time (s) | Peak memory (MiB) | Cache (MiB) |")
    print("|---|--:|--:|--:|")
    command = (sys.executable, "-m", "cometevo", "fate", CONFIGS / "29p.toml", "--jobs", 2)
    runs = (2, "1kyr"), (1000, "30kyr"), (1000, "300kyr"), (10, "10Myr")
    with tempfile.TemporaryDirectory() as cache:
        for clones, span in runs:
            found = cost(
                *command, "--clones", clones, "--stop", f"+{span}", COMETEVO_CACHE_DIR=cache
            )
            title = f"{clones:,} clones, {span}" + (", the very first run" if clones == 2 else "")
            cells = f"{found.seconds:.0f} | {found.mebibytes:.0f} | {_mebibytes_in(cache):.2f}"
            print(f"| {title} | {cells} |", flush=True)


if __name__ == "__main__":
    _print_speed()
    _print_memory()
