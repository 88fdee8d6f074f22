"""Write cometevo/api/functions.py from the commands' declarations: `python -m tools.write_api`.

Editors and type checkers read source code, so the keywords must stand in a file. A test fails if
that file is out of date.
"""

import re
import subprocess
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from cometevo.options.catalogues import ASKING, ELEMENTS, FETCH
from cometevo.options.kinds import Command, Option
from cometevo.options.registry import COMMANDS

TARGET = Path(__file__).parent.parent / "cometevo" / "api" / "functions.py"

_HEAD = '''"""The commands as functions. Written by tools/write_api.py: do not edit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from cometevo.api.running import (
    Duration,
    FilePath,
    Location,
    Quantity,
    SourceLike,
    Time,
    checks_keywords,
    fetched,
    run_command,
)

if TYPE_CHECKING:
    from astropy.table import Table
'''
_SOURCE = (
    "A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of "
    "those, or what `load` returned."
)
_DEFAULTS = "A keyword that is None takes its value from the config, or else its default."
_RESULT = "An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`."
_TIMES = "Times are TDB. A bare number is a year or a Julian date; a duration is an offset."


def _annotation(option: Option) -> str:
    single = "FilePath" if option.is_path else option.parse.annotation
    return f"{single} | Iterable[{single}] | None" if option.repeatable else f"{single} | None"


def _in_python_terms(text: str) -> str:
    """Flags become keywords, and the help's asides become sentences."""
    text = re.sub(r"--([a-z][a-z-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)
    text = text.replace(" (repeatable).", ". A list gives several.").replace("SOURCE", "source")
    return re.sub(r"\[default: (.*?)\.*\]", r"Default: \1.", text)


def _entry(option: Option) -> tuple[str, str]:
    unit = option.parse.unit.replace("AU", "au")
    in_unit = f" A bare number is in {unit}." if unit else ""
    return option.name, _in_python_terms(option.help) + in_unit


def _paragraph(text: str, depth: int = 1) -> str:
    indent = "    " * depth
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent)


def _function(
    command: Command, first: str, about_first: tuple[str, str], options: Sequence[Option], call: str
) -> str:
    keywords = "".join(f"    {o.name}: {_annotation(o)} = None,\n" for o in options)
    name, entries = command.name.replace("-", "_"), [about_first, *map(_entry, options)]
    has_times = any(option.parse.annotation == "Time" for option in options)
    docstring = [
        f'    """{command.summary}',
        _paragraph(_in_python_terms(command.description)),
        _paragraph(f"{_DEFAULTS} {_TIMES}" if has_times else _DEFAULTS),
        "    Parameters\n    ----------\n"
        + "\n".join(f"    {key}\n{_paragraph(text, 2)}" for key, text in entries),
        f'    Returns\n    -------\n{_paragraph(_RESULT)}\n    """',
    ]
    return (
        f"@checks_keywords\ndef {name}(\n    {first}\n{keywords}) -> Table:\n"
        + "\n\n".join(docstring)
        + f"\n    return {call}\n"
    )


def _table_function(command: Command) -> str:
    source = "SourceLike | None = None" if command.source == "optional" else "SourceLike"
    call = f'run_command("{command.name}", locals())'
    return _function(command, f"source: {source}, *,", ("source", _SOURCE), command.options, call)


def _fetch_function() -> str:
    """It returns the table of `elements`, and so has that command's options too."""
    command = Command(
        FETCH.name,
        "Current orbits, as `elements` gives them.",
        "Asks JPL's Small-Body Database over the network, or with `all` gets a whole catalogue. "
        "With an `output` that ends in .toml, it "
        "also saves a config that keeps the covariances.",
        FETCH.example,
        (*ASKING, *ELEMENTS.options),
    )
    about = "*names", 'Designations, such as "12P" or "C/2023 A3", or names of comets.'
    call = 'run_command("elements", fetched(locals()))'
    return _function(command, "*names: str,", about, command.options, call)


def module_text() -> str:
    functions = [*map(_table_function, COMMANDS.values()), _fetch_function()]
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    text = "\n\n".join([_HEAD, *functions])
    return subprocess.run(
        ruff, input=text, capture_output=True, encoding="utf-8", check=True
    ).stdout


if __name__ == "__main__":
    TARGET.write_text(module_text(), "utf-8")
