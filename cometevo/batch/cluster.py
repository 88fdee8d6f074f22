"""Run a job on a Dask cluster. Workers need cometevo installed, but no shared disk or data."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from cometevo.activity import activity
from cometevo.batch.jobs import Job, Tally, blocks_of
from cometevo.errors import InputError
from cometevo.report import Block
from cometevo.version import __version__

_CONNECT_S = 5
_FIRST_WORKER_S = 600  # a batch queue may take its time
_LARGEST_BATCH = 32
_BATCHES_AHEAD_PER_THREAD = 8
_ROWS_AHEAD = 1_000_000


def disconnect(client: Any) -> None:
    with suppress(OSError):
        client.close()


def thread_count(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: install the cluster extra with `pip install ".[cluster]"` '
            "in cometevo's folder."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its logs are tracebacks

    class TidyClient(Client):
        """Closes itself if it cannot connect. Left to the garbage collector, it can deadlock."""

        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except Exception:
                self.close()
                raise

    try:
        with activity("Connecting to the scheduler"):
            client = TidyClient(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"--scheduler: cannot reach {address} ({error}). Start one with `dask scheduler` and "
            "give the address that it prints, like tcp://127.0.0.1:8786."
        ) from None
    try:
        with activity("Waiting for a worker"):
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        client.close()
        raise InputError(f"--scheduler: no worker came. Run `dask worker {address}`.") from None
    return client


def _run_batch(job: Job, items: Sequence[Any], version: str) -> list[Block]:
    if version != __version__:
        raise InputError(f"A worker has cometevo {__version__}: install {version} on all of them.")
    return [block for item in items for block in blocks_of(job, item)]


def run_on_cluster(
    client: Any, job: Job, items: Iterator[Any], count: int, tally: Tally
) -> Iterator[Block]:
    """Keep a limited number of batches under way, and shrink them if they bring many rows.

    The scheduler itself repeats the batches of a worker that dies.
    """
    waiting: deque[tuple[Any, int]] = deque()
    rows_per_item = 1.0
    while True:
        ahead = _BATCHES_AHEAD_PER_THREAD * thread_count(client)
        size = int(max(1, min(_LARGEST_BATCH, count / ahead, _ROWS_AHEAD / ahead / rows_per_item)))
        while len(waiting) < ahead and (batch := list(islice(items, size))):
            future = client.submit(_run_batch, job, batch, __version__, pure=False)
            waiting.append((future, len(batch)))
        if not waiting:
            return
        future, done = waiting.popleft()
        blocks = _result(future)
        rows_per_item = max(rows_per_item, sum(map(len, blocks)) / done)
        tally.done += done
        yield from blocks


def _result(future: Any) -> list[Block]:
    try:
        blocks: list[Block] = future.result()
    except InputError:
        raise
    except Exception as error:  # Dask has many, and a worker may raise any
        raise InputError(
            f"--scheduler: the cluster lost a batch ({error!r}). Check that the scheduler still "
            "runs, and that every worker has this version of cometevo and enough memory."
        ) from error
    return blocks
