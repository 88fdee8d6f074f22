"""`secular` for orbits that reach far beyond the planets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cometevo
from tests.orbit_cases import OORT_CLOUD, TEN_MILLION_YEARS, config

pytestmark = pytest.mark.filterwarnings("ignore::cometevo.CometWarning")

TIDE_ALONE = {"planets": "none", "tide": True, "relativity": False}


def test_a_detached_orbit_has_its_barycentric_a(cli, inputs, write):
    outcome = cli("secular", inputs / "detached.toml", "--at", "+0d")
    assert outcome.column("a") == pytest.approx([1531.4], rel=3e-4)
    assert (outcome.rows[0]["centre"], outcome.rows[0]["flags"], outcome.err) == (
        "barycentre",
        "",
        "",
    )
    again = cli("secular", write(outcome.out, "mean.csv"), "--at", "+0d")
    assert again.column("a") == pytest.approx(outcome.column("a"), rel=3e-4)


@pytest.mark.parametrize("initial", ["mean", "osculating"])
def test_the_averaged_tide_over_ten_million_years(write, initial):
    source = write(TEN_MILLION_YEARS + 'centre = "barycentre"')
    table = cometevo.secular(source, at="+10Myr", initial=initial)
    assert (table["q"][0], table["i"][0]) == (
        pytest.approx(492.96, abs=0.06),
        pytest.approx(5.148, abs=0.004),
    )
    assert "Averaging should hold" in table.meta["summary"][-1]
    assert cometevo.secular(source, at="+10Myr", tide=False)["q"][0] == pytest.approx(500, abs=0.01)


@settings(max_examples=15)
@given(e=st.floats(0.05, 0.95), i=st.floats(2, 178), node=st.floats(0, 360), peri=st.floats(0, 360))
def test_the_averaged_tide_moves_an_orbit_as_the_true_one_does(e, i, node, peri):
    """After whole revolutions the short-period terms are back where they began."""
    orbit = {"a": 4000, "e": e, "i": i, "node": node, "peri": peri, "M": 0, "epoch": "J2000"}
    run = {"at": ["+0d", f"+{30 * 365.2568983 * 4000**1.5}d"], **TIDE_ALONE}
    mean, true = (
        command({"comet": orbit}, **run) for command in (cometevo.secular, cometevo.evolve)
    )
    for name, usual_change in ("e", 1e-3), ("i", 0.1):
        assert abs(np.diff(mean[name]) - np.diff(true[name])) < 0.01 * usual_change


def test_the_potential_is_kept_under_a_tide_that_does_not_turn(write):
    source = write(TEN_MILLION_YEARS.replace("5000", "15000"))
    table = cometevo.secular(source, stop="+900Myr", galaxy_rotation=0, **TIDE_ALONE)
    assert np.ptp(table["e"]) > 0.1
    assert np.ptp(table["potential"]) < 1e-8 * abs(table["potential"][0])


def test_a_fast_tide_is_flagged(cli, write):
    outcome = cli(
        "secular", write(config(60, 1 - 60 / 30_000, i=60)), "--planets", "none", "--tide"
    )
    assert {row["flags"] for row in outcome.rows} == {"fast-tide"}
    assert "Averaging may fail, as the Galaxy's tide changes q" in outcome.err


def test_a_comet_is_unbound_by_its_barycentric_orbit_on_the_side_of_the_run(write):
    """The osculating e of both exceeds 1. The second came on an ellipse, and is ejected."""
    ejected = config(5.353761, 1.0013123, 167.03583, 120.01374, 69.53417, 2459677.49873, 2459680.5)
    source = write(OORT_CLOUD["C/2017 K2"] + ejected)
    ends = cometevo.original_orbit(source)
    past, future = (cometevo.secular(source, at=at) for at in ("-1kyr", "+1kyr"))
    assert 1 / past["a"].data == pytest.approx(ends["inv_a_original"].data, abs=2e-8)
    assert 1 / future["a"][0] == pytest.approx(ends["inv_a_future"][0], abs=2e-8)
    assert (future["flags"][1], list(future["centre"])) == ("unbound", ["barycentre", "sun"])
    given = cometevo.secular(source, select="C/2017 K2", at="+1kyr", initial="osculating")
    assert given["a"][0] == future["a"][0] and "orbit is open" in " ".join(given.meta["warnings"])


@pytest.mark.parametrize(("q", "e"), [(42, 0.1), (60, 0.9)])
def test_verify_compares_barycentric_elements(write, q, e):
    table = cometevo.secular(write(config(q, e)), stop="+600yr", step="50yr", verify=True)
    assert set(table["centre"]) == {"barycentre"}
    assert np.abs(table["verify_a"] / table["a"]).max() < 1e-3
    assert np.abs(table["verify_e"]).max() < 5e-4


def test_a_planet_outside_the_comet_is_no_part_of_its_centre(write):
    ninth = config(400, 0.2, name="nine", more="mass = 3e-5").replace("comet", "planet")
    source = write(config(45, 0.1) + ninth + '[planets]\nuse = ["giants"]')
    (row,) = cometevo.secular(source, at="+1kyr")
    assert row["centre"] == "barycentre:jupiter+saturn+uranus+neptune"


def test_a_portrait_says_that_it_lacks_the_tide(cli, inputs):
    outcome = cli("phase-portrait", inputs / "detached.toml", "--grid", 4)
    assert outcome.status == 0 and "only `secular` includes it" in outcome.err
