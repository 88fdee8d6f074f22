"""Files that can always be made again: compiled kernels and tables of the planets.

An entry is named by a digest of all that it depends on, so a stale one is never asked for.
It ends in a checksum and appears by an atomic rename, so a damaged one reads as absent and
any number of processes may write at once. If the folder is unwritable we do without it.
"""

import hashlib
import mmap
import os
import re
import threading
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE_PARENT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(rb"^from (cometevo[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_IMPORT_BY_NAME = re.compile(rb'import_module\(f"(cometevo[\w.]*)\.\{')
_CHECKSUM_BYTES = 4
_READ_BYTES = 1 << 18


def cache_folder() -> Path:
    chosen = os.environ.get("COMETEVO_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("cometevo", appauthor=False)


def digest(*ingredients: object) -> str:
    return hashlib.sha256(repr(ingredients).encode()).hexdigest()[:20]


@cache
def source_digest(module: str) -> str:
    """A digest of a module of ours and of every other one that it imports, however indirectly."""
    seen: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen[name], imported = _inspect(name)
            waiting += imported
    return digest(sorted(seen.items()))


@cache
def _inspect(module: str) -> tuple[str, list[str]]:
    """A digest of one module and of any TOML file beside it, and what the module imports."""
    stem = _PACKAGE_PARENT.joinpath(*module.split("."))
    source, data = (_content(stem.with_suffix(suffix)) for suffix in (".py", ".toml"))
    imported = []
    for package, names in _OWN_IMPORT.findall(source):
        imported.append(package.decode())
        if _PACKAGE_PARENT.joinpath(*package.decode().split(".")).is_dir():
            imported += [
                f"{package.decode()}.{name}" for name in re.findall(r"\w+", names.decode())
            ]
    for package in map(bytes.decode, _IMPORT_BY_NAME.findall(source)):
        folder = _PACKAGE_PARENT.joinpath(*package.split("."))
        imported += [f"{package}.{path.stem}" for path in folder.glob("*.py")]
    return hashlib.sha256(source + data).hexdigest(), imported


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def read_entry(name: str) -> memoryview | None:
    """The entry, mapped into memory, or None if it is absent or damaged."""
    try:
        with (cache_folder() / name).open("rb") as file:
            size = os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES
            checksum = 0
            # Plain reads, so that pages which are never used do not become resident.
            for done in range(0, size, _READ_BYTES):
                checksum = zlib.crc32(file.read(min(_READ_BYTES, size - done)), checksum)
            if size <= 0 or file.read() != checksum.to_bytes(_CHECKSUM_BYTES):
                return None
            return memoryview(mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ))
    except (OSError, ValueError):
        return None


def release_pages(entry: memoryview) -> None:
    """Take an entry's pages out of memory, where the system can. They return when next read."""
    if isinstance(entry.obj, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        entry.obj.madvise(mmap.MADV_DONTNEED)


def write_entry(name: str, content: bytes) -> None:
    path = cache_folder() / name
    partial = path.with_name(f"{path.name}.{os.getpid()}-{threading.get_ident()}.part")
    try:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.write(zlib.crc32(content).to_bytes(_CHECKSUM_BYTES))
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
