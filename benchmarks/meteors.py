"""Dust trails against published and observed times, the cost of a long search, and the showers."""

import sys
import warnings
from dataclasses import replace

import numpy as np

import cometevo
from benchmarks.comets import published, reference_rows
from benchmarks.scale import cost
from cometevo.meteors.releases import releases_of
from cometevo.meteors.trails import Wanted, search_trail
from cometevo.orbits.calendar import jd_of_year
from cometevo.orbits.times import parse_time

_RELEASED, _YEARS = (1699, 1998), (1799, 2100)


def _print_encounters() -> None:
    print("| Comet | Trail | Ours (UT) | Published | Observed | Δa0 (au) | Miss (au) | Density |")
    print("|---|--:|---|---|---|--:|--:|--:|")
    orbits = {row.pop("comet"): row for row in reference_rows("parent-solutions")}
    for case in reference_rows("dust-trails"):
        name, year = case["parent"], case["year"]
        orbit = {"name": name} | {k: v for k, v in orbits[name].items() if k != "solution"}
        source = "example:draconids" if name == "21P" else orbit
        table = cometevo.trails(source, start=year, stop="+1yr", released=case["released"])
        jd = parse_time(f"{year}-{case['prototype_tdb']}")
        row = table[np.abs(table["jd_tdb"] - jd).argmin()]
        times = row["date_utc"][:16].replace("T", " "), case["published_ut"], case["observed_ut"]
        numbers = f"{row['delta_a0']:+.4f} | {row['miss_au']:+.5f} | {row['density']:.3f}"
        print(f"| {name} | {case['released']} | {' | '.join(times)} | {numbers} |")


def _print_long_search() -> None:
    options = "--released", "{},{}".format(*_RELEASED), "--start", _YEARS[0], "--stop", _YEARS[1]
    used = cost(
        sys.executable, "-m", "cometevo", "trails", "example:leonids", *options, "--jobs", 1
    )
    comet, model = cometevo.comet("example:leonids"), cometevo.Model(tolerance=1e-10)
    span = jd_of_year(_YEARS[0]), jd_of_year(_YEARS[1])
    releases = releases_of(comet, cometevo.Model(), span, _RELEASED, 0.005) or []
    usual, fine = (
        {
            each[:6]
            for release in releases
            for each in search_trail(release, model, Wanted(*span, 0.005, 150, 0, n)).encounters
        }
        for n in (1, 4)
    )
    densest = max((each[4] for each in fine - usual), default=0.0)
    print(
        f"\nThe Leonids, {len(usual)} encounters: {used.seconds:.0f} s and {used.mebibytes:.0f} "
        f"MiB on one core. A search four times as fine finds {len(fine - usual)} more, with "
        f"densities up to {densest:.3f}."
    )


def _print_showers() -> None:
    iau, comets = (
        published("data/meteors/iau-established-2026.txt"),
        published("data/jpl/sbdb-query-2021.json"),
    )
    tables = [cometevo.showers(comets, select=["21P", "55P", "109P"], match=iau)]
    for name, stop in ("machholz", "+4kyr"), ("encke", "+3kyr"):
        tables.append(cometevo.showers(f"example:{name}", start="-5kyr", stop=stop, match=iau))
    print("\n| Comet | Year | Shower | Mismatch |\n|---|--:|---|--:|")
    for row in (row for table in tables for row in table if row["shower"]):
        print(f"| {row['name']} | {row['year']:.0f} | {row['shower']} | {row['mismatch']:.1f} |")
    random = np.random.default_rng(0)
    turned = [
        replace(comet, elements=comet.elements._replace(node=random.uniform(0, 2 * np.pi)))
        for comet in 3 * cometevo.load(comets).comets
        if comet.elements.q > 0.1  # the sungrazers are few families
    ]
    names = cometevo.showers(turned, match=iau)["shower"]
    print(f"\nWith random nodes, {np.mean(names != ''):.0%} of {len(names):,} radiants get a name.")


def main() -> None:
    warnings.simplefilter("ignore", cometevo.CometWarning)
    _print_encounters()
    _print_showers()
    _print_long_search()


if __name__ == "__main__":
    main()
