"""One panel of the path: Laplace's quadrature along a conic, repeated until it converges.

The panel spans an interval of universal anomaly, and u runs over it from 0 to 1. On the
osculating conic at its start the nodes' times are explicit, so the planets are looked up once;
only the departure from the conic is iterated.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import inverse_cube, longest
from cometevo.compiled.gauss import NODES, integral_to, integral_to_nodes, whole_integral
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, broadcast, load, smallest, vectors
from cometevo.forces.gravity import PanelField, bodies_pull, look_up_field, sun_pull
from cometevo.forces.model import ForceModel, Workspace
from cometevo.forces.registry import ForceParameters, add_vector_forms
from cometevo.orbits.conic_arcs import Conic, Points, anomaly_after, node_gap, points_at
from cometevo.planets.window import EphemerisWindow
from cometevo.propagation.step_size import (
    MOST_GROWTH,
    accuracy_factor,
    clearance_factor,
    conic_factor,
    error_allowed,
)

_LONGEST_ANOMALY = 2.0  # eccentric or hyperbolic
_ACCEPTED = 0.93
_SAFETY = 0.92
_MOST_ITERATIONS = 16
_MOST_TRIES = 200
# An iteration that is stopped early errs the same way in every revolution, and the energy drifts.
# So under a loose tolerance it may take only a small share of the error allowed.
_LOOSEST_ITERATION, _LEAST_SHARE = 1e-11, 1e-3
_STEEPEST_POWER = 6.0
_ROUNDING = 1e-12  # of a close planet's pull, which is a difference of large coordinates


class Panel(NamedTuple):
    jd: float
    conic: Conic
    length: float  # in universal anomaly; negative into the past; NaN if no panel could be found
    kicks: Vectors  # d(departure in velocity)/du at the nodes
    drifts: Vectors  # d(departure in position)/du
    departure: float  # the greatest in position
    next_length: float


@formula
def path_at(panel: Panel, u: Lanes) -> Points:
    """The true path anywhere in the panel. `distance` remains the conic's."""
    conic = points_at(panel.conic, u * panel.length)
    r, v = conic.r + integral_to(u, panel.drifts), conic.v + integral_to(u, panel.kicks)
    return Points(r, v, conic.days, conic.distance)


@formula
def path_end(panel: Panel) -> Points:
    conic = points_at(panel.conic, broadcast(panel.length))
    r, v = conic.r + whole_integral(panel.drifts), conic.v + whole_integral(panel.kicks)
    return Points(r, v, conic.days, conic.distance)


@formula
def state_just_after(panel: Panel, end: Points, days: float) -> tuple[Vectors, Vectors]:
    """The state some microseconds from the end. A sungrazer needs the whole acceleration for it."""
    on_conic, distance = end.r - whole_integral(panel.drifts), end.distance[0]
    pull = (-panel.conic.gm / distance**3) * on_conic
    pull += broadcast(1.0 / (distance * panel.length)) * panel.kicks[WIDTH - 1]
    return end.r + days * end.v, end.v + days * pull


@formula
def next_panel(
    window: EphemerisWindow,
    model: ForceModel,
    forces: ForceParameters,
    jd: float,
    conic: Conic,
    length: float,
    workspace: Workspace,
) -> Panel:
    """The longest accurate panel from `jd`, starting with a try at `length`."""
    longest_length = _LONGEST_ANOMALY / math.sqrt(abs(conic.beta[0]))
    length = math.copysign(min(abs(length), longest_length), length)
    days_left = (window.end if length > 0 else window.start) - jd
    zero = vectors(0.0, 0.0, 0.0)
    for _ in range(_MOST_TRIES):
        nodes = points_at(conic, load(NODES, 0) * length)
        if nodes.days[WIDTH - 1] / days_left > 0.95:  # the tables' window may end in this panel
            to_edge = anomaly_after(conic, broadcast(days_left))[0]
            length = to_edge if to_edge / length < 1 else length
            nodes = points_at(conic, load(NODES, 0) * length)
        factor = conic_factor(window, model, nodes, length)
        if factor >= _ACCEPTED:
            allowed = error_allowed(model, smallest(nodes.distance))
            field = look_up_field(window, model, jd, nodes, length, allowed, workspace)
            factor = min(
                factor, clearance_factor(nodes, node_gap(nodes, length), allowed, workspace)
            )
            if factor >= _ACCEPTED:
                kicks, drifts, departure, iterations = _converge(
                    field, model, forces, window.origin + jd, nodes, length, allowed, workspace
                )
                factor = min(factor, _iteration_factor(iterations), accuracy_factor(kicks, allowed))
                if factor >= _ACCEPTED:
                    next_length = length * min(_SAFETY * factor, MOST_GROWTH)
                    return Panel(jd, conic, length, kicks, drifts, departure, next_length)
        length *= _SAFETY * factor if factor > 0.2 else 0.2
    return Panel(jd, conic, math.nan, zero, zero, 0.0, 0.0)


@formula
def _iteration_factor(iterations: int) -> float:
    if iterations >= _MOST_ITERATIONS:
        return 0.6
    return 1.0 if iterations > 11 else MOST_GROWTH


@routine
def _converge(
    field: PanelField,
    model: ForceModel,
    forces: ForceParameters,
    jd: float,
    nodes: Points,
    length: float,
    allowed: float,
    workspace: Workspace,
) -> tuple[Vectors, Vectors, float, int]:
    """Picard's iteration of Encke's equation for the departure from the conic.

    Its slow part is the Sun's tide on the departure, which is cheap. The small forces are
    recomputed only when the path has moved enough to change them.
    """
    dt_du = nodes.distance * length
    conic_pull = (-model.gm_centre * inverse_cube(nodes.r)) * nodes.r
    dr = dv = dr_of_small = small = kicks = drifts = vectors(0.0, 0.0, 0.0)
    share = min(max(_LOOSEST_ITERATION / model.tolerance, _LEAST_SHARE), 1.0)
    stale, change, stiffness = True, math.inf, 0.0
    for iteration in range(_MOST_ITERATIONS):
        if stale:
            r, v = nodes.r + dr, nodes.v + dv
            small = bodies_pull(field, r, workspace)
            small = add_vector_forms(
                small, forces, jd, nodes.days, r - field.sun, v - field.sun_velocity
            )
            dr_of_small = dr
        kicks = (sun_pull(field, nodes.r + dr) - conic_pull + small) * dt_du
        new_dv = integral_to_nodes(kicks)
        previous_change, change, dv = change, longest(new_dv - dv), new_dv
        drifts = dv * dt_du
        dr = integral_to_nodes(drifts)
        if iteration == 0:
            allowed += _ROUNDING * change
            stiffness = _gradient(small, nodes, workspace) * abs(nodes.days[WIDTH - 1])
        stale = iteration == 2 or (
            iteration > 2 and longest(dr - dr_of_small) * stiffness > allowed * share
        )
        if (
            iteration > 2
            and not stale
            and change * min(1.0, 4 * change / previous_change) <= allowed * share
        ):
            return kicks, drifts, longest(dr), iteration
    return kicks, drifts, 0.0, _MOST_ITERATIONS


@formula
def _gradient(small: Vectors, nodes: Points, workspace: Workspace) -> float:
    """A bound on the gradient of the small forces. All but gravity vary as powers of r and v."""
    gradient = _STEEPEST_POWER * longest(small) / smallest(nodes.distance)
    for slot in range(len(workspace.gms)):
        if workspace.gms[slot]:
            gradient += 2 * workspace.gms[slot] / workspace.closest[slot] ** 3
    return gradient
