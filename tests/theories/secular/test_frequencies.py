"""The rings' three chief frequencies, to the digits that the manual gives."""

import pytest

from cometevo.planets.secular_terms import TERMS

ECCENTRICITY, TILT = 0, 1


def test_g5_g6_and_s6_are_laskars():
    """Laskar et al. (2011), in arcsec/yr, to one unit of their last digit."""
    assert TERMS["jupiter"][ECCENTRICITY][0][0] == pytest.approx(4.2575, abs=1e-4)
    assert TERMS["saturn"][ECCENTRICITY][0][0] == pytest.approx(28.245, abs=1e-3)
    assert TERMS["saturn"][TILT][1][0] == pytest.approx(-26.348, abs=1e-3)
