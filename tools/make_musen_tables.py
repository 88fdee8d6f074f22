"""Write tests/reference/musen-*.csv from musen-*.toml: `python -m tools.make_musen_tables`.

Every pull of one body on another is multiplied by a factor, while each body's own GM (1 + m) and
its starting state stay fixed. The part of a position of order n in the masses is then its n-th
Taylor coefficient in that factor. Cauchy's integral gives it from direct integrations with
factors round the complex unit circle.

These tables check Musen's theory, so nothing here comes from cometevo.
"""

import csv
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

FOLDER = Path(__file__).parent.parent / "tests" / "reference"
YEARS = {"musen-jupiter-saturn": (10, 25, 50, 100), "musen-encke-like": (2, 4, 8)}
ORDERS = (1, 2, 3)
COLUMNS = (
    *("name", "jd_tdb"),
    *(f"d{axis}{order}" for order in ORDERS for axis in "xyz"),
    *(f"{axis}_direct" for axis in "xyz"),
)

_GM_SUN = 2.9591220828411956e-4  # au³/d², DE440
_YEAR_DAYS = 365.25
_FACTORS = 16  # order n + 16 is mistaken for order n, and is far below rounding

Complex = NDArray[np.complex128]


def _inverse_square(vectors: Complex) -> Complex:
    """No modulus is taken, so that the result is analytic in the factor."""
    return vectors / np.sum(vectors * vectors, axis=-1, keepdims=True) ** 1.5


def _accelerations(positions: Complex, masses: Sequence[float], factors: Complex) -> Complex:
    """Heliocentric, with the axes (body, factor, xyz)."""
    solar = _inverse_square(positions)
    total = np.empty_like(positions)
    for body, mass in enumerate(masses):
        pulls = sum(
            masses[other] * (_inverse_square(positions[other] - positions[body]) - solar[other])
            for other in range(len(masses))
            if other != body
        )
        total[body] = factors[:, None] * pulls - (1 + mass) * solar[body]
    return _GM_SUN * total


def _paths(bodies: list[dict[str, Any]], days: Sequence[float], factors: Complex) -> Complex:
    """Positions, with the axes (body, factor, xyz, day)."""
    masses = [body.get("mass", 0.0) for body in bodies]
    given = np.array([[body[key] for body in bodies] for key in ("position", "velocity")], complex)
    start = np.repeat(given[:, :, None], len(factors), axis=2)

    def rates(_day: float, state: Complex) -> Complex:
        positions, velocities = state.reshape(start.shape)
        return np.ravel([velocities, _accelerations(positions, masses, factors)])

    run = solve_ivp(rates, (0, days[-1]), start.ravel(), "DOP853", days, rtol=3e-14, atol=1e-17)
    return run.y.reshape(*start.shape, len(days))[0]


def rows(case: str) -> Iterator[list[str]]:
    config = tomllib.loads((FOLDER / f"{case}.toml").read_text(encoding="utf-8"))
    bodies = config["planet"] + config.get("comet", [])
    (epoch,) = {body["epoch"] for body in bodies}
    days = [years * _YEAR_DAYS for years in YEARS[case]]
    paths = _paths(bodies, days, np.exp(2j * np.pi * np.arange(_FACTORS) / _FACTORS))
    orders = np.fft.fft(paths, axis=1)[:, ORDERS].real / _FACTORS
    direct = paths[:, 0].real  # the first factor is 1
    for number, body in enumerate(bodies):
        for time, day in enumerate(days):
            figures = [*orders[number, :, :, time].ravel(), *direct[number, :, time]]
            yield [body["name"], str(epoch + day), *(f"{figure:.10f}" for figure in figures)]


def main() -> None:
    for case in YEARS:
        table = [COLUMNS, *rows(case)]
        with (FOLDER / f"{case}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    main()
