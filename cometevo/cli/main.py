"""The `cometevo` program: its commands, and how each kind of ending becomes an exit status."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import Any, NoReturn

import click

from cometevo.cli.cache import cache
from cometevo.cli.commands import table_command
from cometevo.cli.example import example
from cometevo.cli.fetch import fetch
from cometevo.cli.messages import Messages
from cometevo.cli.pipes import portable_stdout
from cometevo.cli.signals import StopSignals
from cometevo.errors import CometError, InputError, is_debugging
from cometevo.options.registry import COMMANDS
from cometevo.version import __version__

_NOTHING_DONE = 2
_SIGNALLED = 128


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # not alphabetically

    def invoke(self, ctx: click.Context) -> Any:
        # A pipe closed early, as by `head`, is no failure, though Click would take it for one.
        with suppress(BrokenPipeError):
            return super().invoke(ctx)


@click.group(
    cls=_Program,
    commands=[*map(table_command, COMMANDS.values()), fetch, example, cache],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nExample:\n  cometevo perihelion-return example:halley",
)
@click.version_option(__version__, prog_name="cometevo")
def cometevo() -> None:
    """What the planets do to a comet's orbit."""


def run(arguments: list[str] | None = None, signals: StopSignals | None = None) -> int:
    """Run one command line and return its exit status."""
    try:
        with portable_stdout():
            # On Windows, Click would replace a pattern of --select by the files that match it.
            status = cometevo.main(
                arguments, "cometevo", standalone_mode=False, windows_expand_args=False
            )
        return status or 0
    except click.ClickException as error:
        error.show()
        return _NOTHING_DONE
    except click.Abort:
        return _interrupted(signals.received if signals else None)
    except Exception as error:
        if signals and signals.received:  # an interrupted import, for one, raises ImportError
            return _interrupted(signals.received)
        if is_debugging():
            raise
        Messages().say("error", _explanation(error))
        return _NOTHING_DONE


def _interrupted(number: int | None) -> int:
    with suppress(OSError):  # the terminal may be gone
        Messages().say("error", "Interrupted; no file was changed.")
    return _SIGNALLED + (number or signal.SIGINT)


def _explanation(error: Exception) -> str:
    if isinstance(error, InputError | CometError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Take fewer comets at a time, with --select, or a shorter run."
    if isinstance(error, OSError):
        place = error.filename or "Standard output"
        return f"{place}: {error.strerror}. Check the path and the free space."
    return f"A fault in cometevo, worth reporting: {error!r}. COMETEVO_DEBUG=1 shows where."


def main() -> NoReturn:
    # Our own threads fill the cores; idle BLAS threads would only cost start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="replace")
    signals = StopSignals()
    try:
        with signals:
            status = run(signals=signals)
            if status < _SIGNALLED:  # otherwise a full pipe would keep us waiting
                _flush_output()
    except KeyboardInterrupt:
        status = _SIGNALLED + (signals.received or signal.SIGINT)
    if signals.received:
        # Python's own exit would unload LLVM under a thread that is still compiling, and crash.
        os._exit(status)
    sys.exit(status)


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:  # already dealt with: keep Python from trying again as it exits
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
