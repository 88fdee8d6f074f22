"""What was read from a config or a catalogue."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from cometevo.orbits.comet import Comet, Planet


@dataclass(repr=False)
class Source:
    """Comets, with the settings and planets of the config that held them."""

    label: str = ""  # the file's name as the user gave it
    comets: list[Comet] = field(default_factory=list)
    planets: list[Planet] = field(default_factory=list)
    # Table ("run", "secular", ...) to option name to parsed value.
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # unreadable rows, each with line and cause
    remarks: list[str] = field(default_factory=list)  # choices that we made for the user
    # Warning text to the names of the comets that it concerns. Shown only if one of them is used.
    cautions: dict[str, set[str]] = field(default_factory=dict)
    # The comets before a config's own selection, which --select overrides.
    selectable: list[Comet] | None = None
    catalogues: list[str] = field(default_factory=list)  # the further files that were read
    solutions: dict[str, str] = field(default_factory=dict)  # by name: whose orbit, from what data

    def __repr__(self) -> str:
        return f"<Source {self.label!r}: {len(self.comets)} comets, {len(self.planets)} planets>"

    def caution(self, name: str, text: str) -> None:
        """Record a warning to be shown only if the named comet is used."""
        self.cautions.setdefault(text, set()).add(name)

    def cautions_about(self, comets: Iterable[Comet]) -> list[str]:
        """The warnings that concern these comets, each given once however many it concerns."""
        names = dict.fromkeys(comet.name for comet in comets) if self.cautions else {}
        warnings = []
        for text, concerned in self.cautions.items():
            if among := [name for name in names if name in concerned]:
                more = f" and {len(among) - 1:,} more" if among[1:] else ""
                warnings.append(f"{among[0]}{more}: {text}")
        return warnings
