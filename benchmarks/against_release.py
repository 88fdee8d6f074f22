"""Today's `evolve` beside that of release 0.1.0: the numbered comets for a century, on one core.

It needs a git checkout. The two take turns, so that a busy moment costs both alike.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cometevo
from benchmarks.comets import outgassing_comets
from cometevo.sources.source import Source

_RELEASE = "0f0ab1c"
ROOT = Path(__file__).parent.parent
_ROUNDS = 5
_TIMER = """
import sys, time, cometevo
source, times = cometevo.load(sys.argv[1]), []
options = {flag.removeprefix("--no-"): False for flag in sys.argv[2:]}
for _ in range(4):
    begun = time.process_time()
    cometevo.evolve(source, at="+100yr", jobs=1, quiet=True, **options)
    times.append(time.process_time() - begun)
print(min(times))
"""


@contextmanager
def release_folder() -> Iterator[Path]:
    """A temporary folder that holds the release's package."""
    archive = subprocess.check_output(["git", "archive", _RELEASE, "cometevo"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def seconds_by(timer: str, package_folder: Path, *arguments: object) -> float:
    """Run a script that prints a time, with the package in that folder."""
    command = [sys.executable, "-c", timer, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(package_folder)}
    return float(subprocess.check_output(command, cwd=package_folder, env=environment))


def main() -> None:
    with release_folder() as release:
        comets = release / "comets.csv"
        count = len(cometevo.elements(Source(comets=outgassing_comets()), output=comets))
        runs = {
            "Release 0.1.0, which has no asteroids and no tide": (release, comets),
            "`--no-asteroids --no-tide`": (ROOT, comets, "--no-asteroids", "--no-tide"),
            "`--no-asteroids`": (ROOT, comets, "--no-asteroids"),
            "With both": (ROOT, comets),
        }
        rounds = [[seconds_by(_TIMER, *run) for run in runs.values()] for _ in range(_ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print(f"| `evolve`, {count} comets for 100 years | Time (ms) | Over the release's |")
    print("|---|--:|--:|")
    for name, seconds in zip(runs, best, strict=True):
        print(f"| {name} | {1e3 * seconds:,.0f} | {seconds / best[0]:.2f} |")


if __name__ == "__main__":
    main()
