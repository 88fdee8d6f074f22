"""Mercury's pull on a comet outside its orbit, sampled more finely than the other forces.

Its period of 88 days would set the length of nearly every panel. So its pull, beyond that of its
mass at the Sun, is taken at two to four times the nodes. The polynomial of degree 15 that has the
same integrals then stands for it, and the terms too quick for that polynomial average out.
"""

import numpy as np

from cometevo.compiled.algebra import attraction, dot, vectors_at
from cometevo.compiled.gauss import finer_rule
from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import Vectors, load, sqrt, transformed, vectors
from cometevo.forces.model import ForceModel
from cometevo.forces.rings import mean_radius
from cometevo.orbits.conic_arcs import Conic, points_at
from cometevo.planets.window import (
    FEWER_INNER_TERMS,
    MERCURY,
    BodyStates,
    EphemerisWindow,
    evaluate_inner,
)

MOST_SETS = 4  # of sixteen nodes
_OUTSIDE = 2.0  # times its a; its aphelion never passes 1.4
# Outgassing then misses the Sun's recoil from Mercury, which costs some 15 m in a century.
_FINEST_TOLERANCE = 5e-13
_RULES = [finer_rule(sets) for sets in range(2, MOST_SETS + 1)]
_NODES, _INTERPOLATIONS, _PROJECTIONS = (
    np.concatenate(parts) for parts in zip(*_RULES, strict=True)
)


@formula
def may_be_smoothed(model: ForceModel, slot: int, distance: float) -> bool:
    is_outside = distance > _OUTSIDE * mean_radius(MERCURY) + model.encounter_radii[MERCURY]
    is_allowed = model.centre_falls_freely and model.tolerance >= _FINEST_TOLERANCE
    return slot == MERCURY and is_allowed and is_outside


@formula
def smoothed_kicks(
    window: EphemerisWindow,
    jd: float,
    conic: Conic,
    length: float,
    sets: int,
    departure: Vectors,
    sun: Vectors,
    bodies: BodyStates,
) -> Vectors:
    """That pull times dt/du. `sun` is the barycentre of the Sun and Mercury, at the nodes."""
    first, kicks = sets * (sets - 1) // 2 - 1, vectors(0.0, 0.0, 0.0)
    gms, scratch, positions = window.gms[: MERCURY + 1], bodies.scratch, bodies.positions
    for row in range(first, first + sets):
        fine = points_at(conic, load(_NODES[row], 0) * length)
        evaluate_inner(window, gms, jd, fine.days, False, FEWER_INNER_TERMS, scratch, positions)
        origin = transformed(_INTERPOLATIONS[row], sun)
        comet = fine.r + transformed(_INTERPOLATIONS[row], departure) - origin
        pull = _beyond_monopole(vectors_at(positions, MERCURY) - origin, comet)
        kicks += transformed(_PROJECTIONS[row], fine.distance * pull)
    return (gms[MERCURY] * length) * kicks


@formula
def _beyond_monopole(mercury: Vectors, comet: Vectors) -> Vectors:
    """For unit GM: its pull and that of the Sun's recoil, less that of its mass at the origin."""
    inverse_square = 1.0 / dot(comet, comet)
    recoil = (1.0 + 3.0 * inverse_square * dot(comet, mercury)) * comet - mercury
    return attraction(1.0, mercury - comet) + (inverse_square * sqrt(inverse_square)) * recoil
