"""`secular --verify`: the same rows by direct integration, as far as the planets are known."""

from dataclasses import dataclass, field, replace

import numpy as np

from cometevo.commands.shared.columns import SHAPE, orbit_rows
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet, Outgassing
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import Dynamics, Trajectory
from cometevo.report import Block, Column, Rows

CLOSE_E, CLOSE_I = 0.02, 2.0  # what counts as agreement; i in degrees

_IN_VERDICT = ("e", "i", "node", "peri")
_SHOWN = {"e": "+.4f", "i": "+.2f"}
DIFFERENCES = tuple(
    Column(
        f"verify_{c.name}",
        f"{c.name} less that of direct integration",
        c.unit,
        shown=_SHOWN.get(c.name),
    )
    for c in SHAPE
)


@dataclass
class Outcome:
    rows: int = 0
    compared: int = 0
    worst: dict[str, float] = field(default_factory=lambda: dict.fromkeys(_IN_VERDICT, 0.0))
    impact: str = ""  # what ended the direct path, if anything did

    @property
    def agrees(self) -> bool:
        return self.worst["e"] <= CLOSE_E and self.worst["i"] <= CLOSE_I


class DirectCheck:
    """Osculating elements, under the same planets and without outgassing."""

    def __init__(self, system: SolarSystem, comet: Comet) -> None:
        self._dynamics, self._comet = Dynamics(system), replace(comet, outgassing=Outgassing())
        self._trajectories: dict[int, Trajectory] = {}
        self.outcome = Outcome()

    def differences(self, rows: Rows) -> dict[str, Array]:
        direct = orbit_rows(rows["jd_tdb"], self._states(rows["jd_tdb"]))
        found = {column.name: rows[column.name] - direct[column.name] for column in SHAPE}
        found |= {angle: (found[angle] + 180) % 360 - 180 for angle in ("node", "peri")}
        outcome, reached = self.outcome, np.isfinite(found["e"])
        outcome.rows += len(reached)
        outcome.compared += int(reached.sum())
        for name, so_far in outcome.worst.items():
            outcome.worst[name] = np.abs(found[name][reached]).max(initial=so_far)
        for trajectory in self._trajectories.values():
            if trajectory.impact:
                outcome.impact = (
                    f"; it ends in {trajectory.impact.flag} on {format_date(trajectory.impact.jd)}"
                )
        return {f"verify_{name}": values for name, values in found.items()}

    def _states(self, jd: Array) -> Array:
        epoch, (first, last) = self._comet.epoch, self._dynamics.system.span
        states = np.full((len(jd), 6), np.nan)
        covered = (first <= jd) & (jd <= last) & (first <= epoch <= last)
        for direction, side in ((1, jd >= epoch), (-1, jd < epoch)):
            rows = np.flatnonzero(side & covered)
            if len(rows):
                rows = rows[np.argsort(direction * jd[rows])]
                reached = (
                    self._trajectory(direction, jd[rows[0]]).advance(jd[rows[-1]], jd[rows]).states
                )
                states[rows[: len(reached)]] = reached
        return states

    def _trajectory(self, direction: int, jd: float) -> Trajectory:
        """One that has not yet passed `jd`: rows that lead towards the epoch need a fresh start."""
        trajectory = self._trajectories.get(direction)
        if trajectory is None or direction * (jd - trajectory.jd) < 0:
            trajectory = self._trajectories[direction] = Trajectory(
                self._comet, self._dynamics, direction
            )
        return trajectory


class Verdict:
    def __init__(self) -> None:
        self._outcomes: list[Outcome] = []

    def heard(self, block: Block) -> Block:
        if block.extra:
            self._outcomes.append(block.extra)
        return block

    def lines(self) -> list[str]:
        outcomes = [outcome for outcome in self._outcomes if outcome.compared]
        if not outcomes:
            return ["No row could be compared: direct integration reaches none of them."]
        rows = sum(outcome.rows for outcome in self._outcomes)
        compared = sum(outcome.compared for outcome in outcomes)
        scope = f" on the {compared:,} of {rows:,} rows that it reaches" if compared < rows else ""
        if len(outcomes) > 1:
            return [
                f"{sum(outcome.agrees for outcome in outcomes):,} of {len(outcomes):,} comets stay "
                f"within {CLOSE_E:g} in e and {CLOSE_I:g}° in i of direct integration{scope}."
            ]
        (outcome,) = outcomes
        worst = outcome.worst
        return [
            f"Direct integration differs by up to {worst['e']:.2g} in e, {worst['i']:.3g}° in i, "
            f"{worst['node']:.3g}° in node and {worst['peri']:.3g}° in peri{scope}{outcome.impact}."
        ]


def reference_table(table: Rows) -> Rows:
    """The directly integrated elements, recovered from the differences."""
    direct = {column.name: table[column.name] - table[f"verify_{column.name}"] for column in SHAPE}
    return {**table, **direct, "node": direct["node"] % 360, "peri": direct["peri"] % 360}
