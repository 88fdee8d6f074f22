"""Which approaches are listed, and from which orbit."""

import pytest

from tests.orbit_cases import config

APPARITION = ("--start", 2061, "--stop", 2062, "--within", 1)


def test_near_lists_one_planet_while_all_pull(cli, configs):
    outcome = cli("encounters", configs / "halley.toml", *APPARITION, "--near", "earth")
    (row,) = outcome.rows
    assert (row["planet"], row["date"][:10], outcome.err) == ("earth", "2061-07-29", "")
    assert float(row["distance_au"]) == pytest.approx(0.477, abs=5e-4)


def test_choosing_the_planets_points_to_near(cli, configs):
    outcome = cli("encounters", configs / "halley.toml", *APPARITION, "--planets", "earth")
    assert "--near earth" in outcome.err


def test_a_planet_that_is_not_in_the_run_is_refused(cli, configs):
    outcome = cli("encounters", configs / "halley.toml", "--near", "eart")
    assert outcome.status == 2 and "Did you mean 'earth'" in outcome.err


def test_the_configs_calibration_finds_halleys_approach_of_837(cli, configs):
    """Yeomans and Kiang (1981) give 0.033 au on April 10.5."""
    run = ("encounters", configs / "halley-history.toml", "--start", 830, "--stop", 840)
    (row,) = cli(*run, "--near", "earth").rows
    assert row["date"].startswith("0837-04-1")
    assert float(row["distance_au"]) == pytest.approx(0.033, abs=0.001)
    unfitted = cli(*run, "--near", "earth", "--calibrate", "none")
    assert abs(unfitted.column("distance_au")[0] - 0.033) > 0.01


def test_a_planet_may_be_called_sun(cli, write):
    def run(name):
        planet = config(1.3, 0.0, name=name, more="mass = 1e-5").replace("[[comet]]", "[[planet]]")
        source = write(config(1, 0.5) + planet)
        found = cli("encounters", source, "--within", 0.5), cli("perihelion-return", source)
        return [outcome.column("jd_tdb").tolist() for outcome in found]

    assert run("sun") == run("x") and run("sun")[0]
