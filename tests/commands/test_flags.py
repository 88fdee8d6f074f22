"""A row's flags cover everything since the row before, or since the epoch."""

import numpy as np
import pytest

import cometevo
from cometevo.output.plots.approaches import draw_approaches
from cometevo.report import PlotRequest
from tests.orbit_cases import config

JPL = "data/jpl/ELEMENTS-2024.COMET"


@pytest.mark.parametrize(
    "command",
    [
        ("evolve", "--at", "-1000yr"),
        ("evolve", "--start", "-1000yr", "--stop", "-999yr"),
        ("perihelion-return", "--start", 1940),
    ],
)
def test_the_first_row_tells_what_happened_since_the_epoch(cli, inputs, command):
    rows = cli(command[0], inputs / "67p-rounded.toml", *command[1:]).rows
    assert "encounter:jupiter" in rows[0]["flags"]


def test_an_ejection_is_flagged_with_its_date(cli, test_data):
    run = ("evolve", test_data / JPL, "--select", "C/1980 E1", "--start", 1900, "--stop", 2100)
    (row,) = (row for row in cli(*run).rows if "ejected" in row["flags"])
    assert row["date"].startswith("1981")
    table = cometevo.evolve(test_data / JPL, select="C/1980 E1", start=1900, stop=2100)
    assert "ejected around 1980-12" in " ".join(table.meta["summary"])


@pytest.mark.parametrize("e", [0.99, 1.5])
def test_a_comet_that_stays_or_was_never_bound_is_not_ejected(cli, write, e):
    assert "ejected" not in cli("evolve", write(config(1, e, i=90))).out


def test_a_perihelion_during_a_flyby_is_flagged_on_its_own_row(cli, test_data):
    run = ("perihelion-return", test_data / JPL, "--select", "82P", "--start", 1969, "--stop", 1972)
    (row,) = (row for row in cli(*run).rows if float(row["e"]) > 6)
    assert "flyby:jupiter" in row["flags"]


def test_a_planet_given_as_the_comet_does_not_hit_itself(inputs):
    table = cometevo.evolve(inputs / "pluto.toml", at="+1yr")
    assert "impact" not in str(table["flags"][0])
    assert "Pluto" in " ".join(table.meta["summary"])


def test_the_plot_of_approaches_marks_impacts_and_no_other_flag():
    rows = {
        "name": ["comet"] * 3,
        "planet": ["earth", "mars", "jupiter"],
        "jd_tdb": np.array([2451544.5, 2455197.5, 2458849.5]),
        **dict.fromkeys(("expected_error_au", "expected_error_days"), np.zeros(3)),
        "year": np.array([2000.0, 2010.0, 2020.0]),
        "distance_au": np.array([0.3, 0.2, 0.0005]),
        "flags": ["encounter:saturn", "", "encounter:saturn impact:jupiter"],
    }
    (axes,) = draw_approaches("Close approaches", rows, PlotRequest(7.0)).axes
    (marks,) = (line for line in axes.lines if line.get_label() == "impact")
    assert list(marks.get_xdata()) == [2020.0]
