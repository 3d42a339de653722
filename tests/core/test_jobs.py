import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from unittest.mock import MagicMock

import pytest

from veduta.core.errors import VedutaError
from veduta.core.jobs import cluster_pool, core_count, run_all, run_shared, spans, threads


def test_results_keep_their_order_when_tasks_do_not():
    second_done = threading.Event()

    def task(number):
        assert second_done.wait(300) if number == 0 else not second_done.set()
        return number

    with ThreadPoolExecutor(2) as executor:
        assert list(run_all(task, range(20), executor)) == list(range(20))


def test_only_a_few_tasks_run_ahead():
    chunks = count()
    assert next(run_all(str, chunks)) == "0"
    assert next(chunks) <= 4 * core_count() + 1


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(run_all(lambda number: 1 / number, [2, 1, 0, 3]))


def test_spans_cover_the_range():
    assert spans(7, 3) == [(0, 3), (3, 6), (6, 7)]
    assert spans(0, 3) == []


@pytest.mark.parametrize(("status", "raised"), [("closed", VedutaError), ("running", RuntimeError)])
def test_a_lost_scheduler_is_told_from_a_failed_task(monkeypatch, status, raised):
    client = MagicMock(status=status)
    client.get_executor().submit.side_effect = RuntimeError
    monkeypatch.setitem(sys.modules, "dask", MagicMock())
    monkeypatch.setitem(sys.modules, "distributed", MagicMock(Client=lambda *_, **__: client, KilledWorker=KeyError))
    with pytest.raises(raised), cluster_pool("mock", threads()) as pool:
        pool.submit(str)


def test_idle_threads_share_a_task_s_chunks(monkeypatch):
    monkeypatch.setattr("veduta.core.jobs.core_count", lambda: 2)
    both = threading.Barrier(2, timeout=300)
    with ThreadPoolExecutor(1) as helpers:
        assert run_shared(lambda chunk: (both.wait(), chunk * 2)[1], range(6), helpers) == [0, 2, 4, 6, 8, 10]


def test_a_task_shares_chunks_without_waiting_for_busy_threads():
    with ThreadPoolExecutor(1) as only:
        assert only.submit(run_shared, str, range(3), only).result(300) == ["0", "1", "2"]


def test_a_helper_s_failure_reaches_the_task(monkeypatch):
    monkeypatch.setattr("veduta.core.jobs.core_count", lambda: 2)
    both, own = threading.Barrier(2, timeout=300), threading.current_thread()
    with ThreadPoolExecutor(1) as helpers, pytest.raises(ZeroDivisionError):
        run_shared(lambda _: (both.wait(), 1 / (threading.current_thread() is own)), range(2), helpers)


def test_an_offer_that_nobody_took_keeps_nothing_alive(monkeypatch):
    monkeypatch.setattr("veduta.core.jobs.core_count", lambda: 2)
    busy = MagicMock()
    results = list(map(weakref.ref, run_shared(set, ["a", "b"], busy)))
    assert busy.submit.called and [each() for each in results] == [None, None]
