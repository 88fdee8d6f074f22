import re

import numpy as np
import pytest

from cometevo.compiled.algebra import exp, log, put_vectors, sin_and_cos, vectors_at
from cometevo.compiled.gauss import NODES, integral_to, integral_to_nodes, whole_integral
from cometevo.compiled.kernels import lean_kernel
from cometevo.compiled.lanes import load, store
from cometevo.forces.gravity import PanelField, sun_pull


@lean_kernel
def elementary(x, out):
    sin, cos = sin_and_cos(load(x, 0))
    store(out[0], 0, exp(load(x, 0)))
    store(out[1], 0, log(exp(load(x, 0))))
    store(out[2], 0, sin)
    store(out[3], 0, cos)


@lean_kernel
def integrals(values, ends, out):
    put_vectors(out, 0, integral_to_nodes(vectors_at(values, 0)))
    put_vectors(out, 1, integral_to(load(ends, 0), vectors_at(values, 0)))
    put_vectors(out, 2, whole_integral(vectors_at(values, 0)))


def test_elementary_functions_agree_with_numpy():
    out = np.empty((4, 16))
    for x in np.random.default_rng(0).normal(size=(60, 16)) * np.geomspace(1e-3, 100, 60)[:, None]:
        elementary(x, out)
        assert out[0] == pytest.approx(np.exp(x), rel=1e-13, abs=0)
        assert out[1:] == pytest.approx(np.array([x, np.sin(x), np.cos(x)]), abs=2e-12)


def test_the_quadrature_is_exact_for_polynomials():
    powers, ends, out = np.array([[0], [7], [15]]), np.linspace(0, 1, 16), np.empty((3, 3, 16))
    integrals(NODES**powers, ends, out)
    for found, upper in zip(out, (NODES, ends, np.ones(16)), strict=True):
        assert found == pytest.approx(upper ** (powers + 1) / (powers + 1), abs=2e-15)


def test_a_force_on_sixteen_nodes_compiles_to_vector_instructions():
    @lean_kernel
    def pull(numbers):
        r = vectors_at(numbers, 0)
        put_vectors(numbers, 0, sun_pull(PanelField(vectors_at(numbers, 1), r, 1.0, r, 0), r))

    pull(np.arange(96.0))
    assembly = next(iter(pull.inspect_asm().values()))
    assert re.search(r"sqrtpd|fsqrt(\.2d|\s+[vz]\d)", assembly)  # x86 or ARM
    assert "sqrtsd" not in assembly
