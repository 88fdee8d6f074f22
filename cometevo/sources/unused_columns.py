"""Name the columns that we do not use, if they look as though they bear on the orbit."""

import re
from collections.abc import Collection, Iterator, Sequence

from cometevo.sources.cells import EMPTY
from cometevo.sources.fields import squeezed
from cometevo.sources.force_models import TWO_BODY

_BEARS_ON_ORBIT = re.compile(
    # A centre or a frame
    r"cent(re|er|ral)|origin(?!al)|bary|geoc|frame|equinox|coord|(ref|orbit)(erence)?(sys|plane)"
    r"|^(system|plane|ssb|helio(centric)?|ecliptic|equator(ial)?)$"
    # An epoch or a time scale
    r"|epoch|osculat|^osc|time(scale|sys)|^t0|^scale$"
    # A force
    r"|nongrav|^ng|yarko|^srp|^amr|areatomass|^beta|outgas|^jet|^(aj|et)\d|^dth$|^[aby][123](?!\d)"
    # A limit of validity
    r"|valid|twobody"
)
_OF_UNCERTAINTY = re.compile(r"sigma|err|unc$")
# The MPC's web service has these, and none of them changes the orbit.
_HARMLESS = ("isstandardepoch", "moidorbitepoch", "origin")
_NOTHING = EMPTY | {"f", "false", "n", "no"}
_MARSDEN_STYLE = "2"  # the MPC's number for the law of water ice


class UnusedColumns:
    def __init__(self, names: Sequence[str], used: Collection[int], is_survey: bool) -> None:
        words = {index: squeezed(name) for index, name in enumerate(names) if index not in used}
        self._columns = [
            (index, names[index].strip(), word)
            for index, word in words.items()
            if (_BEARS_ON_ORBIT.search(word) or (is_survey and word == "flag"))
            and not (_OF_UNCERTAINTY.search(word) or word in _HARMLESS or word.endswith("mask"))
        ]

    def cautions(self, row: Sequence[str]) -> Iterator[str]:
        for index, name, word in self._columns:
            cell = row[index].strip().lower()
            if cell in _NOTHING or not cell.strip("+-0."):
                continue
            if word == "twobody":
                yield TWO_BODY
            elif word == "flag":
                yield "its flag is not 0, so layup did not accept this fit."
            elif (word, cell) != ("nongravstyle", _MARSDEN_STYLE):
                yield (
                    f"the column '{name}' may bear on the orbit, but it is not one that we know, "
                    "so it is not used."
                )
