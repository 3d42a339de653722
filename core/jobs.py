"""The one way to do long work: tasks over chunks, given to an executor, with results in order."""

import os
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

from veduta.core.errors import VedutaError, import_extra

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 30.0


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def threads() -> Executor:
    """The process's worker threads, one a core. A task on them must not wait for another."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="veduta")


class Pool(Executor):
    """Workers, with the number of tasks that may run ahead, and the threads for tasks that cannot leave the process."""

    def __init__(self, workers: Executor, ahead: int, local: Executor | None = None) -> None:
        self._workers, self.ahead, self.local = workers, ahead, local or self

    def submit(self, task: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        return self._workers.submit(partial(task, *args, **kwargs))  # bound, or Dask would search them for its own keys


def local_side(executor: Executor | None) -> Executor | None:
    return executor.local if isinstance(executor, Pool) else executor


@contextmanager
def thread_pool(count: int) -> Iterator[Pool]:
    """Threads of its own, with few tasks waiting: for work whose memory is counted."""
    workers = ThreadPoolExecutor(count, thread_name_prefix="veduta")
    try:
        yield Pool(workers, 2 * count)
    finally:
        workers.shutdown(wait=False, cancel_futures=True)


@contextmanager
def cluster_pool(address: str, local: Executor, most_ahead: int | None = None) -> Iterator[Pool]:
    """The workers of a Dask scheduler. Tasks carry their input and return their result, so no storage is shared."""
    distributed = import_extra("distributed", "cluster", "building on a cluster")
    settings = import_extra("dask", "cluster", "building on a cluster").config
    with settings.set({"distributed.admin.large-graph-warning-threshold": "1GiB"}):
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise VedutaError(f"no Dask scheduler answers at {address} ({error})") from error
        with client:
            try:
                client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            except TimeoutError as error:
                raise VedutaError(
                    f"the Dask scheduler at {address} has no workers; run: dask worker {address}"
                ) from error
            check_workers(client)
            ahead = 3 * sum(client.nthreads().values())
            try:
                yield Pool(_CheckedWorkers(client.get_executor(pure=False)), min(ahead, most_ahead or ahead), local)
            except (distributed.KilledWorker, CancelledError) as error:
                raise VedutaError(
                    f"the cluster at {address} gave up a task ({error!r}); run the build again"
                ) from error
            except Exception as error:  # a client that has closed itself raises no one kind in all versions
                if client.status != "closed":
                    raise
                raise VedutaError(f"lost the Dask scheduler at {address}; run the build again") from error


def check_workers(client: Any) -> None:
    """Refuse a Dask cluster with a worker that would build other bytes. Dask compares only its own packages."""
    from veduta.core import fingerprint

    def ask(name: str) -> dict[str, Any]:
        """`resolve_name` is in every Python, so a worker without Veduta answers too, with an error."""
        return client.run(pkgutil.resolve_name, f"{fingerprint.__name__}:{name}", on_error="return")

    for worker, theirs in ask("SOFTWARE").items():
        known = theirs if isinstance(theirs, dict) else {"Veduta": "of an older release or none"}
        if cause := fingerprint.difference(known, fingerprint.SOFTWARE):
            raise VedutaError(f"the Dask worker at {worker} {cause}")
    if len(platforms := {str(each): worker for worker, each in ask("PLATFORM").items()}) > 1:
        found = ", and ".join(f"{worker} runs {each}" for each, worker in platforms.items())
        raise VedutaError(f"the Dask workers must be of one kind, but {found}")


class _CheckedWorkers(Executor):
    """Sends our fingerprint with each task, for a worker that joins the cluster after `check_workers`."""

    def __init__(self, workers: Executor) -> None:
        self._workers = workers

    def submit(self, task: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        from veduta.core.fingerprint import SOFTWARE, run_if_same

        return self._workers.submit(partial(run_if_same, SOFTWARE, partial(task, *args, **kwargs)))


def run_all(task: Callable[[T], R], chunks: Iterable[T], executor: Executor | None = None) -> Iterator[R]:
    """Yield `task(chunk)` for each chunk, in order, so that the outcome does not depend on the executor.

    Only a few tasks run ahead of the consumer, which bounds the memory of waiting results. If a task fails or the
    consumer stops, those not yet started are cancelled.
    """
    executor = executor or threads()
    ahead = executor.ahead if isinstance(executor, Pool) else 4 * core_count()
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


def own_threads(executor: Executor | None) -> Executor | None:
    """The executor, if its tasks run in this process."""
    executor = executor or threads()
    return executor if isinstance(executor, Pool | ThreadPoolExecutor) and local_side(executor) is executor else None


def run_shared(task: Callable[[T], R], chunks: Sequence[T], helpers: Executor | None) -> list[R]:
    """`task(chunk)` for each, on this thread and on the `helpers` that are idle. A task of theirs may call it."""
    results: dict[int, R] = {}
    waiting = deque(enumerate(partial(task, chunk) for chunk in chunks))

    def work() -> None:
        while True:
            try:
                number, call = waiting.popleft()
            except IndexError:
                return
            results[number] = call()

    offers = [helpers.submit(work) for _ in range(min(core_count(), len(chunks)) - 1)] if helpers else []
    try:
        work()
    finally:
        waiting.clear()
    for offer in offers:
        if not offer.cancel():
            offer.result()
    return [results.pop(number) for number in range(len(chunks))]  # an offer may lie long in a queue, and holds both


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(count)` into (start, stop) chunks of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]
