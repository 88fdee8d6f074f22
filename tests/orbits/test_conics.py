import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.constants import GM_SUN, J2000, MJD_ZERO
from cometevo.orbits.frames import to_ecliptic
from tests.orbit_cases import km_apart

angles = st.floats(0, math.tau)
eccentricities = st.sampled_from([0, 1e-12, 1 - 1e-12, 1, 1 + 1e-12]) | st.floats(0, 30)
inclinations = st.sampled_from([0, math.pi]) | st.floats(0, math.pi)


@given(st.floats(0.005, 40), eccentricities, inclinations, angles, angles, st.floats(-3e4, 3e4))
def test_any_conic_survives_the_trip_through_a_state(q, e, i, node, peri, days):
    state = state_at(Elements(q, e, i, node, peri, 0.0), days)
    again = state_at(elements_of(state, days), days)
    assert np.linalg.norm(again[:3] - state[:3]) < 1e-9 * np.linalg.norm(state[:3])
    assert np.linalg.norm(again[3:] - state[3:]) < 1e-9 * np.linalg.norm(state[3:])


@pytest.mark.parametrize("e", [0, 0.3, 0.999725, 1, 1.00022, 3.36])
def test_motion_agrees_with_integrating_newtons_law(e):
    elements = Elements(0.26, e, 2.0, 1.0, 3.0, 100.0)

    def newton(_, state):
        return [*state[3:], *(-GM_SUN * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    path = solve_ivp(newton, (0, 400), state_at(elements, 0.0), "DOP853", rtol=1e-13, atol=1e-16)
    assert km_apart(state_at(elements, 400.0), path.y[:, -1]) < 0.05


def test_a_barely_open_orbit_keeps_its_time_of_perihelion():
    elements = Elements(1.11238, 1.00022, 1.9, 5.3, 2.5, MJD_ZERO + 59956.18)
    state = state_at(elements, MJD_ZERO + 59873.0)
    assert np.linalg.norm(state[:3]) == pytest.approx(1.7082, abs=1e-4)
    assert elements_of(state, MJD_ZERO + 59873.0).tp == pytest.approx(elements.tp, abs=1e-8)


def test_tp_is_the_nearest_perihelion():
    elements = Elements(1.0, 0.5, 0.1, 0.2, 0.3, J2000)
    jd = J2000 + 2.6 * elements.period()
    assert elements_of(state_at(elements, jd), jd).tp == pytest.approx(
        J2000 + 3 * elements.period(), abs=1e-6
    )


def test_b1950_elements_reduce_as_in_meeus():
    """Meeus (1998), example 24.c: Encke from FK4 B1950 to FK5 J2000."""
    old = Elements(1.0, 0.5, *np.radians([11.93911, 334.04096, 186.24444]), J2000)
    new = elements_of(to_ecliptic(state_at(old, J2000), "ecliptic-b1950"), J2000)
    assert np.degrees(new[2:5]) == pytest.approx([11.94521, 334.75043, 186.23327], abs=2e-5)


def test_the_celestial_pole_lies_at_the_obliquity():
    x, y, z = to_ecliptic(np.array([0.0, 0.0, 1.0]), "equatorial")
    assert (x, math.degrees(math.atan2(y, z))) == pytest.approx((0, 23.4392911), abs=1e-7)


def test_an_unknown_state_has_no_elements_at_all():
    assert np.isnan(elements_of(np.full(6, np.nan), 2451545.0)).all()
