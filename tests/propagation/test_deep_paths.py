"""The propagator in deep time: its accuracy, its long steps, and the shadow orbit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cometevo.flags import Flag
from cometevo.forces.model import Model
from cometevo.options.true_path import FATE_TOLERANCE
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import AU_KM, J2000, YEAR_DAYS
from cometevo.planets.barycentre import barycentric_orbit
from cometevo.planets.deep_time import DEEP_BLOCK_DAYS, DeepTimePlanets
from cometevo.planets.system import SolarSystem
from cometevo.propagation import far, integrator
from cometevo.propagation.ensemble.statistics import bands, half_life
from cometevo.propagation.errors.prior import EXACT
from cometevo.propagation.integrator import Integrator
from cometevo.propagation.lyapunov import lyapunov_time
from cometevo.propagation.trajectory import Trajectory
from cometevo.propagation.verify import ReferencePath
from tests.deep_time_checks import jacobi_drifts
from tests.orbit_cases import CHURYUMOV, ENCKE, HALLEY, comet, km_apart

TRUE = SolarSystem.of_builtin(asteroids=True)
DEEP = TRUE.with_deep_time(65_536.0)
OORT = comet("far", J2000, 15.0, 0.997, 70, 20, 30, J2000 + 100)


def test_the_jacobi_constant_holds_through_encounters():
    orbits = [
        replace(CHURYUMOV.without_outgassing(), elements=CHURYUMOV.elements._replace(q=q))
        for q in (1.2, 1.3, 1.4, 1.5)
    ]
    # Encke meets no planet, but turns so often that any bias of the steps would add up.
    orbits.append(replace(ENCKE.without_outgassing(), epoch=CHURYUMOV.epoch))
    drifts, _ = jacobi_drifts(orbits, 30_000, FATE_TOLERANCE)
    assert 0 < drifts.max() < 1e-7


@pytest.mark.parametrize("direction", [-1, 1])
@pytest.mark.parametrize("years", [175, 60_000], ids=["handover", "local time"])
def test_cowell_agrees_in_deep_time(direction, years):
    epoch = J2000 + direction * years * YEAR_DAYS
    orbit = replace(ENCKE, epoch=epoch, elements=ENCKE.elements._replace(tp=epoch + 300))
    jd = epoch + direction * np.linspace(1, 10, 4) * YEAR_DAYS
    ours = Integrator(orbit, Model.of(DEEP), direction).advance(jd[-1], jd).states
    assert km_apart(ours, ReferencePath(orbit, Model.of(DEEP)).states_at(jd)).max() < 100


def test_time_is_counted_from_the_window_where_a_julian_date_is_too_coarse(monkeypatch):
    epoch, model = 2.0**35, Model.of(SolarSystem.of_builtin((), False).with_deep_time())
    orbit = comet("sungrazer", epoch, 0.006, 0.99, 10, 20, 30, epoch + 8)

    def km_from_kepler():
        states = Integrator(orbit, model, 1).advance(epoch + 4096, [epoch + 4096]).states
        return km_apart(states[0], state_at(orbit.elements, epoch + 4096))

    assert km_from_kepler() < 0.1
    monkeypatch.setattr(integrator, "_LARGEST_PRECISE_JD", math.inf)
    assert km_from_kepler() > 10


def test_far_from_the_planets_the_steps_are_long_and_the_orbit_is_the_same(monkeypatch):
    model, end = Model.of(DEEP, tolerance=FATE_TOLERANCE), J2000 + 40_000 * YEAR_DAYS
    quick = Integrator(OORT, model, 1)
    quick.advance(J2000 + 4000 * YEAR_DAYS)
    on_the_way_out = quick.panels
    quick.advance(end)
    monkeypatch.setattr(far, "far_distance", lambda *_: math.inf)
    slow = Integrator(OORT, model, 1)
    slow.advance(end)
    assert quick.panels - on_the_way_out < (slow.panels - on_the_way_out) / 100
    ours, theirs = (barycentric_orbit(DEEP, path.state, end) for path in (quick, slow))
    assert ours.inv_a == pytest.approx(theirs.inv_a, abs=1e-9)
    assert ours.q == pytest.approx(theirs.q, abs=1e-4)


def test_a_path_that_goes_far_and_returns_does_not_depend_on_where_it_is_stopped():
    orbit = comet("back soon", J2000, 20.0, 0.985, 70, 20, 30, J2000)  # in 49,000 years
    model, jd = (
        Model.of(DEEP, tolerance=FATE_TOLERANCE),
        J2000 + np.linspace(0, 55_000, 24) * YEAR_DAYS,
    )
    whole = Integrator(orbit, model, 1).advance(jd[-1], jd, passages=math.inf)
    path = Integrator(orbit, model, 1)
    path.watch_least_distance()
    rows = np.vstack([path.advance(t, [t]).states for t in jd])
    # The rows within one panel share the iterations of Kepler's equation, but the path does not.
    assert rows == pytest.approx(whole.states, rel=1e-14) and (rows[-1] == whole.states[-1]).all()
    assert path.least_distance_au == pytest.approx(
        min(20, *(e.distance_au for e in whole.events if e.is_perihelion)), abs=1e-6
    )


@pytest.mark.parametrize("direction", [-1, 1])
def test_a_far_path_makes_no_planets_and_ends_every_window(monkeypatch, direction):
    """A panel of 100,000 years once passed a window's end by rounding, and then any planet."""
    model, made = Model.of(DEEP, tolerance=FATE_TOLERANCE), []
    for q in np.linspace(3000, 40_000, 12).tolist():
        path = Integrator(comet("far", J2000, q, 0.3, 70, 20, 30, J2000), model, direction)
        path.advance(J2000 + direction * 2e6)
        with monkeypatch.context() as patch:
            patch.setattr(DeepTimePlanets, "_integrated", lambda *_: made.append(1))
            path.advance(end := J2000 + direction * 3e7 * YEAR_DAYS)
        assert 0 < direction * (path.far_until - end) <= 64 * DEEP_BLOCK_DAYS and not made
        assert path.greatest_distance_au > 1.3 * q


@pytest.mark.parametrize(("orbit", "direction", "years"), [(CHURYUMOV, -1, 400), (ENCKE, 1, 700)])
def test_even_an_exact_orbit_turns_chaotic_within_centuries(orbit, direction, years):
    path = Trajectory(replace(orbit, error_prior=EXACT, covariance=None), Model.of(DEEP))
    jd = orbit.epoch + direction * np.array([years / 2, 2 * years]) * YEAR_DAYS
    assert [Flag.CHAOTIC in flags for flags in path.flags(jd)] == [False, True]
    early, late = path.expected_errors(jd)
    assert early == pytest.approx(0.01 * AU_KM) and late > early  # the least in deep time


def test_halleys_lyapunov_time_is_among_the_published_ones():
    found = lyapunov_time(HALLEY, Model.of(DEEP), J2000 + 1e5 * YEAR_DAYS)
    assert 70 < found.days / YEAR_DAYS < 560 and not found.is_lower_bound


def test_a_regular_orbit_has_only_a_lower_bound():
    orbit = comet("asteroid", J2000, 2.2, 0.05, 3, 20, 30, J2000)
    giants = SolarSystem.of_builtin(["jupiter"]).with_deep_time(65_536.0)
    assert lyapunov_time(orbit, Model.of(giants), J2000 + 10_000 * YEAR_DAYS).is_lower_bound


@given(st.integers(1, 30), st.integers(0, 2**32))
def test_bands_are_numpys_percentiles_of_the_survivors(count, seed):
    random = np.random.default_rng(seed)
    elements = random.uniform(0.1, 2, (count, 3, 6))
    elements[1:, 1][random.random(count - 1) < 0.5], elements[:, 2] = np.nan, np.nan
    found = np.array([bands(elements)[f"q_{level}"] for level in ("low", "median", "high")])
    expected = np.nanpercentile(elements[:, :2, 0], [16, 50, 84], axis=0)
    assert found[:, :2] == pytest.approx(expected) and np.isnan(found[:, 2]).all()


def test_the_half_lifes_limits_hold_the_truth_two_times_in_three():
    samples = np.random.default_rng(0).exponential(1 / math.log(2), (2000, 100))
    held = [low <= 1 <= high for low, _, high in map(half_life, samples)]
    assert np.mean(held) == pytest.approx(0.68, abs=0.04)
    assert half_life(np.array([1.0, np.inf, np.inf])).median == np.inf
