"""The list of forces, and their sums for the propagator and for `--verify`."""

import math
from functools import reduce
from importlib import import_module
from typing import Any

from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import Lanes, Vectors
from cometevo.forces.force import Dynamics, Force
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet

# Modules of this package, each with a FORCE.
_MODULES = (
    "relativity",
    "outgassing",
    "tide",
)

FORCES: tuple[Force, ...] = tuple(import_module(f"cometevo.forces.{m}").FORCE for m in _MODULES)

# For each of FORCES, whether it acts, and its parameters.
ForceParameters = tuple[tuple[bool, Any], ...]


class ForceSchedule:
    """The forces on one comet through time: some of them act only for a while."""

    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        self._parameters = [force.parameters(comet, dynamics) for force in FORCES]
        self._spans = [
            force.span(comet, dynamics) if force.acts(comet, dynamics) else None for force in FORCES
        ]

    def at(self, jd: float, direction: float) -> tuple[ForceParameters, float, float]:
        """The forces on a run that leaves `jd`, and the dates between which they stay the same."""
        ahead = math.nextafter(jd, direction * math.inf)
        acting = [bool(span and span[0] <= ahead <= span[1]) for span in self._spans]
        changes = [date for span in self._spans for date in span or ()]
        return (
            tuple(zip(acting, self._parameters, strict=True)),
            max((date for date in changes if date < ahead), default=-math.inf),
            min((date for date in changes if date > ahead), default=math.inf),
        )


def force_parameters(comet: Comet, dynamics: Dynamics) -> ForceParameters:
    """The forces just after the comet's epoch."""
    return ForceSchedule(comet, dynamics).at(comet.epoch, 1.0)[0]


def one_force(chosen: Force, comet: Comet, dynamics: Dynamics) -> ForceParameters:
    """The parameters with every other force left out."""
    return tuple(
        (force is chosen and force.acts(comet, dynamics), force.parameters(comet, dynamics))
        for force in FORCES
    )


# A kernel cannot loop over functions, so each sum is a chain of calls, one for each force.


@formula
def _add_none(
    pull: Vectors, forces: ForceParameters, jd: float, days: Lanes, r: Vectors, v: Vectors
) -> Vectors:
    return pull


def _adding(add_earlier: Any, index: int) -> Any:
    vector_form = FORCES[index].vector_form

    @formula
    def add(
        pull: Vectors, forces: ForceParameters, jd: float, days: Lanes, r: Vectors, v: Vectors
    ) -> Vectors:
        pull = add_earlier(pull, forces, jd, days, r, v)
        acts, parameters = forces[index]
        if acts:
            pull += vector_form(parameters, jd, days, r, v)
        return pull

    return add


@formula
def _fill_none(forces: ForceParameters, jd: float, state: Array, out: Array) -> None:
    return


def _filling(fill_earlier: Any, index: int) -> Any:
    plain_form = FORCES[index].plain_form

    @formula
    def fill(forces: ForceParameters, jd: float, state: Array, out: Array) -> None:
        fill_earlier(forces, jd, state, out)
        acts, parameters = forces[index]
        if acts:
            plain_form(parameters, jd, state, out[index])

    return fill


# add_vector_forms(pull, forces, jd, days, r, v) returns `pull` plus every force that acts.
add_vector_forms = reduce(_adding, range(len(FORCES)), _add_none)
# fill_plain_forms(forces, jd, state, out) writes each force that acts into its row of `out`.
fill_plain_forms = reduce(_filling, range(len(FORCES)), _fill_none)
