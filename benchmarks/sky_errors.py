"""The expected error against the sky: old catalogues' predictions, and what later ones found."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import cometevo
from benchmarks.comets import published, reference_path
from cometevo.orbits.calendar import jd_of_year
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import AU_KM, YEAR_DAYS
from cometevo.orbits.designations import designation_in
from cometevo.propagation.errors.prior import Standing, is_lost, standing_of

# Each catalogue, with the year of its issue.
_CATALOGUES = {
    "jpl/sbdb-query-2015.csv": 2015.3,
    "xephem/Soft03Cmt-2015.edb": 2015.5,
    "jpl/near-earth-comets.csv": 2015.0,
    "jpl/sbdb-query-2021.json": 2021.9,
    "mpc/cometels-2022.json.gz": 2022.1,
    "jpl/ELEMENTS-2024.COMET": 2024.1,
    "mpc/CometEls-2024.txt": 2024.1,
    "mpc/CometEls-2026.txt": 2026.2,
}
_ELEMENTS = ("epoch", "q", "e", "i", "node", "peri", "tp")


class Case(NamedTuple):
    comet: Comet
    seen_jd: float  # a perihelion
    seen_position: np.ndarray | None = None


def reference_cases() -> list[Case]:
    with reference_path("later-perihelia.csv").open() as file:
        rows = list(csv.DictReader(file))
    orbits = [{"name": row["name"]} | {k: float(row[k]) for k in _ELEMENTS} for row in rows]
    return [Case(cometevo.comet(o), float(r["seen_jd"])) for o, r in zip(orbits, rows, strict=True)]


def halves(cases: list[Case]) -> tuple[list[Case], list[Case]]:
    """The constants were chosen on the comets with odd numbers."""
    odd = [int(case.comet.name.partition("P")[0]) % 2 for case in cases]
    return tuple([c for c, o in zip(cases, odd, strict=True) if o == half] for half in (1, 0))


def catalogue_cases() -> Iterator[Case]:
    """Pair each orbit with every perihelion that was seen after its catalogue came out.

    A passage counts as seen if a later catalogue has an orbit within a year of it, and the comet's
    designation shows that it was found or recovered.
    """
    by_comet = defaultdict(list)
    for name, year in _CATALOGUES.items():
        for comet in cometevo.load(published(f"data/{name}")).comets:
            if (designation := designation_in(comet.name)) and not designation.fragment:
                by_comet[designation.identity].append((jd_of_year(year), name, comet))
    _join_recovered(by_comet)
    for (serial, _), orbits in by_comet.items():
        seen = {}
        for issued, name, comet in orbits:
            tp = comet.elements.tp
            is_fitted = (
                name.startswith("jpl")
                or serial.isdigit()
                or abs(tp - jd_of_year(int(serial[:4]))) < 4 * YEAR_DAYS
            )
            if abs(comet.epoch - tp) < 2 * YEAR_DAYS and tp < issued - 60 and is_fitted:
                seen[round(tp / 200)] = issued, comet
        for issued, _, comet in orbits:
            for later, truth in seen.values():
                tp = truth.elements.tp
                if issued < tp and issued < later and not is_lost(comet):
                    events = cometevo.Trajectory(truth).perihelia(tp - 100, tp + 100)
                    yield from (Case(comet, e.jd, e.state[:3]) for e in events[:1])


def _join_recovered(by_comet: dict) -> None:
    """A comet gets its number when it is recovered, so only its orbit tells which it was."""
    numbered = [key for key in by_comet if key[0].isdigit()]
    orbits = np.array([by_comet[key][-1][2].elements[:5] for key in numbered])
    for key, entries in list(by_comet.items()):
        apart = np.abs(orbits - entries[-1][2].elements[:5]).max(axis=1)
        if entries[-1][2].name.startswith("P/") and apart.min() < 0.02:
            by_comet[numbered[apart.argmin()]] += by_comet.pop(key)


def ratios(cases: list[Case]) -> dict[str, np.ndarray]:
    """Return each prediction's error and its expected error, in days and in km."""
    found = []
    for comet, jd, position in cases:
        half = min(comet.elements.period() / 2, 1000)
        rows = cometevo.perihelion_return(
            comet, start=jd - half, stop=jd + half, jobs=1, quiet=True
        )
        if len(rows) and np.isfinite(rows["jd_tdb"][0]):
            row, path = rows[np.abs(rows["jd_tdb"] - jd).argmin()], cometevo.Trajectory(comet)
            km = (
                np.nan
                if position is None
                else np.linalg.norm(path.states(jd)[:3] - position) * AU_KM
            )
            found.append(
                (abs(row["jd_tdb"] - jd), row["expected_error_days"], km, path.expected_errors(jd))
            )
    return dict(
        zip(("days", "expected_days", "km", "expected_km"), np.transpose(found), strict=True)
    )


def _print_row(label: str, cases: list[Case]) -> None:
    found = ratios(cases)
    ratio, of_km = found["days"] / found["expected_days"], found["km"] / found["expected_km"]
    print(
        f"| {label} | {len(ratio)} | {np.median(found['days']):.3f} | "
        f"{np.median(found['expected_days']):.3f} | {np.mean(ratio <= 1):.0%} | "
        f"{np.mean(ratio <= 10):.0%} | {f'{np.mean(of_km <= 1):.0%}' if np.isfinite(of_km).all() else ''} |"
    )


def main() -> None:
    print(
        "| Predictions | Count | Median error (d) | Median expected | Within it | Within ten times | Position within it |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    cases = reference_cases()
    for label, some in zip(
        ("Odd numbers", "Even numbers", "Both"), (*halves(cases), cases), strict=True
    ):
        _print_row(label, some)
    groups = defaultdict(list)
    for case in catalogue_cases():
        standing = standing_of(case.comet)
        has_outgassing = standing is Standing.RETURNED and case.comet.outgassing.acts
        groups["with outgassing" if has_outgassing else standing.name.lower()].append(case)
    for label, some in groups.items():
        _print_row(label, some)


if __name__ == "__main__":
    main()
