"""Time and memory to read 4,000 to 400,000 comets, and to refuse what is over the limits.

Each measurement is a fresh process under a 1 GiB cap on its address space (Linux).
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

from benchmarks.comets import published

COUNTS = (4_000, 40_000, 400_000)
_MINOR_PLANETS = 1_500_000

_MEASURE = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
{imports}
def peak():  # unlike ru_maxrss, this does not begin at the parent's size
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
memory, start = peak(), time.process_time()
try:
    outcome = len({call})
except ValueError as error:
    outcome = error
print(time.process_time() - start, peak() - memory, outcome)
"""
_OURS = _MEASURE.format(
    imports="from cometevo.sources.loading import load", call="load(sys.argv[1]).comets"
)
_SELECTING = _MEASURE.format(
    imports="import cometevo, astropy.table", call="cometevo.elements(sys.argv[1], select='Ceres')"
)
_ASTROPY = _MEASURE.format(
    imports="from astropy.io import ascii",
    call="ascii.read(sys.argv[1], format='csv', guess=False)",
)

Maker = Callable[[int], Iterator[str]]


def measure(program: str, path: Path) -> tuple[float, float, str]:
    """CPU seconds, megabytes beyond those of the imports, and the count or the refusal."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", program, str(path)]
    output = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    seconds, megabytes, outcome = output.stdout.strip().split(maxsplit=2)
    return float(seconds), float(megabytes), outcome


def repeating(rows: list[str], before: str = "", between: str = "\n", after: str = "\n") -> Maker:
    def pieces(count: int) -> Iterator[str]:
        yield before + rows[0]
        yield from (between + row for row in islice(cycle(rows), 1, count))
        yield after

    return pieces


def catalogues(data: Path) -> dict[str, Maker]:
    """The published files, with their rows repeated."""

    def lines(name: str) -> list[str]:
        return (data / name).read_text().splitlines()

    jpl, table = lines("jpl/ELEMENTS-2024.COMET"), lines("jpl/sbdb-query-2015.csv")
    records = json.loads(gzip.decompress((data / "mpc/cometels-2022.json.gz").read_bytes()))
    query = json.loads((data / "jpl/sbdb-query-2021.json").read_text())
    opening = f'{{"fields": {json.dumps(query["fields"])}, "data": ['
    return {
        "MPC text": repeating(lines("mpc/CometEls-2026.txt")),
        "MPC JSON": repeating([json.dumps(record, indent=0) for record in records], "[", ",", "]"),
        "ELEMENTS.COMET": repeating(jpl[2:], before=f"{jpl[0]}\n{jpl[1]}\n"),
        "Query JSON": repeating(list(map(json.dumps, query["data"])), opening, ",", "]}"),
        "XEphem": repeating([row for row in lines("xephem/Soft03Cmt-2015.edb") if row[0] != "#"]),
        "Query CSV": repeating(table[1:], before=table[0] + "\n"),
    }


def print_growth(data: Path, path: Path) -> None:
    print("| Format | " + " | ".join(f"{count:,} comets" for count in COUNTS) + " |")
    print("|---" * (1 + len(COUNTS)) + "|")
    ratios = []
    for name, pieces in catalogues(data).items():
        cells = []
        for count in COUNTS:
            with path.open("w") as file:
                file.writelines(pieces(count))
            seconds, megabytes, outcome = measure(_OURS, path)
            assert outcome == str(count), outcome
            cells.append(f"{seconds:.2f} s, {megabytes:.0f} MB")
            if name.endswith("CSV") and count == COUNTS[1]:
                ratios.append(seconds / measure(_ASTROPY, path)[0])
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(
        f"\nWith its checks, CSV takes {ratios[0]:.1f} times astropy's bare reading of the cells."
    )


def print_minor_planets(data: Path, path: Path) -> None:
    """One body from a file the size of MPCORB.DAT."""
    wanted, *others = (data / "mpc/MPCORB-excerpt.DAT").read_text().splitlines()
    with path.open("w") as file:
        file.writelines(repeating(others, after=f"\n{wanted}\n")(_MINOR_PLANETS))
    seconds, megabytes, outcome = measure(_SELECTING, path)
    assert outcome == "1", outcome
    print(
        f"\n`--select` from {_MINOR_PLANETS:,} rows of MPCORB: {seconds:.1f} s, {megabytes:.0f} MB."
    )


def print_refusals(path: Path) -> None:
    table = b"q,e,i,om,w,tp\n1,0.5,1,2,3,2451545.0\n"
    excesses = {
        "A file of 250 MB": lambda: b" " * 250_000_000,
        "4 GB once unpacked": lambda: gzip.compress(b" " * 2**24) * 256,
        "A line of 100 MB": lambda: table + b"1" * 100_000_000,
        "100 million empty lines": lambda: table + b"\n" * 100_000_000,
        "A million bad rows": lambda: table + b"x\n" * 1_000_000,
        "JSON nested a million deep": lambda: b'{"a":' * 1_000_000,
        "TOML nested 40,000 deep": lambda: b"[comet" + b".a" * 40_000 + b"]",
    }
    print("\n| Refused | Time | Memory |\n|---|---|---|")
    for name, content in excesses.items():
        path.write_bytes(content())
        seconds, megabytes, outcome = measure(_OURS, path)
        assert not outcome.isdigit(), name
        print(f"| {name} | {seconds:.2f} s | {megabytes:.0f} MB |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "catalogue"
        print_growth(published("data"), path)
        print_minor_planets(published("data"), path)
        print_refusals(path)


if __name__ == "__main__":
    main()
