"""Files that we recognise but do not read, each refused by its name with a way forward."""

import re

from cometevo.errors import InputError

_TO_CSV = "write them as CSV, with columns such as name, epoch, q, e, i, node, peri, tp"
_FROM_PUBLISHER = "give the MPC's CometEls.txt, or get the orbit with `cometevo fetch`"
_KINDS = {
    r"^ *orbit_(Eccentricity|PericenterDistance|SemiMajorAxis) *=": (
        f"this is a solar system file of Stellarium. Its orbits are copies: {_FROM_PUBLISHER}"
    ),
    r"\bEllipticalOrbit\s*\{": (
        f"this is a catalogue of Celestia (.ssc). Its orbits are copies: {_FROM_PUBLISHER}"
    ),
    r"^ *format *= *'OEF|^END_OF_HEADER": (
        f"this is an orbit file of OrbFit. Have OrbFit give cometary elements, and {_TO_CSV}"
    ),
    r"^\)O\+_0": (
        f"this is an input file of the Mercury integrator. Take its small bodies, and {_TO_CSV}"
    ),
    r"^#-+0001-+<": (
        "this is OpenOrb's .orb format. Have oorb write DES, by an --orb-out that ends in .des"
    ),
    r"Small-body Index Search Results(?![\s\S]*No matches found)": (
        "this is Horizons' list of the records that match a name, not an orbit. Choose one of "
        "these records, and ask Horizons again with its number; or use `cometevo fetch`"
    ),
    r"^ *Multiple major-bodies match|^ *No matches found": (
        "this is Horizons' reply that it found no one body, not an orbit. Ask again with the "
        "comet's designation, or use `cometevo fetch`"
    ),
}
# A circular may hold these beside an orbit, so they count only where no reader knows the file.
_WITHOUT_ORBITS = {
    r"^.{14}[A-Za-z ]\d{4} \d\d \d\d\.\d[\d ]{5}\d\d \d\d |^ *(permID|provID|trkSub) *\|": (
        "these are observations, not an orbit. Fit one with Find_Orb or layup, and give its result"
    ),
    r"^1 [ \d]{5}[UCS] .{61}\n2 ": "these are Earth satellites (TLE). Give the orbit of a comet",
    r"^KPL/|^ *\\begindata": "this is a SPICE text kernel. Give a config or a catalogue",
    r"^ *(from \w[\w.]* )?import \w|^#!/": "this is a program. Give a config or a catalogue",
}


def refuse(label: str, head: str, has_no_reader: bool = False) -> None:
    """Raise InputError if this is the beginning of such a file."""
    for pattern, message in (_WITHOUT_ORBITS if has_no_reader else _KINDS).items():
        if re.search(pattern, head, re.MULTILINE):
            raise InputError(f"{label}: {message}.")
