"""Read and write the cache's entries.

An entry is named by a digest of all that it depends on, so a stale one is never asked for.
It ends in a checksum and appears whole, so a damaged one reads as absent and any number of
processes may write at once. If the folder is unwritable we do without it.
"""

import math
import mmap
import os
import threading
import time
import zlib
from contextlib import suppress
from pathlib import Path

from cometevo.cache.folder import cache_folder, limit_bytes, prune
from cometevo.locks import hold

_CHECKSUM_BYTES = 4
_READ_BYTES = 1 << 18
_TOUCH_AFTER_S = 3600  # an entry's time of change is that of its last use, to within this
_PRUNE_EVERY_BYTES = 1 << 25
_bytes_since_pruning = math.inf


def read_entry(name: str) -> memoryview | None:
    """The entry, mapped into memory, or None if it is absent or damaged."""
    path = cache_folder() / name
    try:
        with path.open("rb") as file:
            if not hold(file):  # it is being removed
                return None
            status = os.fstat(file.fileno())
            size, checksum = status.st_size - _CHECKSUM_BYTES, 0
            # Plain reads, so that pages which are never used do not become resident.
            for done in range(0, size, _READ_BYTES):
                checksum = zlib.crc32(file.read(min(_READ_BYTES, size - done)), checksum)
            if size <= 0 or file.read() != checksum.to_bytes(_CHECKSUM_BYTES):
                return None
            if time.time() - status.st_mtime > _TOUCH_AFTER_S:
                with suppress(OSError):
                    os.utime(path)
            return memoryview(mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ))
    except (OSError, ValueError):
        return None


def release_pages(entry: memoryview) -> None:
    """Take an entry's pages out of memory, where the system can. They return when next read."""
    if isinstance(entry.obj, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        entry.obj.madvise(mmap.MADV_DONTNEED)


def write_entry(name: str, content: bytes) -> None:
    """If another process was first, its entry stays."""
    _make_room(len(content))
    path = cache_folder() / name
    partial = path.with_name(f"{path.name}.{os.getpid()}-{threading.get_ident()}.part")
    try:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.write(zlib.crc32(content).to_bytes(_CHECKSUM_BYTES))
            _publish(partial, name)
    finally:
        with suppress(OSError):
            partial.unlink()


def _publish(partial: Path, name: str) -> None:
    """On a network's disk, replacing a file would crash another machine that has it mapped."""
    try:
        os.link(partial, cache_folder() / name)  # unlike a rename, it never replaces
    except OSError:  # the entry exists, or this file system has no links
        if read_entry(name) is None:
            partial.replace(cache_folder() / name)


def _make_room(size: int) -> None:
    """Prune before a process's first entry, and then now and again."""
    global _bytes_since_pruning
    _bytes_since_pruning += size
    limit = limit_bytes()
    if _bytes_since_pruning > (room := min(_PRUNE_EVERY_BYTES, limit / 8)):
        _bytes_since_pruning = size
        prune(limit - max(room, size))
