"""Who gets the cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(jobs: Sequence[Callable[[], object]]) -> None:
    """Run jobs that release the interpreter's lock, the first on this thread, and wait for all."""
    running = [_pool(os.getpid()).submit(job) for job in jobs[1:]]
    try:
        jobs[0]()
    finally:
        wait(running)
    for job in running:
        job.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept, since starting a thread takes as long as a short job; one a process, since a fork inherits no threads."""
    return ThreadPoolExecutor(max(available_cores() - 1, 1), "extractor")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small: BLAS's own threads would only spin against each other and ours."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
