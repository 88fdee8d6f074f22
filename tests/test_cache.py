import os
import subprocess
import sys

import pytest

from cometevo.cache import read_entry, source_digest, write_entry

# Needs a kernel and a table of the planets, and says how many kernels it had to compile.
PROGRAM = """
from cometevo.planets.builtin import builtin_ephemeris
from cometevo.planets.nbody import _integrate
table = builtin_ephemeris().block(0).outer
print(table.coefficients.sum(), sum(_integrate.stats.cache_misses.values()))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("COMETEVO_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-1], lambda b: b"", lambda b: b"X" + b[1:], lambda b: b + b"\0"]
)
def test_a_damaged_entry_reads_as_absent(folder, damage):
    write_entry("a/b", b"content" * 100_000)
    assert read_entry("a/b") == b"content" * 100_000
    (folder / "a/b").write_bytes(damage((folder / "a/b").read_bytes()))
    assert read_entry("a/b") is None


def test_an_unwritable_cache_is_done_without(folder):
    folder.write_text("a file, where the folder should be")
    write_entry("a/b", b"content")
    assert read_entry("a/b") is None


def test_a_digest_follows_imports(tmp_path, monkeypatch):
    from cometevo import cache

    def digest_with(constant):
        (tmp_path / "cometevo").mkdir(exist_ok=True)
        (tmp_path / "cometevo/top.py").write_text("from cometevo.middle import f\n")
        (tmp_path / "cometevo/middle.py").write_text("from cometevo import bottom\n")
        (tmp_path / "cometevo/bottom.py").write_text(f"K = {constant}\n")
        cache._inspect.cache_clear()
        return source_digest.__wrapped__("cometevo.top")

    monkeypatch.setattr(cache, "_PACKAGE_PARENT", tmp_path)
    assert digest_with(1) == digest_with(1) != digest_with(2)
    cache._inspect.cache_clear()


def test_processes_share_a_cache_that_starts_empty_and_is_then_damaged(folder):
    def run_together(count):
        command = [sys.executable, "-c", PROGRAM]
        started = [
            subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ) for _ in range(count)
        ]
        return [process.communicate()[0].split() for process in started]

    (expected, _), *others = run_together(3)
    assert [answer for answer, _ in others] == [expected, expected]
    assert not list(folder.rglob("*.part"))
    (table,) = folder.glob("planets/*/*")
    table.write_bytes(table.read_bytes()[:1000])
    assert run_together(1) == [[expected, b"0"]]  # rebuilt, by the kernel that was kept
    assert table.stat().st_size > 1_000_000
