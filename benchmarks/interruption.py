"""How soon each command ends after Ctrl-C, at several moments of a long run (not on Windows)."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.comets import CONFIGS, published

_DELAYS_S = 0.5, 1.7, 5.0
_COMPILING_DELAYS_S = 2.0, 5.0, 9.0, 13.0


def _long_runs() -> Iterator[tuple[object, ...]]:
    catalogue, encke = published("data/jpl/ELEMENTS-2024.COMET"), CONFIGS / "encke.toml"
    for jobs in ("--jobs", 1), ("--jobs", 2):
        yield "perihelion-return", catalogue, "--shares", *jobs
        yield "evolve", catalogue, "--stop", "+2kyr", "--verify", *jobs
        yield "fate", catalogue, "--stop", "+1Myr", *jobs
        yield "encounters", catalogue, "--stop", "+2kyr", *jobs
        yield "secular", catalogue, "--stop", "+1000kyr", *jobs
        yield "phase-portrait", catalogue, "--grid", 1000, "--method", "giacaglia", *jobs
        yield "perturbations", catalogue, "--select", "1??P", *jobs
        yield "original-orbit", catalogue, "--shares", *jobs
        yield "population", "--size", 10**7, "--q", 0.01, *jobs
        yield "directions", catalogue, "--samples", 10**6, *jobs
    yield "perihelion-return", CONFIGS / "halley-history.toml", "--calibrate", "a,A2,tp", "--verify"
    yield "perihelion-return", CONFIGS / "67p.toml", "--clones", 100_000, "--stop", "+1kyr"
    yield "secular", CONFIGS / "halley.toml", "--method", "giacaglia", "--terms", 2_000_000
    yield "perturbations", CONFIGS / "jupiter-saturn.toml", "--order", 6
    yield "evolve", encke, "--step", "0.2d", "--plot", "picture.png"


def seconds_to_stop(arguments: tuple[object, ...], delay: float, **environment: str) -> float:
    """The time from the signal to the end, or zero if the run was over before it."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cometevo", *map(str, arguments), "-o", "table.csv"]
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(CONFIGS.parent)} | environment,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            said = process.communicate(timeout=delay)[1]
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
            sent = time.perf_counter()
            said = process.communicate()[1]
            left = {path.name for path in Path(folder).iterdir()}
            is_clean = "Traceback" not in said and left <= {"table.csv.resume"}
            if process.returncode == 130 and is_clean:
                return time.perf_counter() - sent
        if process.returncode == 0:
            return 0.0
        raise SystemExit(f"{arguments} ended with the status {process.returncode}:\n{said}")


def _print_row(arguments: tuple[object, ...], seconds: float, remark: str = "") -> None:
    words = (word.name if isinstance(word, Path) else str(word) for word in arguments)
    print(f"| `{' '.join(words)}`{remark} | {seconds:.2f} |", flush=True)


def main() -> None:
    print("| Command | Longest wait after Ctrl-C (s) |\n|---|--:|")
    for arguments in _long_runs():
        _print_row(arguments, max(seconds_to_stop(arguments, delay) for delay in _DELAYS_S))
    arguments, waits = ("evolve", CONFIGS / "encke.toml", "--at", "+17kyr"), []
    with tempfile.TemporaryDirectory() as cache:
        for delay in _COMPILING_DELAYS_S * 2:
            waits.append(seconds_to_stop(arguments, delay, COMETEVO_CACHE_DIR=cache))
    _print_row(arguments, max(waits), ", compiling and tabulating the planets")


if __name__ == "__main__":
    main()
