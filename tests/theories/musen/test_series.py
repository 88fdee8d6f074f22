"""The series against the quadrature, the mean conditions, and the integration of single terms."""

import numpy as np
import pytest

from cometevo.orbits.comet import Elements, Planet
from cometevo.theories.musen.grid import Grid
from cometevo.theories.musen.quadrature import Quadrature
from cometevo.theories.musen.series import Series, SeriesError, SeriesSettings
from cometevo.theories.musen.sizing import GIB

JUPITER = Planet("jupiter", 9.5e-4, 0.0, Elements(4.95, 0.048, 0.023, 1.75, 4.78, -240.0))
DECADES = 30 * 365.25


def comet(a, e, i):
    return Planet("comet", 0.0, 0.0, Elements(a * (1 - e), e, i, 2.8, 2.3, -120.0))


@pytest.mark.parametrize(
    "body",
    [
        pytest.param(comet(3.16, 0.16, 0.02), id="main belt, where near-zero frequencies lurk"),
        pytest.param(comet(5.1996 / 2 ** (2 / 3), 0.05, 0.1), id="2:1 resonance"),
        pytest.param(comet(2.4, 0.1, 2.9), id="retrograde"),
        pytest.param(comet(2.4, 0.0, 0.0), id="circle in the ecliptic"),
        pytest.param(comet(12.0, 0.2, 0.7), id="outside"),
    ],
)
def test_series_and_quadrature_agree_at_each_order(body):
    bodies, days = [JUPITER, body], np.linspace(-DECADES, DECADES, 21)
    series = Series(bodies, SeriesSettings(DECADES, 1e-10, GIB, mean=False))
    along_time = Quadrature(bodies, [1], 4, (-DECADES, DECADES), 1e-12).orders(1, days)
    difference = np.abs(series.orders(1, 4, days) - along_time)
    assert difference[..., :3].max() < 1e-8  # au
    assert difference[..., 3:].max() < 1e-10  # au a day


@pytest.mark.parametrize("turn", [0.0, 1e-9, 0.29, 0.31, 2.0, 40.0])
def test_a_mixed_term_is_integrated_at_any_frequency(turn):
    bodies = [JUPITER, comet(5.1996, 0.0, 0.0)]
    rate = np.diff([2 * np.pi / body.elements.period(body.orbit_gm) for body in bodies])[0]
    horizon = max(turn, 1e-30) / abs(rate)
    grid = Grid(bodies, [0, 1], (14, 4, 8), horizon)
    angle = np.arange(8) * np.pi / 4
    integral = grid.integral(grid.taus[:, None, None] ** 2 * np.cos(angle))
    terms, _ = grid.analyse(np.array([integral] * 3) / horizon, smallest=0.0)
    motions = np.array([0.0, rate])
    found = terms.evaluate(motions, horizon, np.array([horizon]))[0][0, 0]
    nodes, weights = np.polynomial.legendre.leggauss(60)
    taus = (nodes + 1) / 2
    assert found == pytest.approx(weights @ (taus**2 * np.cos(turn * taus)) / 2, abs=1e-11)


def test_mean_constants_leave_none_of_the_forbidden_terms_in_the_true_longitude():
    """The longitude is taken by arctan here, with the masses scaled to sort out the orders."""
    bodies = [JUPITER, comet(2.3, 0.15, 0.2)]
    series = Series(bodies, SeriesSettings(DECADES, 1e-10, GIB, mean=True))
    grid = Grid(bodies, [1, 0], (7, 64, 64), DECADES)
    parts = [grid.sample(series.terms(1, order), grid.taus) for order in (1, 2, 3)]

    def forbidden(factor):
        xi, eta, zeta = sum(part * factor ** (n + 1) for n, part in enumerate(parts))
        longitude = grid.spectrum(np.arctan2(eta, grid.frame(1).r + xi))[..., 0]
        latitude = grid.spectrum(zeta)[0, 1, 0]
        return np.abs([longitude[0, 0], longitude[1, 0], longitude[0, 1], latitude]).max()

    assert np.abs(parts[2]).max() > 1e-7
    assert forbidden(1) < 1e-9
    assert forbidden(40) / forbidden(20) == pytest.approx(2**4, rel=0.2)


def test_the_memory_limit_names_the_order_that_passes_it():
    series = Series(
        [JUPITER, comet(2.2, 0.8, 0.2)], SeriesSettings(DECADES, 1e-10, 1e7, mean=False)
    )
    with pytest.raises(SeriesError, match="memory limit") as caught:
        series.terms(1, 2)
    assert caught.value.order == 1
