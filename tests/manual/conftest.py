import os
import pty
import signal
import subprocess
import sys
import textwrap
from contextlib import suppress
from tempfile import TemporaryFile

import pytest

from tests.terminal import as_seen, read_terminal

# Stand-ins that keep every example on loopback. `fetch` fails unless a test names a local server.
PROGRAMS = {
    "cometevo": '[ "$1" = fetch ] && set -- "$@" --url "${LOCAL_DATABASE:?}"\n'
    f'exec "{sys.executable}" -m cometevo "$@"',
    "dask": f'exec "{sys.executable}" -m dask "$@" --no-dashboard --dashboard-address 127.0.0.1:0',
    "python": f'exec "{sys.executable}" "$@"',
    "srun": 'shift 2\nexec "$@"',
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


def as_printed(screen, messages):
    """A terminal's screen, with the messages where they would stand but no display of progress."""
    lines = [textwrap.fill(line, 80, break_on_hyphens=False) for line in messages.splitlines()]
    verdicts = [line for line in lines if line.startswith("verify:")]
    before = [line for line in lines if line not in verdicts]
    return "\n".join(map(str.rstrip, [*before, *as_seen(screen), *verdicts])).strip("\n") + "\n"


@pytest.fixture
def shell(tmp_path, folder):
    """Run a script in `folder`, fail if any of its commands does, and return its output."""
    (tmp_path / "bin").mkdir()
    for name, text in PROGRAMS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    def run(script, on_terminal=False, **variables):
        path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
        variables |= {"PATH": path, "no_proxy": "*", "COLUMNS": "80", "TERM": "xterm"}
        with TemporaryFile("w+") as output:
            reader, writer = pty.openpty() if on_terminal else (None, output)
            process = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", script],
                cwd=folder,
                env=os.environ | variables,
                stdout=writer,
                stderr=output,
                start_new_session=True,
            )
            try:
                screen = read_terminal(reader, writer) if on_terminal else ""
                status = process.wait(timeout=500)
            finally:
                with suppress(ProcessLookupError):  # whatever it left in the background
                    os.killpg(process.pid, signal.SIGKILL)
            output.seek(0)
            text = output.read()
        assert status == 0, text[-3000:]
        return as_printed(screen, text) if on_terminal else text

    return run
