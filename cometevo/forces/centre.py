"""The acceleration of the centre, the barycentre of the Sun and the inner planets.

It is the indirect part of Laplace's R, [7802], and is the same wherever the comet is. With all
the built-in planets and no others, the centre falls freely towards the outer planets. But the
inner planets keep their true paths in any case: they do not feel a planet of the user's, and they
do feel one that is left out. The Sun and they must then be taken one by one.
"""

from cometevo.compiled.algebra import attraction, dot, rough_inverse_cube, vectors_at
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Vectors, sqrt, vectors
from cometevo.forces.model import ForceModel, Workspace
from cometevo.forces.rings import mean_square_radius
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED
from cometevo.planets.bodies import INNER_PLANETS
from cometevo.planets.window import MERCURY, SUN, sun_offset

# Jupiter and Saturn. The tide of Uranus on the inner planets is 4,000 times less than Jupiter's.
_TIDAL_PLANETS_END = INNER_PLANETS + 2


@formula
def centre_acceleration(
    model: ForceModel, gms_in_use: Array, planets_end: int, workspace: Workspace
) -> Vectors:
    """The part due to the planets, whose slots end at `planets_end`."""
    if model.centre_falls_freely:
        return _free_fall(model, gms_in_use, planets_end, workspace)
    return _prescribed_motion(model.ephemeris_gms, planets_end, workspace)


@formula
def _free_fall(
    model: ForceModel, gms_in_use: Array, planets_end: int, workspace: Workspace
) -> Vectors:
    """The mean of the outer planets' pulls on the Sun and the inner planets, weighted by mass.

    That is their pull at the centre, and a tide. For a ring the tide is its mean quadrupole.
    Mercury always counts as one, since its share of the periodic effect is 0.2%.
    """
    gms, positions = workspace.gms, workspace.bodies.positions
    pull, per_gm = vectors(0.0, 0.0, 0.0), 1.0 / model.gm_centre
    gm_points = quadrupole = 0.0
    dipole = vectors(0.0, 0.0, 0.0)
    for slot in range(INNER_PLANETS):
        if gms[slot] and slot != MERCURY:
            gm_points += gms[slot]
            dipole += gms[slot] * vectors_at(positions, slot)
        else:
            quadrupole += 0.75 * per_gm * gms_in_use[slot] * mean_square_radius(slot)
    for slot in range(INNER_PLANETS, planets_end):
        if gms[slot]:
            planet = vectors_at(positions, slot)
            inverse = 1.0 / sqrt(dot(planet, planet))
            square = inverse * inverse
            strength = gms[slot] * inverse * square
            if slot < _TIDAL_PLANETS_END and gm_points:
                # The Sun lies so near the centre that its own term is linear in its offset.
                along = 3.0 * square * dot(dipole, planet) + gm_points
                pull += (strength * per_gm) * (dipole - along * planet)
                for inner in range(MERCURY + 1, INNER_PLANETS):
                    if gms[inner]:
                        apart = planet - vectors_at(positions, inner)
                        weight = gms[slot] * gms[inner] * per_gm
                        pull += (weight * rough_inverse_cube(dot(apart, apart))) * apart
            pull += (strength * (1.0 + quadrupole * square)) * planet
    return pull


@routine
def _prescribed_motion(ephemeris_gms: Array, planets_end: int, workspace: Workspace) -> Vectors:
    """The Sun's acceleration by the planets in use, less that of its offset from the centre.

    The offset balances the inner planets in use, which all of the ephemeris's bodies accelerate.
    """
    gms, positions = workspace.gms, workspace.bodies.positions
    sun, true_sun = vectors_at(positions, SUN), sun_offset(ephemeris_gms, GM_SUN, positions)
    pull = of_origin = vectors(0.0, 0.0, 0.0)
    for slot in range(planets_end):
        if gms[slot]:
            pull += attraction(gms[slot], vectors_at(positions, slot) - sun)
    for slot in range(INNER_PLANETS, len(ephemeris_gms)):
        if ephemeris_gms[slot]:
            of_origin += attraction(ephemeris_gms[slot], vectors_at(positions, slot))
    for slot in range(INNER_PLANETS):
        if gms[slot]:
            planet = vectors_at(positions, slot)
            to_sun = true_sun - planet
            # The relativistic term of Anderson et al. (1975), for a circle.
            weakening = 3 * GM_SUN / LIGHT_SPEED**2 / sqrt(dot(to_sun, to_sun))
            of_planet = (1.0 - weakening) * attraction(GM_SUN, to_sun) - of_origin
            for other in range(len(ephemeris_gms)):
                if ephemeris_gms[other] and other != slot:
                    apart = vectors_at(positions, other) - planet
                    of_planet += attraction(ephemeris_gms[other], apart)
            pull += (gms[slot] / GM_SUN) * of_planet
    return pull
