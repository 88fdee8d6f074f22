"""Threads or a cluster, whichever the user chose."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from cometevo.batch.cluster import connect, disconnect, run_on_cluster, thread_count
from cometevo.batch.jobs import Job, Tally
from cometevo.batch.threads import available_cores, run_on_threads
from cometevo.report import Block


class Workers:
    """Connects at once to any scheduler, so that a bad address is refused before any output."""

    def __init__(self, threads: int | None, address: str | None) -> None:
        self._threads = threads or available_cores()
        self._client = connect(address) if address else None

    def count(self) -> int:
        return thread_count(self._client) if self._client else self._threads

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Block]:
        """The blocks of `job(item)` for each item, in order."""
        return self._run(job, items, len(items), Tally())

    def run_and_close(
        self, job: Job, items: Iterable[Any], count: int, tally: Tally
    ) -> Iterator[Block]:
        """The same for a command's only job, whose `count` items are shown as its progress."""
        with closing(self):
            yield from self._run(job, items, count, tally)

    def _run(self, job: Job, items: Iterable[Any], count: int, tally: Tally) -> Iterator[Block]:
        if self._client:
            return run_on_cluster(self._client, job, iter(items), count, tally)
        return run_on_threads(job, items, count, self._threads, tally)

    def close(self) -> None:
        if self._client:
            disconnect(self._client)
