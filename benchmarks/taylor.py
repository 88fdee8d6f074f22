"""`fate` beside heyoka's Taylor method in batch mode, under the giants and on one core.

heyoka integrates the planets in each lane, so more clones in a lane share more of that work, but
all take the shortest step that any needs. Its compiling is not timed, and it has no relativity.
An error is the median distance from the program's own converged run, after 60 years.
"""

from collections.abc import Callable

import heyoka
import numpy as np

import cometevo
from benchmarks.comets import with_reference_sigmas
from benchmarks.peers import best_time
from cometevo.options.true_path import FATE_TOLERANCE
from cometevo.orbits.arrays import Array, length
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import AU_KM, GM_SUN, YEAR_DAYS
from cometevo.planets.system import SolarSystem

_SAMPLE, _CLONES, _ERROR_DAYS, _DAYS = 128, 1000, 60 * YEAR_DAYS, 1000 * YEAR_DAYS
_SETTINGS = (1e-12, 1), (1e-11, 1), (1e-12, 4), (1e-11, 4), (1e-9, 4), (1e-9, 8)
_GIANTS = SolarSystem.of_builtin(["giants"])
_LANES = heyoka.recommended_simd_size()

Follower = Callable[[list[Comet], float], Array]  # from clones and days to their positions


def _heyoka(tolerance: float, per_lane: int) -> Follower:
    gms = [GM_SUN, *_GIANTS.gms.tolist()]
    equations = heyoka.model.np1body(len(gms) + per_lane, masses=gms)
    zeros = np.zeros((len(equations), _LANES))
    batch = heyoka.taylor_adaptive_batch(equations, zeros, tol=tolerance, fast_math=True)

    def follow(clones: list[Comet], days: float) -> Array:
        (planets,), first = _GIANTS.states(np.array([clones[0].epoch])), 6 * len(_GIANTS.gms)
        states = np.array([state_at(clone.elements, clone.epoch) for clone in clones])
        for group in states.reshape(-1, _LANES, 6 * per_lane):
            batch.set_time(0.0)
            batch.state[:first], batch.state[first:] = planets.reshape(-1, 1), group.T
            batch.propagate_until(days)
            group[:] = batch.state[first:].T
        return states[:, :3]

    return follow


def _ours(tolerance: float) -> Follower:
    model = cometevo.Model(planets="giants", tolerance=tolerance)
    return lambda clones, days: np.array(
        [cometevo.Trajectory(clone, model).states(clone.epoch + days)[:3] for clone in clones]
    )


def _error_km(follow: Follower, converged: Follower, clones: list[Comet]) -> float:
    apart = follow(clones, _ERROR_DAYS) - converged(clones, _ERROR_DAYS)
    return AU_KM * float(np.median(length(apart)))


def main() -> None:
    converged, programs = _heyoka(1e-16, 1), {each: _heyoka(*each) for each in _SETTINGS}
    print("| Comet | Program | For a clone and 1,000 years (ms) | Over ours | Error (km) |")
    print("|---|---|--:|--:|--:|")
    for name in "29p", "67p":
        comet = with_reference_sigmas(name)
        clones = list(cometevo.Ensemble(comet, None, _SAMPLE, 0))
        run = {"planets": "giants", "clones": _CLONES, "stop": "+1kyr", "jobs": 1, "quiet": True}
        ours = best_time(lambda: cometevo.fate(comet, **run), 4) / _CLONES  # noqa: B023
        error = _error_km(_ours(FATE_TOLERANCE), _ours(1e-15), clones)
        print(f"| {name.upper()} | `fate` | {1e3 * ours:.2f} | 1.0 | {error:.2g} |")
        for (tolerance, per_lane), follow in programs.items():
            seconds = best_time(lambda: follow(clones, _DAYS), 3) / _SAMPLE  # noqa: B023
            cells = f"{1e3 * seconds:.2f} | {seconds / ours:.1f}"
            error = _error_km(follow, converged, clones)
            print(
                f"| | heyoka, {tolerance:g}, {per_lane} a lane | {cells} | {error:.2g} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
