"""`trails`: the Earth's encounters with dust, against published ones and a separate search."""

import tomllib
from functools import cache

import numpy as np
import pytest

import cometevo
from cometevo.forces.model import Model
from cometevo.meteors import trails
from cometevo.meteors.releases import releases_of
from cometevo.meteors.trails import Wanted, search_trail
from cometevo.orbits.calendar import jd_of_year
from cometevo.orbits.constants import AU_KM, DAY_S
from cometevo.orbits.times import parse_time
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::cometevo.CometWarning")
DRACONIDS = tomllib.loads((ROOT / "configs/draconids.toml").read_text("utf-8"))["comet"]
STORM = {"source": "example:leonids", "released": 1899, "start": 1999, "stop": 2000}


@pytest.mark.parametrize("number", range(9))
def test_the_reference_encounters(reference, number):
    case = reference("dust-trails.csv")[number]
    (orbit,) = (row for row in reference("parent-solutions.csv") if row["comet"] == case["parent"])
    comet = {"name": orbit.pop("comet"), **{k: v for k, v in orbit.items() if k != "solution"}}
    run = {"start": case["year"], "stop": "+1yr", "released": case["released"], "speed": 40}
    if case["parent"] == "21P":  # the reference's path has changes of speed, and no A1
        comet, run = DRACONIDS | {"A1": 0.0}, run | {"calibrate": "returns"}
    table, jd = cometevo.trails(comet, **run), parse_time(f"{case['year']}-{case['prototype_tdb']}")
    row = table[np.abs(table["jd_tdb"] - jd).argmin()]
    assert abs(row["jd_tdb"] - jd) * 1440 < 10
    assert row["delta_a0"] == pytest.approx(float(case["delta_a0"]), abs=0.001)
    assert row["released_year"] == int(case["released"]) and not row["flags"]
    if case["miss_au"]:
        assert row["miss_au"] == pytest.approx(float(case["miss_au"]), abs=8e-5)
        assert row["density"] == pytest.approx(float(case["density"]), rel=0.14)


def test_the_draconids_of_2011_need_the_observed_returns():
    run = {"start": 2011, "stop": 2012, "released": 1900, "within": 0.02, "speed": 12}
    (linked,) = cometevo.trails("example:draconids", **run)
    assert abs(linked["jd_tdb"] - parse_time("2011-10-08 20:03 UTC")) * 1440 < 5
    assert abs(linked["miss_au"]) < 0.0015 and not linked["flags"]
    table = cometevo.trails("example:draconids", calibrate="none", **run)
    assert table["miss_au"][0] == pytest.approx(0.009, abs=0.001)
    assert table["flags"][0] == "uncertain" and 0.003 < table["expected_error_au"][0] < 0.02
    assert "--calibrate returns" in table.meta["warnings"][0]


@pytest.mark.parametrize("beta", [0, 0.001])
def test_the_grain_of_a_row_passes_the_earth_as_the_row_says(beta):
    """Follow it as any other body, from the release and the speed in the table."""
    (row,) = cometevo.trails(**STORM, beta=beta)
    (release,) = cometevo.Trajectory(cometevo.comet(STORM["source"])).perihelia(1899, 1900)
    r, v = release.state.reshape(2, 3)
    v = v * (1 + row["ejection_m_s"] / 1000 * DAY_S / AU_KM / np.linalg.norm(v))
    grain = {"epoch": release.jd, "position": r.tolist(), "velocity": v.tolist(), "beta": beta}
    (met,) = cometevo.encounters(grain, start=1999, stop=2000, near="earth", tolerance=1e-10)
    assert abs(met["jd_tdb"] - row["jd_tdb"]) * 1440 < 5
    assert met["distance_au"] == pytest.approx(abs(row["miss_au"]), abs=2e-5)
    assert met["speed_km_s"] == pytest.approx(row["speed_km_s"], abs=0.1)
    assert (row["revolutions"], row["ejection_m_s"] < 0) == (3, beta > 0)


@cache
def leonid_release(year):
    span = jd_of_year(1990), jd_of_year(2000)
    return releases_of(cometevo.comet(STORM["source"]), Model(), span, [year], 0.005)[0]


def search(year, first, last, **more):
    wanted = Wanted(jd_of_year(first), jd_of_year(last), 0.005, 150.0)._replace(**more)
    return search_trail(leonid_release(year), Model(tolerance=1e-10), wanted)


def test_a_finer_search_finds_the_same_folded_trail():
    usual, fine = (search(1866, 1960, 2005, fineness=n).encounters for n in (1, 4))
    dense = [sorted(e[:6] for e in each if e.density > 0.02) for each in (usual, fine)]
    assert dense[0] == dense[1] and len(dense[0]) > 15
    seasons = [(e.revolutions, round(e.jd / 30)) for e in usual]
    assert len(set(seasons)) < len(seasons)  # a fold gives several in one year


def test_an_encounter_does_not_depend_on_what_else_is_looked_for():
    narrow = search(1866, 2001, 2003, within_au=0.0004, speed_m_s=20).encounters
    wide = search(1866, 1995, 2010).encounters
    assert len(narrow) == 2 and {e[:6] for e in narrow} < {e[:6] for e in wide}


def test_the_error_is_that_of_the_comets_clones():
    comet, model = cometevo.comet(STORM["source"]), Model(tolerance=1e-10)
    release = releases_of(comet, model, (0, jd_of_year(2002)), [1833], 0.005)[0]
    wanted = Wanted(jd_of_year(2001), jd_of_year(2002), 0.005, 12.0)
    (nominal,) = search_trail(release, model, wanted).encounters
    lanes = release.tangents.T[np.abs(release.tangents).max(axis=0) > 0]
    moved = [
        search_trail(release._replace(state=release.state + 0.01 * lane), model, wanted)
        for lane in lanes
    ]
    misses = [100 * (trail.encounters[0].miss_au - nominal.miss_au) for trail in moved]
    assert np.linalg.norm(misses) == pytest.approx(nominal.error_au, rel=0.2)


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr(trails, "_MOST_GRAINS", 200)
    table = cometevo.trails(STORM["source"], released=1866, start=1960, stop=2005)
    assert "too scattered to resolve" in table.meta["warnings"][0]


def test_a_trail_that_failed_is_not_said_to_miss_the_earth(monkeypatch):
    def failing(*arguments):
        raise cometevo.CometError("it failed.")

    monkeypatch.setattr("cometevo.commands.trails.search_trail", failing)
    meta = cometevo.trails(**STORM).meta
    assert len(meta["failures"]) == 1 and not meta["summary"]


def test_a_comet_that_never_comes_near_gets_one_line(on_screen, tmp_path, recwarn):
    shown = on_screen(
        "trails", "example:catalogue", "--select", "29P", "--plot", tmp_path / "t.png"
    )
    assert not recwarn.list and (tmp_path / "t.png").exists()
    assert "keeps too far from the Earth's" in shown and "No rows" in shown


def test_the_returns_are_chosen_by_year_or_are_the_ten_before():
    comet, span = cometevo.comet(STORM["source"]), (jd_of_year(1997), jd_of_year(2003))

    def years(*released):
        return [each.year for each in releases_of(comet, Model(), span, released, 0.005)]

    assert years() == [1666, 1699, 1733, 1767, 1800, 1833, 1866, 1899, 1932, 1965, 1998]
    assert (years(1866, 1932), years(1905), years(1900, 1910)) == ([1866, 1899, 1932], [1899], [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--planets", "giants"), "Add earth"),
        (("--released", "2200"), "after the end"),
        (("--released", "soon"), "1699,1998"),
        (("--beta", "1"), "out of range"),
    ],
)
def test_a_run_that_cannot_work_is_refused(cli, options, cause):
    outcome = cli("trails", "example:leonids", *options)
    assert outcome.status == 2 and cause in outcome.err


def test_a_run_that_is_cut_short_goes_on_with_the_next_trail(tmp_path, monkeypatch):
    run = STORM | {"released": (1866, 1965), "jobs": 1, "output": tmp_path / "trails.csv"}
    whole, searched = cometevo.trails(**run), []

    def interrupted(release, *rest):
        searched.append(release.year)
        if searched == [1866, 1899, 1932]:
            raise KeyboardInterrupt
        return search_trail(release, *rest)

    monkeypatch.setattr("cometevo.commands.trails.search_trail", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cometevo.trails(**run)
    assert list(cometevo.trails(**run, resume=True)["miss_au"]) == list(whole["miss_au"])
    assert searched == [1866, 1899, 1932, 1932, 1965]
