"""Rewrite values in cometevo/planets/bodies.toml, and leave its comments as they are."""

import re
from collections.abc import Sequence

from cometevo.planets.bodies import BODIES_FILE


def rewrite(name: str, key: str, value: float | Sequence[float]) -> None:
    """Set a number or a state that the body's entry already has."""
    if isinstance(value, float):
        text = repr(float(value))
    else:
        position, velocity = (
            ", ".join(repr(float(x)) for x in half) for half in (value[:3], value[3:])
        )
        text = f"[{position},\n         {velocity}]"
    entry = re.compile(rf"(^\[{name}\]\n(?:[^\[\n].*\n)*?{key} = )(?:\[[^\]]*\]|\S+)", re.MULTILINE)
    content, count = entry.subn(lambda match: match[1] + text, BODIES_FILE.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{BODIES_FILE.name}: [{name}] has no {key}. Add one, with any value.")
    BODIES_FILE.write_text(content, "utf-8")
