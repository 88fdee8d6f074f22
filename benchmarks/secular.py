"""The secular engine's speed: against REBOUND on Encke, and on all numbered periodic comets."""

import time
import warnings
from dataclasses import replace
from functools import partial

import cometevo
from benchmarks.comets import numbered_comets, packaged
from benchmarks.peers import best_time, rebound_state
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.system import SolarSystem

_CLONES = 10  # with the nominal orbit
_WHFAST_STEP_DAYS = 5.0  # a twentieth of a circular orbit at Encke's perihelion is 3.6 days


def main() -> None:
    warnings.simplefilter("ignore", cometevo.CometWarning)
    _against_rebound()
    print()
    _against_fate(_whole_catalogue())


def _against_rebound() -> None:
    """Our time is that of the whole call: mean elements, flags and a table of 201 rows."""
    source, giants = packaged("encke"), SolarSystem.of_builtin(["giants"], relativity=False)
    (comet,) = source.comets
    stop = comet.epoch + 10_000 * YEAR_DAYS

    def ours(order: int) -> float:
        options = {"planets": "giants", "relativity": False, "order": order, "jobs": 1}
        return best_time(lambda: cometevo.secular(source, **options), 20)

    times = {
        "`secular`": ours(2),
        "`secular --order 1`": ours(1),
        f"REBOUND WHFast, {_WHFAST_STEP_DAYS:g}-day steps": best_time(
            lambda: rebound_state(comet, giants, stop, _WHFAST_STEP_DAYS), 3
        ),
        "REBOUND IAS15": best_time(lambda: rebound_state(comet, giants, stop, None), 3),
    }
    print("| Encke, 10,000 years, four giants | Time (ms) | Times faster than IAS15 |")
    print("|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {1e3 * seconds:,.1f} | {times['REBOUND IAS15'] / seconds:,.0f} |")


def _whole_catalogue() -> list[Comet]:
    """Also return the comets for which averaging holds."""
    source, times, failed, sound = numbered_comets(), {}, 0, []
    cometevo.secular(replace(source, comets=source.comets[:1]), jobs=1)
    for comet in source.comets:
        begun = time.process_time()
        table = cometevo.secular(replace(source, comets=[comet]), stop="+100kyr", jobs=1)
        times[comet.name] = time.process_time() - begun
        failed += len(table.meta["failures"])
        sound += [] if any("may fail" in line for line in table.meta["warnings"]) else [comet]
    slowest = max(times, key=times.__getitem__)
    print("| Numbered comets, 100,000 years, all planets | Failed | One core (s) | Slowest (s) |")
    print("|---|---|---|---|")
    print(
        f"| {len(times)} | {failed} | {sum(times.values()):.0f} "
        f"| {times[slowest]:.2f} ({slowest}) |"
    )
    return sound


def _against_fate(comets: list[Comet]) -> None:
    """A clone's time is that of an ensemble over its size, with the planets shared among them."""
    print(
        "\n| A million years | `secular` (s) | A clone of `fate` (s) | Ratio |\n|---|--:|--:|--:|"
    )
    for comet in comets:
        averaged = best_time(partial(cometevo.secular, comet, stop="+1Myr", jobs=1), 2)
        run = partial(cometevo.fate, comet, stop="+100kyr", clones=_CLONES - 1, jobs=1)
        true = 10 * best_time(run, 1) / _CLONES  # a tenth of the span, before any clone is lost
        print(f"| {comet.name} | {averaged:.2f} | {true:.1f} | {true / averaged:.0f} |", flush=True)


if __name__ == "__main__":
    main()
