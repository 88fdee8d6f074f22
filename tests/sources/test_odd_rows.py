"""The publishers' less usual rows and forces."""

import json

import numpy as np
import pytest

import cometevo
from cometevo.orbits.calendar import format_date
from cometevo.orbits.constants import MJD_ZERO
from tests.sbdb_answers import packaged_answers

HISTORICAL = [
    *("-0146-06-28", "-0043-05-24", "0240-11-10", "0568-08-27", "1245-03-31", "1264-07-20"),
    *("1402-03-20", "1558-08-04", "4965-05-26"),
]


def test_the_mpcs_historical_comets(inputs):
    source = cometevo.load(inputs / "mpc-historical.txt")
    assert [format_date(comet.elements.tp) for comet in source.comets] == HISTORICAL
    assert [comet.name for comet in source.comets[:2]] == ["C/-146 P1", "C/-43 K1"]


def test_a_year_of_stars_comes_from_the_designation(read, inputs):
    text = (inputs / "mpc-historical.txt").read_text()
    comets = read(text.replace("-146 06", "**** 06").replace(" -43 05", "**** 05")).comets
    assert [format_date(comet.elements.tp) for comet in comets] == HISTORICAL


def test_a_minus_after_the_epoch_belongs_to_the_magnitude(inputs):
    (comet,) = cometevo.load(inputs / "mpc-negative-magnitude.txt").comets
    assert (format_date(comet.epoch), comet.magnitudes.M1) == ("2018-06-11", -21.7)


def test_jpls_columns_may_touch(inputs):
    comets = cometevo.load(inputs / "jpl-touching-columns.txt").comets
    assert [comet.epoch - MJD_ZERO for comet in comets] == [49400, 53283, 35280]
    assert comets[1].elements.q == 11.78305165


def test_an_xephem_ellipse_at_perihelion_has_no_epoch(cli, inputs):
    assert "no epoch" in cli("elements", inputs / "xephem-no-epoch.edb").err


def test_jets_are_named(cli, inputs):
    assert "AJ1, AJ2, ET1, ET2" in cli("elements", inputs / "horizons-jets.txt").err


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"two_body": "T"}, "without the planets' pull"),
        ({"not_valid_before": "1959-03-01"}, "not to be valid before 1959-03-01"),
        ({"not_valid_after": "2030-01-01"}, "not to be valid after 2030-01-01"),
    ],
)
def test_the_limits_of_jpls_orbit_are_named(cli, write, more, said):
    answer = json.loads(packaged_answers()["1P"])
    answer["orbit"] |= more
    assert said in cli("elements", write(json.dumps(answer), "1P.json")).err


def test_dust_moves_under_a_weaker_sun(cli, inputs):
    """With half the Sun's gravity taken away, the grain's energy is kept under the other half."""
    outcome = cli(
        "evolve", inputs / "dust.toml", "--planets", "none", "--no-relativity", "--vectors"
    )
    r, v = (np.hypot.reduce([outcome.column(p + axis) for axis in "xyz"]) for p in ("", "v"))
    energy = v**2 / 2 - (2.9591220828411956e-4 - 1.48e-4) / r
    assert r[-1] > 100 and energy == pytest.approx(energy[0], rel=1e-9)
