"""Where tasks run: this machine's cores, or whatever else fits the Pool protocol."""

from __future__ import annotations

import os
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from nlpcard.batch.task import Task
from nlpcard.batch.worker import Workers
from nlpcard.job import Outcome

_AHEAD = 4  # tasks in hand for each worker, so that none waits while files are written
_WAKE = 0.5  # seconds; on Windows, Ctrl-C cannot break into a wait that has no time-out


class Pool(Protocol):
    def has_room(self) -> bool:
        """Whether to submit more. A few tasks at a time keep memory flat."""

    def submit(self, ticket: int, task: Task) -> None: ...

    def finished(self) -> tuple[int, Outcome]:
        """Wait for any task. Raises BatchError."""

    def close(self) -> None:
        """End all work at once."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """Each thread does nothing but wait for its worker process."""

    def __init__(self, jobs: int) -> None:
        self._room = _AHEAD * jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = Workers()
        self._done: queue.SimpleQueue[tuple[int, Future[Outcome]]] = queue.SimpleQueue()

    def has_room(self) -> bool:
        return self._room > 0

    def submit(self, ticket: int, task: Task) -> None:
        self._room -= 1
        self._threads.submit(self._workers.run, task).add_done_callback(lambda done: self._done.put((ticket, done)))

    def finished(self) -> tuple[int, Outcome]:
        while True:
            try:
                ticket, future = self._done.get(timeout=_WAKE)
            except queue.Empty:
                continue
            self._room += 1
            return ticket, future.result()

    def close(self) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)
