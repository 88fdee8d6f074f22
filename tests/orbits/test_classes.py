import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cometevo.orbits.classes import CLASSES, class_numbers, tisserand


@pytest.mark.parametrize(
    ("q", "e", "i", "expected"),
    [
        pytest.param(0.339, 0.847, 11.3, "encke_type", id="2P"),
        pytest.param(1.245, 0.641, 7.0, "jupiter_family", id="67P"),
        pytest.param(0.575, 0.968, 162.2, "halley_type", id="1P"),
        pytest.param(5.777, 0.045, 9.4, "centaur", id="29P"),
        pytest.param(8.5, 0.379, 6.9, "centaur", id="Chiron"),
        pytest.param(29.66, 0.249, 17.1, "trans_neptunian", id="Pluto"),
        pytest.param(76.2, 0.85, 11.9, "trans_neptunian", id="Sedna"),
        pytest.param(0.914, 0.995, 89.4, "long_period", id="Hale-Bopp"),
        pytest.param(10.95, 0.9994, 95.5, "long_period", id="Bernardinelli-Bernstein"),
        pytest.param(2.007, 3.356, 44.1, "long_period", id="2I"),
        pytest.param(2.67, 0.157, 1.4, "asteroidal", id="133P"),
    ],
)
def test_well_known_bodies(q, e, i, expected):
    assert CLASSES[class_numbers(*np.array([[q], [e], [np.radians(i)]]))[0]] == expected


def test_tisserands_parameter_is_jpls():
    assert tisserand(1.2453, 0.64058, np.radians(7.0437)) == pytest.approx(2.746, abs=0.005)


@given(st.floats(1e-3, 1e4), st.floats(0, 10), st.floats(0, np.pi))
def test_every_orbit_has_a_class_and_no_orbit_has_none(q, e, i):
    found = class_numbers(*np.array([[q, np.nan], [e, np.nan], [i, np.nan]]))
    assert found[0] >= 0 and found[1] == -1
