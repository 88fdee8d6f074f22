"""On a first run, compile the propagator on a second core while this one makes the planets."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from cometevo.batch.threads import available_cores
from cometevo.cache.folder import why_unwritable
from cometevo.commands.shared.settings import Settings
from cometevo.compiled.kernels import is_compiled, leave_to_helper

_HELPER = "from cometevo.api.warming import compile_propagator; compile_propagator()"


@contextmanager
def head_start(settings: Settings) -> Iterator[None]:
    """If the helper fails, this process compiles the propagator itself."""
    with ExitStack() as ending:
        is_true_path, cores = settings.has("outgassing"), settings.get("jobs") or available_cores()
        if is_true_path and cores > 1 and not settings["scheduler"]:
            from cometevo.propagation.propagator import propagate

            if not (is_compiled(propagate) or why_unwritable()):
                with suppress(OSError):
                    helper = _started()
                    ending.callback(helper.wait)
                    ending.callback(helper.kill)
                    leave_to_helper(propagate, helper.wait)
        yield


def _started() -> "subprocess.Popen[bytes]":
    # -P keeps the user's own files in the working folder from being imported.
    command, nowhere = [sys.executable, "-P", "-c", _HELPER], subprocess.DEVNULL
    return subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
