"""A worker process. It takes pickled Tasks on standard input, and gives Outcomes on standard output."""

from __future__ import annotations

import gc
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

import numpy as np

from nlpcard import job
from nlpcard.batch import memory
from nlpcard.batch.task import Task

READY = "ready"
_PR_SET_PDEATHSIG = 1
_YOUNG_OBJECTS = 20_000  # between collections, so that a small deck needs none until it is over


def serve() -> None:
    # The batch ends its workers itself. A method that saw Ctrl-C would hand in its best point as if it were done.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    memory.volunteer()
    # BLAS takes its buffers at first use, and cannot report a refusal under the memory limit.
    square = np.eye(256)
    np.linalg.solve(square @ square, square)
    replies = _take_output()
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    reply: object = READY
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        gc.collect(1)  # while the batch reads the reply; the next deck then reuses memory that is still in the cache
        reply = _attempt(tasks.get())


def _end_with_parent() -> None:
    """`_listen` does this on any system, but only the kernel can while C code holds the interpreter."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _take_output() -> BinaryIO:
    """Standard output for replies alone: what a library prints from now on goes nowhere."""
    sys.stdout.flush()
    replies = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):
        os.dup2(nowhere, descriptor)
    return replies


def _listen(tasks: queue.SimpleQueue[Task]) -> None:
    """The input ends when the batch does, however that comes about."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _attempt(task: Task) -> job.Outcome:
    limit = task.limits.memory or memory.default_limit()
    try:
        with memory.capped(limit):
            return job.run_job(task.data, task.source, task.request)
    except MemoryError:
        message = out_of_memory(limit)
    except Exception as error:
        message = f"a fault in nlpcard itself ({type(error).__name__}); `nlpcard run` on this deck shows where"
    return task.lost("failed", message)


def out_of_memory(limit: int) -> str:
    return f"the deck needs more than the memory limit of {limit} MiB; raise --memory-limit"


if __name__ == "__main__":
    serve()
