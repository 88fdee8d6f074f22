"""astropy's times, quantities and rows mean to us what they mean to astropy."""

import datetime

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time, TimeDelta

import cometevo

COMET = {"epoch": 2460000.5, "q": 1.2, "e": 0.6, "i": 7, "node": 50, "peri": 13, "tp": 2460010.5}


@pytest.mark.parametrize(
    ("time", "jd"),
    [
        (Time("2025-01-01"), 2460676.5 + 69.184 / 86400),
        (Time(15020, format="mjd", scale="tt"), 2415020.5),
        (Time("1531-08-26", scale="tdb"), 2280482.5),
        (Time(2000.0, format="jyear", scale="tdb"), 2451545.0),
    ],
)
def test_a_time_keeps_its_scale_format_and_calendar(time, jd):
    at = cometevo.evolve(COMET, at=time, planets="none")
    run = cometevo.evolve(COMET, start=time, stop=2100, planets="none")
    epoch = cometevo.elements(COMET | {"epoch": time, "tp": time})
    assert [t["jd_tdb"][0] for t in (at, run, epoch)] == pytest.approx([jd] * 3, rel=0, abs=3e-8)


def test_now_and_an_array_of_times():
    now = Time.now()
    assert cometevo.evolve(COMET, at=now)["jd_tdb"][0] == pytest.approx(now.jd, rel=0, abs=1e-3)
    times = Time([60100, 60200], format="mjd", scale="tdb")
    assert list(cometevo.evolve(COMET, at=times)["jd_tdb"]) == [2460100.5, 2460200.5]


@pytest.mark.parametrize(
    "length", [100 * u.yr, TimeDelta(36525, format="jd"), datetime.timedelta(days=36525)]
)
def test_a_length_of_time_is_an_offset_from_the_epoch(length):
    table = cometevo.evolve(COMET, stop=length, step=length / 2, planets="none")
    assert list(table["jd_tdb"] - COMET["epoch"]) == [0, 18262.5, 36525]


def test_a_quantity_is_converted_or_refused():
    in_km = cometevo.encounters(COMET, within=(0.5 * u.au).to(u.km), stop="+30yr")
    assert len(in_km) == len(cometevo.encounters(COMET, within=0.5, stop="+30yr")) > 0
    with pytest.raises(cometevo.InputError, match="correct its unit"):
        cometevo.encounters(COMET, within=3 * u.kg)


def test_a_row_is_a_source(configs):
    table = cometevo.elements(configs / "catalogue.csv")
    (row,) = cometevo.elements(table[5])
    assert (row["name"], row["q"], row["tp"]) == tuple(table[5]["name", "q", "tp"])


@pytest.mark.parametrize("form", ["isot", "mjd", "jd"])
def test_a_table_with_times_and_units_in_memory_and_as_ecsv(tmp_path, form):
    times = Time(["2023-02-25"])
    times.format = form
    table = QTable({name: [value] for name, value in COMET.items()})
    table["epoch"], table["i"] = times, np.radians(table["i"]) * u.rad
    table.write(tmp_path / "a.ecsv")
    for source in table, tmp_path / "a.ecsv":
        (row,) = cometevo.elements(source)
        assert (row["jd_tdb"], row["i"]) == pytest.approx((2460000.5008007, 7), rel=0, abs=1e-7)
