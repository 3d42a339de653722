import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from veduta.core.jobs import core_count, run_all, spans


def test_results_keep_their_order_when_tasks_do_not():
    second_done = threading.Event()

    def task(number):
        assert second_done.wait(30) if number == 0 else not second_done.set()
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
