from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cometevo
from cometevo.commands.running.clones import run_by_member
from cometevo.commands.running.dispatch import read_input
from cometevo.commands.running.runner import Runner
from cometevo.options.registry import COMMANDS
from cometevo.propagation.ensemble.ensemble import Ensemble
from cometevo.propagation.ensemble.statistics import Scatter
from cometevo.report import Block

ORBIT = {"epoch": 2451545, "q": 1, "e": 0.5, "i": 9, "node": 0, "peri": 0, "tp": 2451600}


@given(st.lists(st.integers(1, 30), min_size=1, max_size=6), st.floats(0, 1), st.integers(0, 99))
def test_batches_give_the_scatter_of_all_their_values(sizes, lost, seed):
    random = np.random.default_rng(seed)
    values = 1e6 + random.normal(size=(sum(sizes), 3))
    values[random.random(values.shape) < lost] = np.nan
    statistics = Scatter(measure=np.array)
    for batch in np.split(values, np.cumsum(sizes)[:-1]):
        statistics.merge(statistics.updated(batch))
    assert statistics.size == len(values)
    for column, count, sigma in zip(values.T, statistics.counts, statistics.sigmas, strict=True):
        known = column[~np.isnan(column)]
        assert count == len(known)
        assert sigma == pytest.approx(known.std(ddof=1) if count > 1 else np.nan, nan_ok=True)


def test_no_comet_gets_the_clones_of_another():
    (first,) = cometevo.load(ORBIT | {"name": "first", "sigma_q": 0.01}).comets
    comets = [first, replace(first, name="faulty")]

    def measure(comet, clones):
        if comet.name == "faulty":
            raise ZeroDivisionError
        return np.array([[clone.elements.q] for clone in clones])

    def keep(block, scatter):
        kept[block.name] = scatter.values[:, 0].tolist()

    kept, plan = {}, read_input(COMMANDS["original-orbit"], comets, {"clones": 150, "seed": 3})
    runner, nominal = Runner(plan.settings), lambda comet: [Block(comet.name, {"q": [1]})]
    blocks = list(run_by_member(plan, runner, nominal, measure, keep, True))
    assert runner.tally.done == runner.tally.total == 4 + 4
    assert kept == {"first": [clone.elements.q for clone in Ensemble(first, None, 150, 3)]}
    assert {block.name for block in blocks if block.failure} == {"faulty"}
