"""The cache's folder: what is in it, and how it is kept within its limit."""

import math
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from cometevo.errors import InputError
from cometevo.locks import remove_if_idle

DEFAULT_LIMIT_GIB = 2.0  # the true planets of all 40,000 years take 1.1
KEPT_DAYS = 90
_ABANDONED_S = 3600  # for a file that was never finished
# The user may have named a folder that holds other things, so only these are ever removed.
_OURS = re.compile(
    r"((kernels/\w+|digests/\w+)-[0-9a-f]{20}|planets/\w+-[0-9a-f]{20}/[-+]\d+|dop853-tableau)"
    r"(\.\d+-\d+\.part)?"
)


class Entry(NamedTuple):
    last_used: float
    size: int
    path: Path
    kind: str  # the name of its folder, such as "kernels"


def cache_folder() -> Path:
    chosen = os.environ.get("COMETEVO_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("cometevo", appauthor=False)


def why_unwritable() -> str | None:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        return error.strerror
    return None if os.access(cache_folder(), os.W_OK) else "it is read-only"


def limit_bytes() -> float:
    written = os.environ.get("COMETEVO_CACHE_LIMIT") or DEFAULT_LIMIT_GIB
    with suppress(ValueError):
        if float(written) >= 0:
            return float(written) * 2**30
    raise InputError(f"COMETEVO_CACHE_LIMIT is '{written}': give a number of GiB, such as 0.5.")


def entries() -> list[Entry]:
    """The one that has gone unused for longest comes first."""
    folder, found = cache_folder(), []
    for pattern in "kernels/*", "digests/*", "planets/*/*", "dop853-tableau*":
        with suppress(OSError):
            for path in folder.glob(pattern):
                name = path.relative_to(folder).as_posix()
                with suppress(OSError):  # another process may have just removed it
                    if _OURS.fullmatch(name):
                        status = path.stat()
                        found.append(
                            Entry(status.st_mtime, status.st_size, path, name.split("/")[0])
                        )
    return sorted(found)


def prune(limit: float, kept_days: float = KEPT_DAYS) -> int:
    """Remove old entries, and the least recently used beyond a size. Return the bytes freed.

    An entry that some process is using stays.
    """
    found, now = entries(), time.time()
    size = before = sum(entry.size for entry in found)
    for entry in found:
        age = now - entry.last_used
        if entry.path.suffix == ".part":
            is_due = age > _ABANDONED_S
        else:
            is_due = size > limit or age > kept_days * 86_400
        if is_due and remove_if_idle(entry.path):
            size -= entry.size
            if entry.kind == "planets":
                with suppress(OSError):
                    entry.path.parent.rmdir()  # once it is empty
    return before - size


def clear() -> int:
    return prune(-1, -math.inf)
