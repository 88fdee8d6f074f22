"""`showers`, the IAU's list, and `--like`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cometevo
from cometevo.meteors.radiants import approaches, earth_orbits, states_at_anomalies
from cometevo.orbits.constants import J2000
from cometevo.orbits.frames import unit_vector
from cometevo.orbits.moid import moids
from cometevo.orbits.similarity import d_criteria
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::cometevo.CometWarning")
# Solar longitude, radiant and speed in the IAU's list of 2026.
OBSERVED = {"109P": (140, 48.2, 58.1, 59.1), "55P": (235, 153.8, 21.8, 70.2)}
OBSERVED["21P"] = 195, 262.9, 55.7, 20.7
orbits = st.tuples(
    st.floats(0.005, 1.2),
    st.floats(0, 1.5),
    st.floats(0, math.pi),
    st.floats(0, math.tau),
    st.floats(0, math.tau),
)


def solution(number, code, name, radiant, orbit=("",) * 6, status=1):
    """A line in the IAU's layout."""
    cells = ["00001", "00007", f"{number:03}", code, f"{status:2}", "2006-mm-dd", name, "annual"]
    cells += ["", "", *radiant[:3], "", "", radiant[3], *[""] * 6, *orbit, "000000036", "Ondřejov"]
    return "|".join(f'"{cell:7}"' for cell in cells)


@pytest.fixture
def shower_list(tmp_path):
    lines = [
        ":IAU Meteor Data Center",
        "+234567890",
        solution(0, "PER", "Perseids", OBSERVED["109P"], (9.57, 0.949, 0.95, 150.4, 139.3, 113.1)),
        solution(1, "PER", "Perseids", OBSERVED["109P"], (24, 0.95, "", 151, 139, "113 ?")),
        solution(2, "PER", "Perseids", OBSERVED["109P"]),
        solution(0, "DRA", "October Draconids", OBSERVED["21P"]),
        solution(1, "LEO", "Leonids", OBSERVED["55P"], status=-4),
    ]
    (tmp_path / "iau.txt").write_bytes("\r\n".join(lines).encode("cp1250"))
    return tmp_path / "iau.txt"


@pytest.fixture(scope="session")
def iau(test_data):
    return test_data / "data/meteors/iau-established-2026.txt"


@pytest.mark.parametrize("comet", OBSERVED)
def test_radiants_are_those_that_are_observed(comet):
    (row,), (longitude, ra, dec, speed) = (
        cometevo.showers("example:catalogue", select=comet),
        OBSERVED[comet],
    )
    cosine = unit_vector(ra, dec) @ unit_vector(row["ra"], row["dec"])
    assert math.degrees(math.acos(cosine)) < 2 and abs(row["speed_km_s"] - speed) < 1
    assert abs(row["solar_longitude"] - longitude) < 1
    assert row["usual_date"] == {"109P": "Aug 12", "55P": "Nov 17", "21P": "Oct 08"}[comet]


@given(orbit=orbits)
def test_every_minimum_of_the_distance_is_found(orbit):
    conic, earth = np.array([orbit]), earth_orbits(np.array([J2000]))
    found = approaches(conic, np.array([J2000]), 0.3)
    (moid,) = moids(conic, earth)
    assert found.distances_au.min(initial=0.3) == pytest.approx(min(moid, 0.3), abs=1e-9)
    apart = np.linalg.norm((found.states - found.earth)[:, :3], axis=1)
    assert apart == pytest.approx(found.distances_au, abs=1e-9)


def test_an_orbit_of_low_inclination_comes_nearest_far_from_its_nodes():
    conic = np.array([[0.5, 0.7, math.radians(2), 0.0, 0.0]])  # its nodes are at 0.5 and 2.8 au
    found = approaches(conic, np.array([J2000]), 0.2)
    own = states_at_anomalies(conic.repeat(3000, axis=0), np.linspace(0, math.pi, 3000))
    at_one_au = own[np.abs(np.linalg.norm(own[:, :3], axis=1) - 1).argmin()]
    assert found.distances_au == pytest.approx([at_one_au[2]] * 2, rel=0.03)


def test_a_comet_that_keeps_away_gets_one_line(on_screen):
    shown = on_screen("showers", "example:catalogue", "--select", "29P")
    assert "It keeps over 0.2 au from the Earth's orbit" in shown


def test_each_crossing_is_where_secular_has_a_node_at_the_earth():
    span = {"start": "-5kyr", "stop": "+4kyr"}
    found = cometevo.showers("example:machholz", **span)
    drift = cometevo.secular("example:machholz", step="2yr", extra="nodes,moid_earth", **span)
    moid = np.array(drift["moid_earth"])
    is_least = (moid[1:-1] < moid[:-2]) & (moid[1:-1] < moid[2:]) & (moid[1:-1] < 0.01)
    assert list(found["year"]) == pytest.approx(list(drift["year"][1:-1][is_least]), abs=2)
    assert len(found) == 10 and not found["distance_au"].any()
    assert all("resonance:jupiter-9/4" in flags for flags in found["flags"])
    nodes = np.column_stack([drift["r_ascending"], drift["r_descending"]])[1:-1][is_least]
    assert np.abs(nodes - 1).min(axis=1).max() < 0.1  # they are on the ecliptic of J2000
    backward = cometevo.showers("example:machholz", start="+3kyr", stop="-2kyr")
    assert list(backward["jd_tdb"][::-1]) == pytest.approx(list(found["jd_tdb"][3:9]), abs=0.01)


def test_a_node_that_turns_back_is_listed_if_it_is_near():
    comet = {"epoch": "J2000", "tp": "J2000", "q": 1.7, "e": 0.2, "i": 42, "node": 0, "peri": 20}
    run = {"stop": "+60kyr", "planets": "jupiter"}
    drift = cometevo.secular(comet, step="20yr", extra="moid_earth", **run)
    near, far = (cometevo.showers(comet, within=within, **run) for within in (0.01, 0.5))
    turns = far[far["distance_au"] > 0]
    assert len(turns) and len(near) == len(far) - len(turns)
    for row in turns:
        assert (
            np.interp(row["year"], drift["year"], drift["moid_earth"]) <= row["distance_au"] + 1e-4
        )


@pytest.mark.parametrize(
    ("source", "stop", "codes"),
    [
        ("machholz", "+4kyr", {"QUA", "ARI", "SDA"}),
        ("encke", "+3kyr", {"NTA", "STA", "BTA", "ZPE"}),
    ],
)
def test_the_classical_complexes(iau, source, stop, codes):
    table = cometevo.showers(f"example:{source}", start="-5kyr", stop=stop, match=iau)
    assert codes <= {name[-4:-1] for name in table["shower"]}


def test_the_whole_list_is_read_and_each_orbit_gives_back_its_own_shower(iau):
    table = cometevo.showers(iau, match=iau, best="mismatch")
    assert len(cometevo.elements(iau)) == 592 and not table.meta["failures"]
    is_own = [row["name"].startswith(row["shower"] or "?") for row in table]
    assert sum(is_own) > 540


@pytest.mark.parametrize(
    ("shower", "parent"),
    [
        *(("Lyrids", "C/1861 G1"), ("PER", "109P"), ("Leonids", "55P")),
        *(("Ursids", "8P"), ("Orionids", "1P")),
    ],
)
def test_the_parent_comes_first(iau, test_data, shower, parent):
    comets = test_data / "data/jpl/sbdb-query-2021.json"
    assert cometevo.elements(comets, like=f"{iau}:{shower}", sort="d_sh")["name"][0].startswith(
        parent
    )


def test_a_list_names_our_showers_and_is_a_source(cli, shower_list):
    table = cometevo.showers("example:catalogue", select=[*OBSERVED], match=shower_list)
    assert list(table["shower"]) == ["October Draconids (DRA)", "", "Perseids (PER)"]
    outcome = cli("elements", shower_list, "--like", "perseids")
    assert outcome.status == 0 and "left out: 1" in outcome.err and "most typical" in outcome.err
    assert outcome.column("e")[1] == pytest.approx(1 - 0.95 / 24)
    assert outcome.column("d_sh")[:3].max() < 0.05  # the third is made from its radiant
    (row,) = cometevo.showers(shower_list, select="Draconids")
    ours = [row[name] for name in ("solar_longitude", "ra", "dec", "speed_km_s")]
    assert ours == pytest.approx(OBSERVED["21P"], abs=0.01)


def test_no_flag_is_lost_with_a_turn_that_is_too_far_to_list(monkeypatch):
    run = {"select": "2P", "start": "-5kyr", "stop": "+5kyr", "within": 0.001}
    usual = cometevo.showers("example:catalogue", **run)
    monkeypatch.setattr("cometevo.theories.secular.history._STEPS_AT_ONCE", 2)
    flags = cometevo.showers("example:catalogue", **run)["flags"]
    assert [set(cell.split()) for cell in flags] == [set(cell.split()) for cell in usual["flags"]]


def test_what_todays_showers_leave_out_is_named(cli, write):
    text = (ROOT / "configs/leonids.toml").read_text("utf-8").replace("A1 =", "beta = 0.1\nA1 =")
    outcome = cli("showers", write(text), "--galaxy-density", 0.2)
    assert "beta of 55P/Tempel-Tuttle is left out" in outcome.err
    assert "--galaxy-density has no effect" in outcome.err


def test_a_showers_meteoroid_starts_clear_of_the_earth(shower_list):
    assert not len(cometevo.encounters(shower_list, start="-30d", stop="+30d", near="earth"))


def test_a_table_of_showers_is_a_source(cli, tmp_path):
    cli("showers", "example:leonids", "-o", tmp_path / "showers.csv")
    outcome = cli("elements", "example:leonids", "--like", tmp_path / "showers.csv")
    assert outcome.column("d_sh") == pytest.approx([0], abs=1e-12)


def test_a_bad_line_of_the_list_is_named(cli, shower_list):
    shower_list.write_bytes(shower_list.read_bytes().replace(b"20.7", b"2O.7"))
    outcome = cli("showers", "example:halley", "--match", shower_list)
    assert outcome.status == 0 and "line 6" in outcome.err and "Vg" in outcome.err
    assert cli("elements", shower_list).status == 1
    assert "not the IAU's list" in cli("showers", "example:halley", "--match", "example:67p").err


def test_the_d_criteria_are_jopeks(reference):
    for row in reference("d-criteria.csv"):
        one, other = ({k: float(row[k + n]) for k in ("q", "e", "i", "node", "peri")} for n in "12")
        (ours,) = cometevo.elements(one | {"epoch": "J2000", "tp": "J2000"}, like=other)
        for name in "D_SH", "D_D", "D_H":
            if digits := len(row[name].partition(".")[2]):
                assert f"{ours[name.lower()]:.{digits}f}" == row[name]


@given(one=orbits, other=orbits, turn=st.floats(0, math.tau))
def test_d_is_symmetric_and_has_no_seam_in_the_node(one, other, turn):
    one, other, turned = np.array(one), np.array(other), np.array([0, 0, 0, turn, 0])
    forward = np.ravel(d_criteria(one[None], other))
    assert np.ravel(d_criteria(one[None], one)) == pytest.approx(0, abs=1e-14)
    if abs(math.cos(one[2]) + math.cos(other[2])) > 1e-3:  # opposed planes have no mutual node
        backward = np.ravel(d_criteria((other + turned)[None], one + turned))
        assert backward == pytest.approx(forward, abs=1e-9)


def test_like_takes_a_name_a_source_an_orbit_or_an_object(cli, tmp_path):
    run = "elements", "example:catalogue", "--sort", "d_sh", "--like"
    kreutz = [row["name"][:9] for row in cli(*run, "C/1965 S1-A").rows[:5]]
    assert set(kreutz) == {"C/1965 S1", "C/1882 R1", "C/1843 D1", "C/2011 W3"}
    for like in "example:swift-tuttle", "q=0.96, e=0.96, i=113, node=139, w=153":
        assert cli(*run, like, "--select", "*P/*").rows[0]["name"] == "109P/Swift-Tuttle"
    halley, file = cometevo.comet("example:halley"), tmp_path / "like.ecsv"
    table = cometevo.elements("example:catalogue", like=halley, output=file)
    assert table["d_sh"].argmin() == 0 and "no proof" in table.meta["summary"][-1]
    assert "like: 1P/Halley" in file.read_text("utf-8")
    assert "already reads" in cli(*run, f"{file}:1P", "-o", file).err


@pytest.mark.parametrize(
    ("like", "cause"),
    [
        ("q=1,e=0.5", "five elements"),
        ("q=1,e=x,i=1,node=2,peri=3", "'x'"),
        ("example:catalogue", "FILE:NAME"),
        ("missing.csv", "no file"),
        ("Haley", "1P/Halley"),
    ],
)
def test_a_bad_like_is_refused(cli, like, cause):
    outcome = cli("elements", "example:catalogue", "--like", like)
    assert outcome.status == 2 and "--like" in outcome.err and cause in outcome.err
