"""The recursion against the terms that Musen writes out, and against the pull itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cometevo.theories.musen.multipoles import Multipoles, factorings

RHO, A, B, C = np.array([[1.3, -0.4, 0.7], [0.2, 0.5, -0.1], [-0.3, 0.1, 0.6], [0.4, 0.4, 0.2]])
R = np.linalg.norm(RHO)


def test_dipole_quadrupole_and_octupole_are_equations_8_to_10():
    """His are gradients of 1 / rho, so of the other sign; in (10) rho^7 is corrected to rho^9."""
    multipoles = Multipoles(RHO, {(0,): A, (1,): B, (2,): C})
    a, b, c = RHO @ A, RHO @ B, RHO @ C
    dipole = 3 * RHO * a / R**5 - A / R**3
    quadrupole = -15 * RHO * a * b / R**7 + 3 * (a * B + b * A + RHO * (A @ B)) / R**5
    mixed = b * c * A + c * a * B + a * b * C + RHO * (a * (B @ C) + b * (C @ A) + c * (A @ B))
    plain = A * (B @ C) + B * (C @ A) + C * (A @ B)
    octupole = 105 * RHO * a * b * c / R**9 - 15 * mixed / R**7 + 3 * plain / R**5
    for product, expected in ((0,), dipole), ((0, 1), quadrupole), ((0, 1, 2), octupole):
        assert -multipoles.pull(product) == pytest.approx(expected, rel=1e-13)


@given(st.lists(st.floats(-0.05, 0.05), min_size=9, max_size=9))
def test_high_orders_add_up_to_the_displaced_pull(numbers):
    moments = dict(zip([(0,), (1,), (0, 1)], np.reshape(numbers, (3, 3)), strict=True))
    multipoles = Multipoles(RHO, moments)
    total = sum(multipoles.pull((0,) * i + (1,) * j) for i in range(9) for j in range(9))
    moved = RHO + sum(moments.values())
    assert total == pytest.approx(moved / np.linalg.norm(moved) ** 3, abs=1e-7)


def test_a_moment_added_later_replaces_what_was_worked_out_without_it():
    multipoles = Multipoles(RHO, {(0,): A})
    multipoles.pull((0, 0))
    multipoles.add_moment((0, 0), B)
    whole = Multipoles(RHO, {(0,): A, (0, 0): B})
    assert multipoles.pull((0, 0, 0)) == pytest.approx(whole.pull((0, 0, 0)))


def test_each_factoring_of_a_repeated_mass_appears_once():
    assert len(factorings((0, 0, 2))) == 6
