"""`directions`: are the perihelion directions of a catalogue's comets random?"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cometevo.commands.shared.random_batches import RandomBatch, batches, gather
from cometevo.commands.shared.request import Request
from cometevo.errors import InputError
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.report import Block, Column, Report, Rows
from cometevo.sources.designations import parent_designation
from cometevo.theories.lyttleton import PAPER
from cometevo.theories.lyttleton import directions as sphere
from cometevo.theories.lyttleton.families import family_directions, family_numbers
from cometevo.theories.lyttleton.kinds import is_interstellar
from cometevo.theories.lyttleton.orientation import orbit_axes

_COLUMNS = (
    Column("statistic", "a name that ends in _chance is a probability", kind="text", shown=""),
    Column("value", "ecliptic J2000; angles in degrees", shown=".5g"),
)
_FEWEST_DIRECTIONS = 3  # fewer always lie in a plane
_POINTS_PER_BATCH = 200_000


def prepare(request: Request) -> Report:
    request.require_comets()
    comets = _long_period(request)
    elements = np.array([comet.elements for comet in comets]).reshape(-1, 6)
    axes = orbit_axes(elements[:, 2:5])
    parents = [parent_designation(comet.name) for comet in comets]
    numbers = family_numbers(parents, elements[:, 0], axes) if comets else np.empty(0, int)
    if (count := len(set(numbers.tolist()))) < _FEWEST_DIRECTIONS:
        raise InputError(
            f"{request.source.label}: statistics need at least {_FEWEST_DIRECTIONS} unrelated "
            f"comets with periods over {request.settings['min_period']:g} years, and this has "
            f"{count}. Give a catalogue, or lower --min-period."
        )
    settings = request.settings
    work = batches(settings["samples"], math.ceil(_POINTS_PER_BATCH / count), settings["seed"])
    study = _Study(request, comets, numbers, family_directions(numbers, axes[:, 0]))
    return Report(
        "Perihelion directions",
        _COLUMNS,
        study.blocks(request.run(_IsotropicSamples(count), work)),
        papers=[PAPER],
        summary=study.summary,
        draw=study.draw,
    )


def _long_period(request: Request) -> list[Comet]:
    shortest = request.settings["min_period"] * YEAR_DAYS
    return [
        comet
        for comet in request.comets
        if comet.elements.period() >= shortest and not is_interstellar(comet.elements)
    ]


@dataclass(frozen=True)
class _IsotropicSamples:
    count: int

    def __call__(self, batch: RandomBatch) -> Iterator[Block]:
        points = sphere.isotropic_points(batch.random(), batch.size, self.count)
        yield Block("", extra=sphere.departures(sphere.pattern_of(points)))


@dataclass
class _Study:
    request: Request
    comets: list[Comet]
    family_numbers: np.ndarray
    points: Array
    values: dict[str, float] = field(default_factory=dict)

    def blocks(self, results: Iterable[Block]) -> Iterator[Block]:
        samples = yield from gather(results)
        if not samples:
            return
        isotropic = {test: np.concatenate([s[test] for s in samples]) for test in samples[0]}
        self.values = {"comets": len(self.comets), "directions": len(self.points)}
        self.values |= _statistics(sphere.pattern_of(self.points[None]), isotropic)
        values = np.array(list(self.values.values()), dtype=float)
        yield Block("", {"statistic": list(self.values), "value": values})

    def summary(self) -> list[str]:
        if not (v := self.values):
            return []
        least = 1.5 / (1 + self.request.settings["samples"])

        def odds(test: str) -> str:
            chance = v[f"{test}_chance"]
            return f"chance {'under ' * (chance < least)}{chance:.2g}"

        return [
            self._census(),
            f"They lean {v['mean_length']:.3f} towards longitude {v['mean_longitude']:.0f}°, "
            f"latitude {v['mean_latitude']:.0f}° ({odds('mean_length')}), "
            f"{v['apex_angle']:.0f}° from the solar apex ({odds('apex_angle')}).",
            f"Their preferred plane has D² = {v['eigenvalue_1']:.3f} ({odds('eigenvalue_1')}), "
            f"and lies {v['galactic_angle']:.0f}° from the Galaxy's ({odds('galactic_angle')}).",
            f"Of {sphere.CELLS} equal areas {v['empty_cells']:.0f} are empty, against "
            f"{v['empty_cells_isotropic']:.0f} at random; chi-square is {v['chi_square']:.0f} "
            f"({odds('chi_square')}).",
            "The bias of discovery is not removed: most comets were found from the north.",
        ]

    def _census(self) -> str:
        sizes = np.bincount(self.family_numbers)
        text = f"{len(self.comets):,} long-period comets give {len(sizes):,} directions"
        if sizes.max() == 1:
            return text + "."
        first = self.comets[np.flatnonzero(self.family_numbers == sizes.argmax())[0]]
        return (
            f"{text}: a family counts once, and the largest has {sizes.max():,} members, "
            f"beginning with {first.name}."
        )

    def draw(self, _table: Rows) -> Any:
        from cometevo.output.plots.sky import draw_sky

        pattern = sphere.pattern_of(self.points[None])
        return draw_sky(
            self.points,
            np.bincount(self.family_numbers),
            planes={"galactic plane": sphere.GALACTIC_POLE, "preferred plane": pattern.normal[0]},
            marks={"solar apex": sphere.SOLAR_APEX, "mean direction": pattern.mean[0]},
        )


def _statistics(pattern: sphere.Pattern, isotropic: dict[str, Array]) -> dict[str, float]:
    """The table's rows. Each tested measure is followed by its chance."""
    mean, moments, eigenvalues, normal, chi_square, empty_cells = (part[0] for part in pattern)
    pole = sphere.GALACTIC_POLE
    measured = {
        **_direction("mean", mean),
        "mean_length": np.linalg.norm(mean),
        "apex_angle": sphere.angle_between(mean, sphere.SOLAR_APEX),
        **{f"moment_{'xyz'[j]}{'xyz'[k]}": moments[j, k] for j in range(3) for k in range(j, 3)},
        "eigenvalue_3": eigenvalues[2],
        "eigenvalue_2": eigenvalues[1],
        "eigenvalue_1": eigenvalues[0],
        "eigenvalue_1_isotropic": -isotropic["eigenvalue_1"].mean(),
        **_direction("normal", normal),
        "galactic_angle": sphere.angle_between(normal, pole),
        "galactic_moment": pole @ moments @ pole,
        "chi_square": chi_square,
        "empty_cells": empty_cells,
        "empty_cells_isotropic": isotropic["empty_cells"].mean(),
    }
    observed, rows = sphere.departures(pattern), {}
    for name, value in measured.items():
        rows[name] = float(value)
        if name in observed:
            rows[f"{name}_chance"] = sphere.chance(observed[name][0], isotropic[name])
    return rows


def _direction(name: str, vector: Array) -> dict[str, float]:
    parts = ("x", "y", "z", "longitude", "latitude")
    values = (*vector, *sphere.sky_position(vector))
    return {f"{name}_{part}": value for part, value in zip(parts, values, strict=True)}
