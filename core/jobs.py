"""The one way to do long work: tasks over chunks, given to an executor, with results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def threads() -> Executor:
    """The process's worker threads, one a core. A task on them must not wait for another."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="veduta")


def run_all(task: Callable[[T], R], chunks: Iterable[T], executor: Executor | None = None) -> Iterator[R]:
    """Yield `task(chunk)` for each chunk, in order, so that the outcome does not depend on the executor.

    Only a few tasks run ahead of the consumer, which bounds the memory of waiting results. If a task fails or the
    consumer stops, those not yet started are cancelled.
    """
    executor = executor or threads()
    ahead = 4 * core_count()
    pending: deque[Future[R]] = deque()
    try:
        for chunk in chunks:
            pending.append(executor.submit(task, chunk))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(count)` into (start, stop) chunks of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
