"""What Musen's series cost, and what a finished one saves."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.peers import best_time
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import elements_of, states_at
from cometevo.orbits.constants import GM_SUN, J2000, YEAR_DAYS
from cometevo.planets.system import SolarSystem
from cometevo.theories.musen.series import Series, SeriesSettings
from cometevo.theories.musen.sizing import GIB
from cometevo.theories.musen.summing import summed_states
from cometevo.theories.musen.theory import finish_series

PAIR, GIANTS = ("jupiter", "saturn"), ("jupiter", "saturn", "uranus", "neptune")
SPAN = 250 * YEAR_DAYS


def planets(names: tuple[str, ...]) -> list[Planet]:
    system = SolarSystem.of_builtin(names)
    states = system.states(np.array([J2000]))[0]
    return [
        Planet(name, gm / GM_SUN, 0.0, elements_of(state, 0.0, GM_SUN + gm))
        for name, gm, state in zip(names, system.gms, states, strict=True)
    ]


def by_series(series: Series, number: int, order: int, days: Array) -> Array:
    body = series.bodies[number]
    conic = states_at(body.elements, days, body.orbit_gm)
    return summed_states(conic, series.orders(number, order, days), body.orbit_gm)


def by_integration(bodies: list[Planet], days: Array) -> Array:
    """Our compiled integrator, in a new system so that it has no tables to start with."""
    dated = [
        replace(body, epoch=J2000, elements=body.elements._replace(tp=body.elements.tp + J2000))
        for body in bodies
    ]
    system = SolarSystem((), None, tuple(dated), relativity=False, asteroids=False)
    return system.states(J2000 + days)


def developed(names: tuple[str, ...], order: int, mean: bool) -> str:
    """One row. It runs in a process of its own, so that the peak memory is its own too."""
    bodies, numbers = planets(names), range(len(names))
    settings = SeriesSettings(SPAN, 1e-7 if mean else 1e-10, 8 * GIB, mean)
    start = time.process_time()
    series = finish_series(Series(bodies, settings), numbers, order).series
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / GIB
    days = np.linspace(-SPAN, SPAN, 201)
    misses = by_series(series, 1, order, days) - by_integration(bodies, days)[:, 1]
    count = sum(len(part.terms.multiples) for part in series.parts.values())
    cells = [
        "Jupiter, Saturn" if names == PAIR else "Four giants",
        f"{order} | {'mean' if mean else 'osculating'} | {seconds:.1f} s | {peak:.2f} GiB",
        f"{count:,} | {np.linalg.norm(misses[:, :3], axis=1).max():.1e} au",
    ]
    return f"| {' | '.join(cells)} |"


def far_date(years: float) -> str:
    bodies, days = planets(PAIR), np.array([years * YEAR_DAYS])
    series = finish_series(
        Series(bodies, SeriesSettings(days[0], 1e-7, GIB, True)), [0, 1], 3
    ).series
    summing = best_time(lambda: [by_series(series, number, 3, days) for number in (0, 1)])
    integrating = best_time(lambda: by_integration(bodies, days))
    miss = np.linalg.norm(
        (by_series(series, 1, 3, days) - by_integration(bodies, days)[:, 1])[0, :3]
    )
    return (
        f"| {years:,} years | {1e3 * summing:.2f} ms | {1e3 * integrating:.1f} ms | "
        f"{integrating / summing:.1f} | {miss:.1e} au |"
    )


def main() -> None:
    cases = [(PAIR, 3, False), (PAIR, 3, True), (GIANTS, 2, True), (GIANTS, 3, True)]
    print("| Bodies | Order | Constants | CPU | Memory | Arguments | Saturn's error, ±250 years |")
    print("|---|---|---|---|---|---|---|")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for case in cases:
            print(pool.submit(developed, *case).result(), flush=True)
    print("\n| Date ahead | Finished series | Integration | Ratio | Saturn's error |")
    print("|---|---|---|---|---|")
    for years in (250, 1000, 4000):
        print(far_date(years), flush=True)


if __name__ == "__main__":
    main()
