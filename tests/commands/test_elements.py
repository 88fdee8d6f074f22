import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cometevo
from cometevo.orbits.comet import INVERSE_SQUARE, WATER, Comet, Elements, Outgassing, OutgassingLaw
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import AU_KM
from cometevo.sources.fields import body_name
from cometevo.sources.source import Source
from tests.sbdb_answers import packaged_answers

ORBIT = "epoch = 'J2000'\nq = 1\ne = 0.5\ni = 10\nnode = 20\nperi = 30\ntp = 2451500\n"
UNCERTAIN = f"[[comet]]\nname = 'X'\n{ORBIT}sigma = {{q = 1e-3, i = 0.02, A2 = 3e-12}}\n"


def angles(largest):
    return st.floats(0, largest, exclude_max=True, allow_subnormal=False).map(math.radians)


times = st.floats(-5e6, 2e7)
forces = st.floats(-1e-7, 1e-7)
names = st.text("=+-@'\"#,;| .\\1Pé彗", min_size=1, max_size=6).filter(str.strip).map(body_name)
laws = st.sampled_from([WATER, INVERSE_SQUARE, OutgassingLaw(0.0408, 5.0, 2.0, 3.0, 2.6)])
comets = st.builds(
    Comet,
    names,
    times,
    st.builds(
        Elements,
        st.floats(1e-3, 100),
        st.floats(0, 10) | st.just(1.0),
        *map(angles, (180, 360, 360)),
        times,
    ),
    st.builds(Outgassing, forces, forces, forces, st.floats(-200, 200), laws),
)


@pytest.mark.parametrize("kind", ["csv", "ecsv", "toml"])
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(written=st.lists(comets, min_size=1, max_size=3))
def test_what_we_write_we_read_back_unchanged(tmp_path, kind, written):
    table = cometevo.elements(Source("made up", written), output=tmp_path / f"out.{kind}")
    assert cometevo.load(tmp_path / f"out.{kind}").comets == written
    if kind == "ecsv":
        assert cometevo.load(table).comets == written


def test_elements_print_as_they_were_typed(cli, write):
    typed = [f"{n / 7:.{digits}f}" for n in range(1, 1250, 9) for digits in (4, 12)]
    rows = "".join(f"1,0.5,{angle},{angle},{angle},J2000\n" for angle in typed)
    outcome = cli("elements", write("q,e,i,node,peri,tp\n" + rows, "typed.csv"))
    assert list(outcome.column("i")) == list(outcome.column("peri")) == list(map(float, typed))


def test_the_columns(cli, configs):
    header = cli("elements", configs / "halley.toml").out.partition("\n")[0]
    assert (
        header == "name,jd_tdb,date,year,a,q,e,i,node,peri,tp,A1,A2,A3,DT,M1,K1,first_obs,last_obs"
    )


def test_a_name_like_a_formula_stays_text(cli, write):
    outcome = cli("elements", write(f"[comet]\nname = '=1+1'\n{ORBIT}"))
    assert outcome.rows[0]["name"] == "'=1+1"
    assert cometevo.load(write(outcome.out, "back.csv")).comets[0].name == "=1+1"


def test_a_config_keeps_planets_observations_and_uncertainties(cli, write):
    covariance = f"[comet.covariance]\n{ORBIT.replace('J2000', 'J1990')}"
    covariance += "parameters = ['w', 'DT']\nmatrix = [[1e-6, 2e-4], [2e-4, 0.3]]\n"
    second = f"[[comet]]\n{ORBIT}observed_perihelia = ['240 BC', '5000 BC']\n{covariance}"
    path = write(f"{UNCERTAIN}{second}[[planet]]\nmass = 1e-3\n{ORBIT}")
    before = cometevo.load(path)
    after = cometevo.load(write(cli("elements", path, "--format", "toml").out, "again.toml"))
    assert (after.comets, after.planets) == (before.comets, before.planets)


def test_jpls_covariance_survives_a_config(cli, write):
    path = write(packaged_answers()["67P"], "67P.json")
    assert len(cometevo.load(path).comets[0].covariance.parameters) == 10
    config = write(cli("elements", path, "--format", "toml").out)
    assert cometevo.load(config).comets == cometevo.load(path).comets


def test_a_config_of_planets_alone_lists_them(cli, write):
    assert list(cli("elements", write(f"[[planet]]\nmass = 1e-3\n{ORBIT}")).column("mass")) == [
        1e-3
    ]


def test_clones_have_the_stated_spread_and_follow_the_seed(cli, write):
    path = write(UNCERTAIN)
    outcome = cli("elements", path, "--clones", 3000, "--seed", 1)
    assert outcome.rows[11]["name"] == "X clone 12"
    spreads = [outcome.column(name).std() for name in ("q", "i", "A2", "e")]
    assert spreads == pytest.approx([1e-3, 0.02, 3e-12, 0], rel=0.05, abs=0)
    assert cli("elements", path, "--clones", 2, "--seed", 1).rows == outcome.rows[:2]
    assert cli("elements", path, "--clones", 2).rows != outcome.rows[:2]


@pytest.mark.parametrize("kind", ["csv", "toml"])
def test_a_comet_without_an_uncertainty_has_realistic_clones(cli, write, kind):
    exact = f"[[comet]]\nname = 'exact'\n{ORBIT}"
    outcome = cli("elements", write(exact + UNCERTAIN), "--clones", 2, "--format", kind)
    assert (outcome.status, outcome.out.count(" clone ")) == (0, 4)
    first, second = cometevo.load(write(outcome.out, f"clones.{kind}")).comets[:2]
    assert first.elements != second.elements and 0 != first.outgassing.a2 != second.outgassing.a2
    assert "without the later changes" in outcome.err


def test_no_option_is_ignored_in_silence(cli, configs):
    assert "no effect" in cli("elements", configs / "halley.toml", "--seed", 1).err
    assert cli("elements", configs / "halley.toml", "--vectors", "--format", "toml").status == 2


def test_vectors_alone_read_back(configs):
    (comet,) = cometevo.load(configs / "halley.toml").comets
    table = cometevo.elements(configs / "halley.toml", vectors=True)
    (back,) = cometevo.load(table["jd_tdb", "x", "y", "z", "vx", "vy", "vz"]).comets
    assert back.elements == pytest.approx(comet.elements, abs=1e-9, rel=0)


@pytest.mark.parametrize("command", ["evolve", "perihelion-return", "perturbations"])
def test_a_table_of_a_run_is_a_source(cli, write, command):
    run = cli(command, write(f"[comet]\n{ORBIT}"), "--stop", "+7yr", "--planets", "jupiter")
    back = cli("elements", write(run.out, "run.csv"))
    for name in ("jd_tdb", "q", "e", "i", "node", "peri", "tp"):
        assert back.column(name) == pytest.approx(run.column(name), rel=1e-15, abs=0)
    assert "no A1-A3 columns" in back.err


def test_an_averaged_orbit_is_read_at_perihelion_with_a_warning(cli, write):
    run = cli("secular", write(f"[comet]\n{ORBIT}"), "--at", "-20kyr", "--planets", "jupiter")
    back = cli("elements", write(run.out, "run.csv"))
    assert back.column("tp") == back.column("jd_tdb") == run.column("jd_tdb")
    assert back.column("e") == run.column("e")
    assert "put at perihelion" in back.err


def test_an_original_orbit_leads_back_to_the_comet(write):
    path = write(f"[comet]\n{ORBIT.replace('0.5', '0.9999')}")
    (comet,) = cometevo.load(path).comets
    source = cometevo.load(cometevo.original_orbit(path))
    assert "barycentric" in source.cautions_about(source.comets)[0]
    (row,) = cometevo.evolve(replace(source, cautions={}), at=comet.epoch, vectors=True)
    miss = state_at(comet.elements, comet.epoch)[:3] - [row["x"], row["y"], row["z"]]
    assert np.linalg.norm(miss) * AU_KM < 20
