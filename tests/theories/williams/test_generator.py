"""The paper's generator against its defining equation, and why it cannot predict."""

import numpy as np
import pytest

from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import states_at
from cometevo.theories.williams.generator import Generator, RestrictedProblem

PROBLEM = RestrictedProblem(gm_sun=1.0, gm_planet=1e-3, alpha=1.0)


def along_conic(a, e, times):
    x, y, _, vx, vy, _ = states_at(Elements(a * (1 - e), e, 0.0, 0.0, 0.7, 0.0), times, gm=1.0).T
    r = np.hypot(x, y)
    return Generator(PROBLEM, r, np.arctan2(y, x), (x * vx + y * vy) / r, x * vy - y * vx)


def residual(a, e):
    """Of dW1/dt = K1 - H1, in units of the planet's GM."""
    times, step = np.linspace(0.1, 6.2, 23) * a**1.5, 1e-4 * a**1.5
    here, later, earlier = (along_conic(a, e, times + shift) for shift in (0, step, -step))
    rate = (later.value() - earlier.value()) / (2 * step)
    return np.abs(rate - here.new_hamiltonian() + here.hamiltonian()).max() / PROBLEM.gm_planet


@pytest.mark.parametrize("a", [0.3, 0.63, 1.84])
def test_it_solves_its_equation_to_first_order_in_e(a):
    assert residual(a, 1e-4) < 1e-6
    assert residual(a, 0.02) / residual(a, 0.01) == pytest.approx(4, rel=0.05)


def test_its_new_hamiltonian_keeps_the_whole_direct_pull_on_a_circle():
    generator = along_conic(0.63, 0.0, np.linspace(0, 3, 50))
    psi = 0.7 + np.linspace(0, 3, 50) / 0.63**1.5
    distance = np.sqrt(1 + 0.63**2 - 2 * 0.63 * np.cos(psi))
    assert generator.new_hamiltonian() == pytest.approx(-1e-3 / distance, rel=1e-12)
