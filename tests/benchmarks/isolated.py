"""Call functions in a worker process, since a compiled solver may crash, hang or print."""

import multiprocessing
import os


def _serve(pipe):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    while True:
        function, arguments = pipe.recv()
        pipe.send(function(*arguments))


class Worker:
    """One process serves call after call, and is replaced when it is lost."""

    def __init__(self):
        self._process = None

    def call(self, function, *arguments, seconds):
        """The function's result, or None if the process died or the time ran out."""
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self._process.start()
            theirs.close()
        try:
            self._pipe.send((function, arguments))
            if self._pipe.poll(seconds):
                return self._pipe.recv()
        except (EOFError, OSError):
            pass
        self.close()
        return None

    def close(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None
