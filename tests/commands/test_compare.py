"""`compare` gives just what the three commands give, and measures their differences."""

import numpy as np
import pytest

import cometevo

pytestmark = pytest.mark.filterwarnings("ignore::cometevo.CometWarning")
SHAPE = ("a", "q", "e", "i", "node", "peri")


@pytest.mark.parametrize("stop", ["+12yr", "-12yr"])
def test_each_engines_rows_are_those_of_its_own_command(stop):
    run = {"stop": stop, "step": "4yr"}
    table = cometevo.compare("example:encke", **run)
    assert list(table["engine"]) == ["evolve", "secular", "perturbations"] * 4
    alone = {
        "evolve": cometevo.evolve("example:encke", vectors=True, **run),
        "secular": cometevo.secular("example:encke", **run),
        "perturbations": cometevo.perturbations("example:encke", **run),
    }
    for engine, rows in alone.items():
        for name in "jd_tdb", *SHAPE:
            assert list(table[name][table["engine"] == engine]) == list(rows[name])
    apart = np.linalg.norm([alone["perturbations"][x] - alone["evolve"][x] for x in "xyz"], axis=0)
    assert list(table["offset_au"][2::3]) == pytest.approx(apart)
    assert table["offset_au"].mask[1::3].all()
    worst = np.abs(alone["secular"]["i"] - alone["evolve"]["i"]).max()
    assert f"{worst:.2g}° in i" in table.meta["summary"][0]
    assert "--no-outgassing" in table.meta["summary"][-1]


def test_under_the_same_forces_musen_keeps_to_the_true_path():
    table = cometevo.compare("example:engines", stop="+20yr")
    assert 0 < table["offset_au"].max() < 1e-7 and "forces" not in table.meta["summary"][-1]


def test_with_no_stop_all_run_for_a_century_from_the_start():
    table = cometevo.compare("example:resonance", start=2010, step="50yr")
    assert set(table["name"]) == {"resonant"}
    assert list(np.round(table["year"])) == [2010] * 3 + [2060] * 3 + [2110] * 3


def test_a_distant_orbit_is_barycentric_in_all_three(inputs):
    table = cometevo.compare(inputs / "detached.toml", at="+1yr")
    assert all(centre.startswith("barycentre") for centre in table["centre"])
    assert list(table["a"]) == pytest.approx([table["a"][1]] * 3, rel=2e-3)


def test_a_theory_that_cannot_follow_a_comet_costs_only_its_own_rows(cli, write):
    massless = cli("example", "resonance").out.replace("mass = 0.000954", "mass = 0 # ")
    outcome = cli("compare", write(massless), "--at", "+1yr")
    assert outcome.status == 0 and "perturbations gives no rows" in outcome.err
    assert [row["engine"] for row in outcome.rows] == ["evolve", "secular"]


def test_what_evolve_refuses_is_refused_before_any_work(cli):
    outcome = cli("compare", "example:encke", "--planets", "jupitr")
    assert outcome.status == 2 and "Did you mean 'jupiter'" in outcome.err and not outcome.out


def test_the_notes_of_the_true_path_are_passed_on(cli, inputs):
    outcome = cli("compare", inputs / "pluto.toml", "--at", "+1yr")
    assert outcome.err.count("this is the orbit of Pluto") == 1 and len(outcome.rows) == 3
