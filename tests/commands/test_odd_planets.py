"""A user's planet may have no mass, or pass on a parabola."""

import pytest

COMET = '[comet]\nepoch = "J2000"\nq = 1\ne = 0.5\ni = 10\nnode = 0\nperi = 0\ntp = "J2000"\n'


def planet(name, mass, q, e):
    orbit = f'epoch = "J2000"\nq = {q}\ne = {e}\ni = 0\nnode = 0\nperi = 90\ntp = "J2000"\n'
    return f'[[planet]]\nname = "{name}"\nmass = {mass}\n{orbit}'


@pytest.mark.parametrize("comet", ["", COMET])
def test_perturbations_refuses_a_planet_without_mass(cli, write, comet):
    source = write(comet + planet("light", 0, 3, 0) + planet("heavy", 1e-3, 5, 0))
    outcome = cli("perturbations", source, "--verify")
    assert outcome.status == 2 and "light has no mass" in outcome.err


def test_population_needs_a_planet_with_mass(cli, write):
    outcome = cli("population", write(planet("light", 0, 3, 0)), "--size", 10)
    assert outcome.status == 2 and "without planets" in outcome.err


def test_a_planet_on_a_parabola_acts_as_one_on_a_conic_beside_it(cli, write):
    runs = [
        cli("evolve", write(COMET + planet("star", 1e-3, 5, e)), "--at", "+10yr")
        for e in (1, 1 + 1e-9)
    ]
    assert runs[0].column("q") == pytest.approx(runs[1].column("q"), abs=1e-9)
    assert abs(runs[0].column("q")[0] - 1) > 1e-5
    assert [run.rows[0]["flags"] for run in runs] == ["", ""]
