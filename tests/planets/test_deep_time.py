import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cometevo.errors import InputError
from cometevo.orbits.conics import elements_along
from cometevo.orbits.constants import GM_SUN, J2000, YEAR_DAYS
from cometevo.planets import deep_time
from cometevo.planets.bodies import PLANETS
from cometevo.planets.deep_time import BLOCKS_KEPT, DEEP_BLOCK_DAYS
from cometevo.planets.secular_motion import mean_axis, mean_variables
from cometevo.planets.system import SolarSystem
from tests.deep_time_checks import giants_energy, length, secular_frequencies

AFTER = 65_536.0
TRUE = SolarSystem.of_builtin()
DEEP = TRUE.with_deep_time(AFTER)


@pytest.mark.parametrize("side", [-1, 1])
def test_they_follow_the_true_planets_for_centuries(side):
    jd = J2000 + side * np.linspace(AFTER, 500 * YEAR_DAYS, 200)
    apart = length((DEEP.states(jd) - TRUE.states(jd))[..., :3]).max(axis=0)
    assert (apart[:4] < 3e-3).all() and (apart[4:] < 1e-4).all() and apart.all()


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("block", [0, 1])
def test_no_planet_jumps_where_a_block_begins(side, block):
    jd = J2000 + side * (AFTER + block * DEEP_BLOCK_DAYS) + np.array([-(2.0**-10), 2.0**-10])
    before, after = DEEP.states(jd)
    moved = (after - before)[:, :3] - (after + before)[:, 3:] * 2.0**-10
    assert length(moved).max() < 1e-7


def test_within_the_true_span_nothing_changes():
    jd = J2000 + np.linspace(-AFTER, AFTER, 50)[:-1]
    assert (DEEP.states(jd) == TRUE.states(jd)).all()
    assert DEEP.is_statistical(J2000 + np.array([AFTER, AFTER + 1])).tolist() == [False, True]


@given(st.floats(3000, 30_000), st.sampled_from([-1, 1]))
def test_the_inner_planets_are_on_their_mean_orbits(years, side):
    jd = np.array([J2000 + side * (years * YEAR_DAYS + AFTER)])
    for planet, state in zip(PLANETS[:4], DEEP.states(jd)[0], strict=False):
        q, e, i, node, peri, _ = elements_along(state[None], jd, GM_SUN + planet.gm)[0]
        found = e * np.exp(1j * (node + peri)), np.sin(i / 2) * np.exp(1j * node)
        assert found == pytest.approx(mean_variables(planet.name, jd[0]), abs=1e-3)
        assert q / (1 - e) == pytest.approx(mean_axis(planet.name), rel=2e-3)


def test_the_giants_keep_their_energy_and_turn_at_laskars_rates():
    jd = J2000 + np.linspace(200, 700_000, 1024) * YEAR_DAYS
    states = DEEP.states(jd)
    energy = giants_energy(states)
    assert np.abs(energy / energy[0] - 1).max() < 1e-9
    laskar = {"g5": 4.2575, "g6": 28.245, "s6": -26.348}
    assert secular_frequencies(jd, states) == pytest.approx(laskar, rel=0.01)


def test_a_dropped_block_is_made_again_the_same_and_is_not_stored(tmp_path, monkeypatch):
    jd = J2000 - AFTER - (0.5 + np.arange(BLOCKS_KEPT + 2)) * DEEP_BLOCK_DAYS
    first = DEEP.states(jd[:1])
    monkeypatch.setenv("COMETEVO_CACHE_DIR", str(tmp_path))
    DEEP.states(jd)
    assert (pickle.loads(pickle.dumps(DEEP)).states(jd[:1]) == first).all()
    assert not list(tmp_path.iterdir())


def test_a_later_run_leaps_to_a_block_by_the_cached_states(tmp_path, monkeypatch):
    monkeypatch.setenv("COMETEVO_CACHE_DIR", str(tmp_path))
    (states,), counts, blocks = DEEP.states(np.array([J2000])), [], []
    monkeypatch.setattr(deep_time, "report_reached", lambda _: counts.append(len(blocks)))
    for _ in range(2):
        blocks.append(
            deep_time.DeepTimePlanets(J2000, 1, states).block_at(J2000 + 66.5 * DEEP_BLOCK_DAYS, 1)
        )
    assert (counts.count(0), counts.count(1)) == (67, 3)
    assert (blocks[0].outer.coefficients == blocks[1].outer.coefficients).all()


def test_one_comet_after_another_shares_the_blocks(monkeypatch):
    planets, made = deep_time.DeepTimePlanets(J2000, 1, DEEP.states(np.array([J2000]))[0]), []
    monkeypatch.setattr(deep_time, "report_reached", made.append)
    for _ in range(5):
        for number in range(BLOCKS_KEPT + 2):
            planets.block_at(J2000 + (number + 0.5) * DEEP_BLOCK_DAYS, 1)
    assert len(made) == 3 * (BLOCKS_KEPT + 2)


def test_they_reach_a_hundred_million_years_from_any_true_epoch():
    DEEP.require(TRUE.span[0] - 1e8 * YEAR_DAYS, TRUE.span[1] + 1e8 * YEAR_DAYS)
    with pytest.raises(InputError, match="100 million years from the present"):
        DEEP.require(J2000 + 1.01e8 * YEAR_DAYS)
