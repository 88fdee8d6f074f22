from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cometevo
from cometevo.batch.jobs import blocks_of
from cometevo.propagation.clones import draw_clones
from cometevo.propagation.ensemble import CloneStatistics, Ensemble
from cometevo.report import Block

ORBIT = {"epoch": 2451545, "q": 1, "e": 0.5, "i": 9, "node": 0, "peri": 0, "tp": 2451600}


@given(st.lists(st.integers(1, 30), min_size=1, max_size=6), st.floats(0, 1), st.integers(0, 99))
def test_batches_give_the_scatter_of_all_their_values(sizes, lost, seed):
    random = np.random.default_rng(seed)
    values = 1e6 + random.normal(size=(sum(sizes), 3))
    values[random.random(values.shape) < lost] = np.nan
    statistics = CloneStatistics(len(values))
    for batch in np.split(values, np.cumsum(sizes)[:-1]):
        assert not statistics.is_complete
        statistics.add(batch)
    assert statistics.is_complete
    for column, count, sigma in zip(values.T, statistics.counts, statistics.sigmas, strict=True):
        known = column[~np.isnan(column)]
        assert count == len(known)
        assert sigma == pytest.approx(known.std(ddof=1) if count > 1 else np.nan, nan_ok=True)


def test_no_comet_gets_the_clones_of_another():
    (first,) = cometevo.load(ORBIT | {"name": "first", "sigma_q": 0.01}).comets
    comets = [first, replace(first, name="faulty"), replace(first, name="exact", covariance=None)]

    def measure(comet, clones):
        if comet.name == "faulty":
            raise ZeroDivisionError
        return np.array([[clone.elements.q] for clone in clones])

    ensemble = Ensemble(lambda comet: [Block(comet.name, {"q": [1]})], measure, 150, 3)
    tasks = [task for comet in comets for task in ensemble.tasks(comet)]
    assert len(tasks) == sum(map(ensemble.task_count, comets))
    results = (block for task in tasks for block in blocks_of(ensemble, task))
    found = {block.name: clones for block, clones in ensemble.gathered(results, True)}
    assert found["first"].values[:, 0].tolist() == [
        c.elements.q for c in draw_clones(first, 150, 3)
    ]
    assert [clones.is_complete for clones in found.values()] == [True, False, False]
    assert "no uncertainty" in found["exact"].failure
