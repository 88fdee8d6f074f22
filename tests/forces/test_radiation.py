"""A grain of dust: radiation pressure in the conic, and the drag."""

import math
from dataclasses import replace

import numpy as np
import pytest

import cometevo
from cometevo.orbits.conics import elements_of, state_at, states_at
from cometevo.orbits.constants import AU_KM, GM_SUN, LIGHT_SPEED, YEAR_DAYS

SUN_ALONE = {"planets": "none", "relativity": False}
ENCKE = {"source": "example:catalogue", "select": "2P"}


def body(q=1.0, e=0.5, **more):
    orbit = {"q": q, "e": e, "i": 20, "node": 30, "peri": 40, "tp": 2460000.5}
    return {"name": "grain", "epoch": 2460000.5, **orbit, **more}


@pytest.mark.parametrize(("e", "wind"), [(0.1, 0), (0.5, 0), (0.8, 0), (0.5, 0.35)])
def test_the_drag_has_the_rates_of_wyatt_and_whipple(e, wind):
    beta, run = 0.01, {"solar_wind": wind, **SUN_ALONE}
    first, *_, last = cometevo.perihelion_return(body(e=e, beta=beta), count=20, **run)
    days = last["jd_tdb"] - first["jd_tdb"]
    a, e = ((first[name] + last[name]) / 2 for name in ("a_grain", "e_grain"))
    alpha = (1 + wind) * beta * GM_SUN / LIGHT_SPEED
    da_dt = -alpha * (2 + 3 * e * e) / (a * (1 - e * e) ** 1.5)
    de_dt = -2.5 * alpha * e / (a * a * math.sqrt(1 - e * e))
    assert last["a_grain"] - first["a_grain"] == pytest.approx(da_dt * days, rel=1e-3)
    assert last["e_grain"] - first["e_grain"] == pytest.approx(de_dt * days, rel=1e-3)


def test_a_circle_spirals_into_the_sun_after_the_analytic_time_though_that_is_deep_time():
    beta, a = 0.002, 0.5
    speed = math.sqrt(GM_SUN * (1 - beta) / a)
    grain = {"epoch": 2460000.5, "position": [a, 0, 0], "velocity": [0, speed, 0], "beta": beta}
    years = a * a * LIGHT_SPEED / (4 * beta * GM_SUN) / YEAR_DAYS
    (row,) = cometevo.evolve(grain, at=f"+{0.75 * years}yr", tolerance=1e-9, **SUN_ALONE)
    assert row["year"] > 30_000
    assert row["a_grain"] == pytest.approx(a / 2, rel=2e-3)


@pytest.mark.parametrize("beta", [0.001, 0.05, 0.3, 0.99, 1.0, 1.5, 3.0])
def test_cowells_method_agrees_up_to_grains_that_are_repelled(beta):
    table = cometevo.evolve(**ENCKE, beta=beta, at=["-3yr", "+10yr"], verify=True)
    assert table["verify_km"].max() < 0.3
    assert "agrees" in table.meta["summary"][-1]
    assert np.ma.getmaskarray(table["a_grain"]).all() == (beta >= 1)


def test_a_grain_that_is_blown_out_leaves_on_its_own_hyperbola():
    """Its elements are an ellipse's, but beta is over (1 - e) / 2."""
    comet, beta = cometevo.comet(body(e=0.9)), 0.06
    path = cometevo.Trajectory(comet, cometevo.Model(beta=beta, **SUN_ALONE))
    conic = elements_of(state_at(comet.elements, comet.epoch), comet.epoch, GM_SUN * (1 - beta))
    (expected,) = states_at(conic, np.array([comet.epoch + 100]), GM_SUN * (1 - beta))
    assert conic.e > 1
    assert 1 < math.dist(path.states("+100d")[:3], expected[:3]) * AU_KM < 2000  # the drag
    (row,) = cometevo.perihelion_return(body(e=0.9), start="+1yr", beta=beta, planets="giants")
    assert row["flags"] == "unbound"
    clones = cometevo.fate(body(e=0.9), stop="+2kyr", beta=beta, clones=3, by="clone")
    assert set(clones["outcome"]) == {"ejected"} and set(clones["beta"]) == {beta}
    # It is lost at 100 au, where it is still slower than a body without beta could be and escape.
    assert clones["year"].max() < 2023 + 120


def test_a_distant_return_follows_the_weaker_sun():
    grain, beta = body(e=0.999), 4e-4
    (row,) = cometevo.perihelion_return(grain, start="+1yr", beta=beta, planets="pluto")
    start = cometevo.evolve(grain, at="+200yr", beta=beta, planets="pluto")[
        0
    ]  # past most of the drag
    period = math.tau * math.sqrt(start["a_grain"] ** 3 / (GM_SUN * (1 - beta)))
    assert "extrapolated" in row["flags"]
    assert row["jd_tdb"] - grain["tp"] == pytest.approx(period, rel=1e-3)
    assert row["a_grain"] == pytest.approx(start["a_grain"], rel=0.01)


def test_perihelia_are_found_where_the_whole_gm_would_see_an_aphelion():
    beta = 0.6
    speed = math.sqrt(1.2 * GM_SUN * (1 - beta))
    grain = {"epoch": 2460000.5, "position": [1, 0, 0], "velocity": [0, speed, 0], "beta": beta}
    table = cometevo.perihelion_return(grain, start="+9d", count=2, verify=True, **SUN_ALONE)
    period = math.tau * math.sqrt(1.25**3 / (GM_SUN * (1 - beta)))
    assert table["interval_days"][1] == pytest.approx(period, rel=0.01)
    assert np.abs(table["verify_days"]).max() < 1e-6


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
def test_a_grain_reads_back_and_goes_on(tmp_path, suffix):
    file, config = tmp_path / f"grain.{suffix}", tmp_path / "grain.toml"
    cometevo.evolve(**ENCKE, beta=0.02, at=2030, output=file)
    cometevo.elements(file, output=config)
    whole = cometevo.evolve(**ENCKE, beta=0.02, at=2040, vectors=True)
    for source in file, config:
        rest = cometevo.evolve(source, at=2040, vectors=True)
        assert abs(rest["x"][0] - whole["x"][0]) * AU_KM < 1


def test_a_grain_leaves_the_calibrated_comet_and_its_clones_leave_with_it():
    comet = cometevo.comet("example:67p")
    elsewhere = replace(comet.covariance, epoch=comet.epoch - 500)
    with pytest.warns(cometevo.CometWarning, match="another epoch"):
        cometevo.evolve(replace(comet, covariance=elsewhere), beta=0.01, at="+1yr")
    run = {"at": "+0d", "vectors": True, "calibrate": "a"}
    parent, grain = (cometevo.evolve("example:halley-1759", beta=b, **run) for b in (0, 0.01))
    assert grain["vx"][0] == parent["vx"][0] and grain["beta"][0] == 0.01


@pytest.mark.parametrize("command", ["secular", "perturbations", "compare", "original-orbit"])
def test_a_command_that_leaves_it_out_says_so(cli, write, command):
    text = "[comet]\n" + "".join(f"{k} = {v!r}\n" for k, v in body(q=0.9, e=0.3).items())
    options = () if command == "original-orbit" else ("--at", "+1yr", "--planets", "jupiter")
    plain, dusty = (cli(command, write(text + more), *options) for more in ("", "beta = 0.1"))
    assert dusty.out == plain.out and "beta of grain is left out" in dusty.err


def test_what_cannot_hold_for_a_grain_is_refused(cli, write):
    for option in ("--shares",), ("--order", 1):
        outcome = cli("perihelion-return", "example:halley", "--beta", 0.01, *option)
        assert outcome.status == 2 and "has a beta" in outcome.err
    assert "out of range" in cli("evolve", "example:halley", "--beta", -1).err
    table = "name,epoch,q,e,i,node,peri,tp,{}\nx,2460000.5,1,.5,2,3,4,2460000.5,{}\n"
    outcome = cli("elements", write(table.format("beta", 25), "a.csv"))
    assert outcome.status == 2 and "line 2" in outcome.err and "beta = 25" in outcome.err
    latitude = cli("elements", write(table.format("lambda,beta", "100,2"), "b.csv"))
    assert "beta" not in latitude.rows[0] and "'beta' may bear on the orbit" in latitude.err
