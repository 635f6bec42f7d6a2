"""A worker process: reads pickled tasks from its standard input, and ends the moment that is closed."""

import os
import pickle
import queue
import sys
import threading
from typing import Any


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not get among the answers.
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    # Now, while the caller is busy compiling, and not during the first fit.
    import lmfit  # noqa: F401

    import extractor.fitting.api  # noqa: F401
    from extractor.batch.task import run_task

    while True:
        _send(run_task(pickle.loads(tasks.get())), answers)


def _listen(tasks: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes however the caller ends, even by kill -9, so no worker outlives it."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _send(answer: object, stream: Any) -> None:
    try:
        pickle.dump(answer, stream)
        stream.flush()
    except OSError:
        os._exit(0)


if __name__ == "__main__":
    serve()
