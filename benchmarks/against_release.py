"""Today's engines beside those of release 0.2.0: processor time on one core.

It needs a git checkout. The two take turns, so that a busy moment costs both alike.
"""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.comets import published

ROOT = Path(__file__).parent.parent
_SET_UP = """
import re, sys, time, warnings, numpy as np, cometevo
from dataclasses import replace
warnings.simplefilter("ignore")
catalogue = cometevo.load(sys.argv[1])
numbered = [comet for comet in catalogue.comets if re.match(r"\\d+P", comet.name)]
def seconds(command, source, warm, repeats=1, **options):
    run = getattr(cometevo, command)
    run(source, jobs=1, **options | warm) if warm else None
    times = []
    for _ in range(repeats):
        begun = time.process_time()
        run(source, jobs=1, **options)
        times.append(time.process_time() - begun)
    return min(times)
def only(comets):
    return replace(catalogue, comets=comets)
def fate(name, planets):
    comet = cometevo.load(f"example:{name}").comets[0]
    orbit = cometevo.elements(only([comet]))[0]
    orbit = {key: float(orbit[key]) for key in ("q", "e", "i", "node", "peri", "tp")}
    orbit |= {"epoch": comet.epoch, "sigma_q": 0.01, "sigma_e": 0.001}
    return seconds("fate", orbit, {"clones": 2}, 2, planets=planets, clones=1000, stop="+1kyr")
soon = {"stop": "+10yr"}
"""
# Each title has the code that gives its time, and the number of turns.
_CALLS = {
    "`perturbations`, the median numbered comet's century": (
        "np.median([seconds('perturbations', only([c]), soon, stop='+100yr', step='100d')"
        " for c in numbered[::25]])",
        1,
    ),
    "`secular`, the 552 numbered comets for 100,000 years": (
        "seconds('secular', only(numbered), {'select': '2P'}, stop='+100kyr')",
        1,
    ),
    **{
        f"`fate`, 1,000 clones of {name.upper()} for 1,000 years, {title}": (
            f"fate('{name}', '{planets}')",
            3,
        )
        for name in ("29p", "67p")
        for planets, title in (("giants", "the giants"), ("all", "all the planets"))
    },
    "`evolve` in Python, JPL's 788 periodic comets to 2170": (
        "seconds('evolve', catalogue, {'at': 2025}, 2, select='*P/*', at=2170)",
        3,
    ),
    "`evolve` in Python, one comet of the loaded catalogue for a year": (
        "seconds('evolve', catalogue, {'at': 2025}, 50, select='67P', at='+1yr')",
        3,
    ),
}
_FIRST_RUNS = (
    "perihelion-return example:halley",
    "secular example:encke",
    "perturbations example:encke",
)


@contextmanager
def release_folder(commit: str) -> Iterator[Path]:
    """A temporary folder that holds a release's package."""
    archive = subprocess.check_output(["git", "archive", commit, "cometevo", "configs"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def _python(folder: Path, *arguments: object, **more: str) -> bytes:
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""} | more
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return done.stdout


def seconds_by(timer: str, package_folder: Path, *arguments: object) -> float:
    """Run a script that prints a time or other figure, with the package in that folder."""
    return float(_python(package_folder, "-c", timer, *arguments))


def _command_seconds(folder: Path, cache: Path, *words: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _python(folder, "-m", "cometevo", *words, "--jobs", 1, COMETEVO_CACHE_DIR=str(cache))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    catalogue = published("data/jpl/ELEMENTS-2024.COMET")
    print("| Processor time (s) | 0.2.0 | Now | Times as fast |\n|---|--:|--:|--:|")
    with release_folder("92dd5ff") as release, tempfile.TemporaryDirectory() as scratch:
        caches = {folder: Path(scratch, name) for folder, name in ((release, "old"), (ROOT, "new"))}

        def compare(title: str, time_of: Callable[[Path], float], turns: int) -> None:
            old, new = np.min([list(map(time_of, caches)) for _ in range(turns)], axis=0)
            print(f"| {title} | {old:.3g} | {new:.3g} | {old / new:.2f} |", flush=True)

        def command(*words: object, is_first: bool = False) -> Callable[[Path], float]:
            return lambda folder: _command_seconds(
                folder, Path(tempfile.mkdtemp(dir=scratch)) if is_first else caches[folder], *words
            )

        def call(code: str) -> Callable[[Path], float]:
            script = "-c", f"{_SET_UP}print({code})", catalogue
            return lambda at: float(_python(at, *script, COMETEVO_CACHE_DIR=str(caches[at])))

        for title, (code, turns) in _CALLS.items():
            compare(title, call(code), turns)
        periodic = command("evolve", catalogue, "--select", "*P/*", "--at", 2170)
        compare("The whole `evolve` command, those 788 to 2170", periodic, 5)
        far = "fate", "example:catalogue", "--select", "C/2014 UN271", "--clones", 20, "--stop"
        compare("`fate`, 20 clones of C/2014 UN271 for 5 Myr", command(*far, "+5Myr"), 1)
        print(f"| The same, a second time | | {command(*far, '+5Myr')(ROOT):.3g} | |")
        for line in _FIRST_RUNS:
            compare(f"The very first `{line}`", command(*line.split(), is_first=True), 2)


if __name__ == "__main__":
    main()
