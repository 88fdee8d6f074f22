"""One comet's rows of `ephemeris`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cometevo.commands.ephemeris.columns import VERIFY_ARCSEC
from cometevo.commands.shared.columns import event_flags
from cometevo.commands.shared.predictability import Predictability
from cometevo.commands.shared.schedule import Schedule
from cometevo.commands.shared.true_path import VERIFY_KM, impact_note
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.planets.system import SolarSystem
from cometevo.propagation.path_check import PathCheck
from cometevo.propagation.sampling import follow
from cometevo.report import Block
from cometevo.sky.light_time import emitted_on_path
from cometevo.sky.magnitudes import nuclear_magnitudes, total_magnitudes
from cometevo.sky.observer import Observer, observer_at
from cometevo.sky.places import places, separation, unit
from cometevo.sky.sites import Site
from cometevo.sky.uncertainty import clone_offsets


@dataclass(frozen=True)
class EphemerisJob:
    dynamics: Dynamics
    schedule: Schedule
    planets: SolarSystem  # that of the observer's Earth, which the run itself may lack
    site: Site | None
    verify: bool

    def __call__(self, comet: Comet) -> Iterator[Block]:
        grid = self.schedule.grid(comet.epoch)
        self.dynamics.system.require(comet.epoch, *grid.span)
        self.planets.require(*grid.span)
        cowell = PathCheck(comet, self.dynamics) if self.verify else None
        predictability, endings = Predictability(comet, self.dynamics), []
        for path, event_rows in follow(comet, self.dynamics, grid):
            observer = observer_at(self.planets, self.site, path.jd)
            rows, met = self._rows(comet, observer, path.states), [*path.since_epoch, *path.events]
            rows["flags"] = predictability.flagged(event_flags(path, event_rows), path.jd, met)
            if cowell:
                theirs, rows[VERIFY_KM.name] = cowell.compared_with(
                    path.jd, path.states, rows["flags"]
                )
                sights = unit(np.array([path.states, theirs])[..., :3] - observer.state[:, :3])
                rows[VERIFY_ARCSEC.name] = 3600 * separation(*sights)
            endings += [impact_note(event.flag, event.jd) for event in met if event.is_impact]
            yield Block(comet.name, rows, extra=grid)
        yield Block(comet.name, notes=[*endings, *predictability.notes()], extra=grid)

    def _rows(self, comet: Comet, observer: Observer, states: Array) -> dict[str, Any]:
        seen = places(observer, *emitted_on_path(observer, states, comet, self.dynamics))
        geometry = seen["r"], seen["delta"], seen["phase"]
        return {
            "jd_tdb": observer.jd,
            "date_utc": observer.clock_times,
            **seen,
            "magnitude": total_magnitudes(comet.magnitudes, *geometry),
            "nuclear_magnitude": nuclear_magnitudes(comet.magnitudes, *geometry),
        }

    def measure_clones(self, comet: Comet, clones: list[Comet]) -> Array:
        observer = observer_at(self.planets, self.site, self.schedule.grid(comet.epoch).times())
        return clone_offsets(observer, self.dynamics, comet, clones).reshape(len(clones), -1)
