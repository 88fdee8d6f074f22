"""A file of records that stays readable wherever its writing is cut short."""

import io
import os
import pickle
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from cometevo.errors import InputError

_HEAD = struct.Struct("<QI?")  # a record's length and checksum, and whether it is a milestone
_SYNC_EVERY_S = 30.0  # against a loss of power; a killed process loses nothing that it has written
_PLAIN = {
    "builtins": ("complex", "set", "frozenset", "slice", "range"),
    "numpy": ("dtype", "ndarray"),
    "numpy._core.multiarray": ("_reconstruct", "scalar"),
    "numpy._core.numeric": ("_frombuffer",),
    "cometevo.planets.system": ("_shared_system",),
}


class _Unpickler(pickle.Unpickler):
    """Makes only arrays and our own objects, so that a strange file cannot run a program."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN.get(module, ()):
            return super().find_class(module, name)
        if module.startswith("cometevo.") and "__main__" not in module:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a journal")


class Journal:
    """Whatever follows the last sound milestone is as if it had never been written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ends = [0, *(end for end, _, is_milestone in self._sound_records() if is_milestone)]
        self.milestones = len(self._ends) - 1
        self._file: IO[bytes] | None = None
        self._synced = time.monotonic()

    def keep_first(self, milestones: int) -> None:
        """Call this before anything is added."""
        self.milestones = milestones
        del self._ends[milestones + 1 :]

    def records(self) -> Iterator[Any]:
        for end, content, _ in self._sound_records():
            if end > self._ends[-1]:
                return
            try:
                record = _Unpickler(io.BytesIO(content)).load()
            except (pickle.UnpicklingError, AttributeError, ImportError, EOFError) as error:
                raise InputError(
                    f"{self.path}: this is not as cometevo wrote it ({error}). Leave out --resume "
                    "to start afresh."
                ) from None
            yield record

    def add(self, record: Any, is_milestone: bool = False) -> None:
        content = pickle.dumps(record, pickle.HIGHEST_PROTOCOL)
        if self._file is None:
            self._file = self.path.open("ab")
            self._file.truncate(self._ends[-1])
        self._file.write(_HEAD.pack(len(content), zlib.crc32(content), is_milestone))
        self._file.write(content)
        if is_milestone:
            self._file.flush()
            self.milestones += 1
            if time.monotonic() - self._synced > _SYNC_EVERY_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _sound_records(self) -> Iterator[tuple[int, bytes, bool]]:
        if not self.path.is_file():
            return
        with self.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                length, checksum, is_milestone = _HEAD.unpack(head)
                content = file.read(min(length, size))
                if not content or (len(content), zlib.crc32(content)) != (length, checksum):
                    return
                yield file.tell(), content, is_milestone
