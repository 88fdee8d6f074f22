"""Orbits drawn at random from a comet's uncertainty."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cometevo.errors import CometError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Covariance, Elements

# Each batch has random numbers of its own, so any machine can draw any batch.
CLONES_PER_BATCH = 64
# For an orbit that comes without an uncertainty: about that of a well observed comet.
SCATTER = "one part in a million in q, 1e-6 in e, 0.0001° in the angles and 0.001 d in tp"
_ANGLE = math.radians(1e-4)
_SCATTER_SIGMAS = Elements(q=1e-6, e=1e-6, i=_ANGLE, node=_ANGLE, peri=_ANGLE, tp=1e-3)


def with_scatter(comet: Comet) -> Comet:
    """The same comet, with SCATTER as its uncertainty if it has none."""
    if comet.covariance:
        return comet
    sigmas = _SCATTER_SIGMAS._replace(q=_SCATTER_SIGMAS.q * comet.elements.q)
    matrix = tuple(map(tuple, np.diag(np.square(sigmas)).tolist()))
    covariance = Covariance(comet.epoch, comet.elements, Elements._fields, matrix)
    return replace(comet, covariance=covariance)


def draw_clones(comet: Comet, count: int, seed: int) -> Iterator[Comet]:
    """Clones at the covariance's epoch. They depend on the seed and the name, not on the file."""
    for batch in range(math.ceil(count / CLONES_PER_BATCH)):
        yield from draw_batch(comet, count, seed, batch)


def draw_batch(comet: Comet, count: int, seed: int, batch: int) -> Iterator[Comet]:
    """One batch of the clones of `draw_clones`."""
    covariance = require_covariance(comet)
    first = batch * CLONES_PER_BATCH
    random = np.random.default_rng([seed, zlib.crc32(comet.name.encode()), batch])
    normals = random.standard_normal(
        (min(CLONES_PER_BATCH, count - first), len(covariance.parameters))
    )
    # Not a matrix product, whose rounding would depend on the number of clones.
    shifts = (normals[:, None, :] * _square_root(covariance)).sum(axis=2)
    for number, shift in enumerate(shifts.tolist(), start=first + 1):
        name = f"{comet.name} clone {number}"
        yield replace(
            shifted(comet, dict(zip(covariance.parameters, shift, strict=True))), name=name
        )


def require_covariance(comet: Comet) -> Covariance:
    if comet.covariance is None:
        raise CometError(
            "its orbit has no uncertainty to draw clones from. Give standard deviations in "
            "[comet.sigma], or get JPL's covariance with `cometevo fetch`."
        )
    return comet.covariance


def shifted(comet: Comet, shifts: dict[str, float]) -> Comet:
    """The covariance's own orbit, with these amounts added to the parameters that they name."""
    covariance = require_covariance(comet)
    elements = Elements(
        *(value + shifts.get(name, 0.0) for name, value in covariance.elements._asdict().items())
    )
    outgassing = comet.outgassing._replace(
        **{
            name: getattr(comet.outgassing, name) + shift
            for name, shift in shifts.items()
            if name not in Elements._fields
        }
    )
    return replace(
        comet,
        epoch=covariance.epoch,
        elements=_physical(elements),
        outgassing=outgassing,
        observed_perihelia=(),
        covariance=None,
    )


def _physical(elements: Elements) -> Elements:
    """A negative e is the same ellipse seen from its other end; a negative q is no orbit."""
    if elements.q <= 0 or elements.e <= -1:
        raise CometError("its uncertainty is so large that clones have q < 0. Check the sigmas.")
    if elements.e >= 0:
        return elements
    q, e, i, node, peri, tp = elements
    return Elements(q * (1 + e) / (1 - e), -e, i, node, peri + math.pi, tp + elements.period() / 2)


def _square_root(covariance: Covariance) -> Array:
    """The symmetric root of the correlations, rescaled: the variances span thirty decades."""
    matrix = np.array(covariance.matrix)
    sigmas = np.sqrt(np.diag(matrix))
    scale = np.where(sigmas > 0, sigmas, 1.0)
    values, axes = np.linalg.eigh(matrix / np.outer(scale, scale))
    return sigmas[:, None] * ((axes * np.sqrt(np.maximum(values, 0.0))) @ axes.T)
