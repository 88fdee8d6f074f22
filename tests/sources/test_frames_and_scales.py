"""A frame or a time scale that a source states holds for every part of it, and only once."""

import pytest
from astropy.table import Table
from astropy.time import Time

import cometevo
from cometevo.orbits.constants import DAY_S

ORBIT = {"q": 1.2, "e": 0.6, "i": 7, "node": 50, "peri": 13}
CELLS = "x,1.2,0.6,7,50,13"
JD = 2460676.5  # 2025-01-01
TDB_LESS_UTC_S = 69.184


@pytest.mark.parametrize("frame", ["ecliptic", "ecliptic-b1950", "equatorial"])
def test_a_covariances_own_orbit_is_in_the_comets_frame(frame):
    orbit = ORBIT | {"epoch": JD, "tp": JD + 50}
    covariance = orbit | {"parameters": ["q", "i"], "matrix": [[1e-16, 0], [0, 1e-16]]}
    source = {"comet": orbit | {"frame": frame, "covariance": covariance}}
    (comet,), clones = cometevo.elements(source), cometevo.elements(source, clones=3)
    for name in ORBIT:
        assert list(clones[name]) == pytest.approx([comet[name]] * 3, abs=1e-6)


def seconds_late(comet):
    return (comet.epoch - JD) * DAY_S


def test_a_tables_utc_holds_for_dates_in_three_columns(read):
    headings = "name,q,e,i,node,peri,tp,epoch_year,epoch_month,epoch_day,time_scale"
    (comet,) = read(f"{headings}\n{CELLS},{JD},2025,1,1,UTC\n").comets
    assert seconds_late(comet) == pytest.approx(TDB_LESS_UTC_S, abs=0.01)


def test_a_tables_utc_spares_a_column_that_is_named_tdb(read):
    (comet,) = read(f"name,q,e,i,node,peri,tp,jd_tdb,time_scale\n{CELLS},{JD},{JD},UTC\n").comets
    assert seconds_late(comet) == 0
    assert (comet.elements.tp - JD) * DAY_S == pytest.approx(TDB_LESS_UTC_S, abs=0.01)


def test_an_astropy_time_is_converted_once(tmp_path):
    time = Time(["2025-01-01"], scale="utc")
    table = Table({k: [v] for k, v in ORBIT.items()} | {"epoch": time, "tp": time})
    table.meta["time_scale"] = "UTC"
    table.write(tmp_path / "orbit.ecsv")
    for source in table, tmp_path / "orbit.ecsv":
        (comet,) = cometevo.load(source).comets
        assert seconds_late(comet) == pytest.approx(TDB_LESS_UTC_S, abs=0.01)


@pytest.mark.parametrize(
    "time", ["2027-01-01T22:00+02:00", "2027-01-01T20:00Z", "2027-01-01T20:00"]
)
def test_where_converts_a_time_of_utc_once(cli, configs, time):
    times = "--start", "2027-01-01 19:58:30 UTC", "--stop", "+3min", "--step", "1min"
    outcome = cli("ephemeris", configs / "halley.toml", *times, "--where", f"date_utc > {time}")
    assert [row["date_utc"][11:16] for row in outcome.rows] == ["20:00", "20:01"]
