"""Save figures to files, reproducibly."""

import warnings
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure

# Without a date or random identifiers, the same run gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def save_figure(figure: Figure, file: IO[bytes], kind: str) -> None:
    with matplotlib.rc_context({"svg.hashsalt": "cometevo"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, metadata=_METADATA[kind])
