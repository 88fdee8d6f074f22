"""What we write loses nothing when it is read back."""

import numpy as np
import pytest

import cometevo
from tests.orbit_cases import config

RICH = (
    "A1 = 1e-9\nA2 = -2e-10\nA3 = 3e-11\nDT = 20\nM1 = 9.5\nK1 = 12\nsigma_q = 1e-6\n"
    "outgassing = {alpha = 0.04, r0 = 5, m = 2, n = 3, k = 2.6}"
)
TABLES_OF_ORBITS = [
    ("elements",),
    ("evolve", "--at", "+1yr"),
    ("perihelion-return",),
    ("perturbations", "--stop", "+1yr", "--planets", "jupiter", "--order", 1),
    ("encounters", "--vectors", "--within", 9, "--stop", "+3yr"),
]


def test_halley_returns_on_time_from_our_own_table(cli, configs, tmp_path):
    cli("evolve", configs / "halley.toml", "--at", "+1yr", "-o", tmp_path / "h.ecsv")
    (row,) = cli("perihelion-return", tmp_path / "h.ecsv", "--start", 2030).rows
    assert row["date"].startswith("2061-07-28.72")


@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
@pytest.mark.parametrize("command", TABLES_OF_ORBITS, ids=lambda command: command[0])
def test_outgassing_magnitudes_and_uncertainty_are_kept(cli, write, tmp_path, command, suffix):
    source, table = write(config(2.2, 0.1, more=RICH)), tmp_path / f"table.{suffix}"
    assert cli(command[0], source, *command[1:], "-o", table).status == 0
    before, after = cometevo.load(source).comets[0], cometevo.load(table).comets[-1]
    assert (after.outgassing, after.magnitudes) == (before.outgassing, before.magnitudes)
    if suffix == "ecsv":
        assert after.covariance.epoch == before.epoch
        assert np.array(after.covariance.matrix) == pytest.approx(1e-12, abs=0)


def test_clones_of_a_later_table_scatter_as_those_of_the_first_orbit(cli, configs, tmp_path):
    cli("evolve", configs / "67p.toml", "--at", 2020, "-o", tmp_path / "later.ecsv")
    run = "--start", 2025, "--stop", 2040, "--clones", 20, "--seed", 1
    first, later = (
        cli("perihelion-return", source, *run)
        for source in (configs / "67p.toml", tmp_path / "later.ecsv")
    )
    assert later.column("sigma_days") == pytest.approx(first.column("sigma_days"), rel=1e-3)


@pytest.mark.parametrize("planets", [(), ("--planets", "giants")])
@pytest.mark.parametrize("suffix", ["csv", "ecsv"])
def test_a_barycentric_table_is_read_back_as_that(cli, write, tmp_path, suffix, planets):
    source, table = write(config(3, 0.99)), tmp_path / f"table.{suffix}"
    run = ("evolve", source, "--at", "+30yr", *planets)
    cli(*run, "--center", "barycenter", "-o", table)
    assert "barycentre" in table.read_text().splitlines()[-1]
    direct, again = cli(*run), cli("elements", table)
    for name in "q", "e", "i", "node", "peri", "tp":
        assert again.column(name) == pytest.approx(direct.column(name), rel=1e-11)


def test_far_out_the_barycentric_orbit_is_the_steady_one(cli, write):
    run = ("evolve", write(config(3, 1.0)), "--start", "+300yr", "--stop", "+330yr")
    about_sun, about_barycentre = (
        1 / cli(*run, "--centre", c).column("a") for c in ("sun", "barycentre")
    )
    assert np.ptp(about_barycentre) < 1e-8 < 1e-5 < np.ptp(about_sun)
    future = cli("original-orbit", run[1]).column("inv_a_future")
    assert about_barycentre == pytest.approx(future[0], abs=1e-8)


def test_outgassing_can_be_switched_off(cli, write):
    with_it = write(config(1, 0.6, more="A2 = 1e-9"), "with.toml")
    plain = cli("evolve", write(config(1, 0.6)), "--at", "+9yr").rows
    (without,) = cli("evolve", with_it, "--at", "+9yr", "--no-outgassing").rows
    assert {name for name in without if without[name] != plain[0][name]} == {"expected_error_km"}
    assert cli("evolve", with_it, "--at", "+9yr").rows[0]["tp"] != plain[0]["tp"]


def test_perihelia_piped_to_encounters_are_no_encounters_with_the_sun(cli, test_data, tmp_path):
    years, table = ("--start", 2027, "--stop", 2028), tmp_path / "returns.csv"
    cli("perihelion-return", test_data / "data/mpc/CometEls-2026.txt", *years, "-o", table)
    planets = [row["planet"] for row in cli("encounters", table, *years, "--within", 0.5).rows]
    assert planets and "sun" not in planets


def test_a_source_is_never_replaced(cli, write, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    text = cli("elements", write(config(1, 0.5))).out
    write(text, "a.csv")
    (tmp_path / "link.csv").symlink_to("a.csv")
    for output in "~/a.csv", "link.csv", f"../{tmp_path.name}/a.csv":
        assert cli("evolve", "a.csv", "-o", output).status == 2
    assert (tmp_path / "a.csv").read_text() == text


def test_a_read_only_file_is_never_replaced(cli, write):
    old = write("precious", "old.csv")
    old.chmod(0o444)
    outcome = cli("evolve", write(config(1, 0.5)), "-o", old)
    assert (outcome.status, old.read_text()) == (2, "precious") and "read-only" in outcome.err
