"""The caveat on an averaged orbit, with the `fate` command that goes where averaging cannot."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from cometevo.commands.shared.request import Request
from cometevo.orbits.comet import Comet
from cometevo.orbits.times import format_duration
from cometevo.sources.document import STANDARD_INPUT
from cometevo.sources.examples import names_example
from cometevo.theories.secular.validity import ValidityMonitor


@dataclass(frozen=True)
class Caveat:
    source: str  # as it would be typed
    needs_select: bool
    options: tuple[str, ...]  # that decide the forces, and were not in the source

    @staticmethod
    def of(request: Request) -> "Caveat":
        label, settings = request.source.label, request.settings
        can_be_typed = names_example(label) or Path(label).is_file()
        source = "-" if label == STANDARD_INPUT else label if can_be_typed else "SOURCE"
        options: list[str] = []
        for name in ("planets", "ephemeris"):
            if settings.given(name) and settings.place(name).startswith("--"):
                value = settings[name]
                options += [settings.place(name), value if name == "ephemeris" else ",".join(value)]
        is_alone = len(request.source.selectable or request.source.comets) == 1
        return Caveat(source, not is_alone, tuple(options))

    def lines(self, comet: Comet, monitor: ValidityMonitor, days: float | None = None) -> list[str]:
        """Whether averaging holds; and if not, the command for a run of so many days."""
        if monitor.trusted:
            return [monitor.sentence()]
        words = ["cometevo", "fate", self.source]
        words += ["--select", comet.name] if self.needs_select else []
        words += ["--stop", ("+" if days > 0 else "-") + format_duration(abs(days))] if days else []
        return [
            monitor.sentence(),
            f"For the chance of each outcome, run: {shlex.join([*words, *self.options])}",
        ]
