"""Threads or a cluster, whichever the user chose."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cometevo.batch.cluster import Cluster
from cometevo.batch.jobs import Job, Tally
from cometevo.batch.threads import available_cores, run_on_threads
from cometevo.report import Block


class Workers:
    def __init__(self, threads: int | None, cluster: Cluster | None = None) -> None:
        self._threads, self._cluster = threads or available_cores(), cluster

    def count(self) -> int:
        return self._cluster.thread_count() if self._cluster else self._threads

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Block]:
        """The blocks of `job(item)` for each item, in order."""
        return self.run_counting(job, items, len(items), Tally())

    def run_counting(
        self, job: Job, items: Iterable[Any], count: int, tally: Tally
    ) -> Iterator[Block]:
        """The same for `count` items that are shown as the command's progress."""
        if self._cluster:
            return self._cluster.run(job, iter(items), count, tally)
        return run_on_threads(job, items, count, self._threads, tally)

    def close(self) -> None:
        if self._cluster:
            self._cluster.close()
