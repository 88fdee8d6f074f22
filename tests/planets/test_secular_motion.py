import numpy as np
import pytest

from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import GM_SUN, J2000, YEAR_DAYS
from cometevo.planets.bodies import BODIES, PLANET_NAMES
from cometevo.planets.secular_terms import TERMS
from cometevo.planets.system import SolarSystem
from cometevo.theories.secular.average import CLOSED_FORM, AveragingMethod
from cometevo.theories.secular.ellipse import vectors_of
from cometevo.theories.secular.model import Orbit, RingModel, builtin_ring
from tools.fit_secular_motion import fitted_terms

ECCENTRICITY, TILT = 0, 1


@pytest.mark.parametrize(
    ("planet", "variable", "rank", "laskar"),  # Laskar et al. (2011), arcsec/yr
    [
        ("jupiter", ECCENTRICITY, 0, 4.2575),
        ("saturn", ECCENTRICITY, 0, 28.245),
        ("uranus", ECCENTRICITY, 1, 3.088),
        ("neptune", ECCENTRICITY, 0, 0.673),
        ("saturn", TILT, 1, -26.348),
        ("uranus", TILT, 1, -2.9925),
        ("neptune", TILT, 1, -0.6917),
    ],
)
def test_leading_frequencies_are_laskars(planet, variable, rank, laskar):
    assert TERMS[planet][variable][rank][0] == pytest.approx(laskar, rel=1e-3)


@pytest.mark.parametrize("planet", PLANET_NAMES)
def test_mean_orbits_run_through_the_true_ones(planet):
    jd = J2000 + YEAR_DAYS * np.linspace(-450, 450, 701)
    states = SolarSystem.of_builtin().states(jd)[:, PLANET_NAMES.index(planet)]
    q, e, i, node, peri, _ = elements_along(states, jd, GM_SUN + BODIES[planet].gm).T
    ring = builtin_ring(planet)
    model = RingModel((), (ring,), "precessing", False, AveragingMethod(CLOSED_FORM, 1e-10))
    history = model.history(Orbit(100.0, vectors_of(0, 0, 0, 0)), J2000)
    history.distances(np.array([J2000]), history.state[None])
    # Uranus's 4,000-year term is no part of a mean orbit; Mercury and Mars are chaotic.
    allowed = 3e-3 if planet in ("mercury", "mars", "uranus", "neptune", "pluto") else 5e-4
    true_mean = vectors_of(e, i, node, peri).mean(axis=0)
    assert np.abs(history.field.vectors[6:12] - true_mean).max() < allowed
    assert ring.orbit.a == pytest.approx(np.mean(q / (1 - e)), rel=5e-3)


def test_the_fit_recovers_known_terms():
    years = np.linspace(-5e6, 5e6, 4001)
    turn = 1j * np.radians(years / 3600)
    frequencies, amplitudes = fitted_terms(
        years, 0.04 * np.exp(4.25 * turn) + 0.01j * np.exp(-26 * turn), 2
    )
    assert frequencies == pytest.approx([4.25, -26], abs=1e-4)
    assert amplitudes == pytest.approx([0.04, 0.01j], abs=1e-5)
