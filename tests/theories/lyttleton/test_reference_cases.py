"""The seven parabolas under a circular Jupiter, as a user would run them."""

import pytest


def test_first_order_and_whole_change(case, cli, write):
    config = write(
        f"""
        [comet]
        epoch = "J2000"
        tp = "J2000"
        q = {case.q}
        e = 1
        i = {case.i}
        node = {case.node}
        peri = {case.peri}

        [[planet]]
        name = "jupiter"
        mass = {case.jupiter.mass}
        epoch = "J2000"
        a = {case.jupiter.elements.q}
        e = 0
        i = 0
        node = 0
        peri = 0
        mean_anomaly = {case.longitude}
        """
    )
    result = cli("original-orbit", config, "--shares", "--no-relativity")
    assert result.status == 0
    share, rest, before, after = (
        1e6 * result.column(name)[0]
        for name in ("jupiter_inv_a", "higher_order_inv_a", "inv_a_original", "inv_a_future")
    )
    assert share == pytest.approx(case.first_order, abs=0.0014)
    assert after - before == pytest.approx(case.whole, abs=0.0008)
    assert rest == pytest.approx(case.whole - case.first_order, abs=0.0022)
