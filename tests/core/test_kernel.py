"""Our compiler gives what numba's own gives, compiles each kernel once, and says how far it is."""

import itertools
import os
import subprocess
import sys
import textwrap
from concurrent.futures import CancelledError

import numba
import numpy as np
import pytest
from numba.core.runtime import rtsys

from veduta.core.jit.dispatch import compile_cost
from veduta.core.jit.meter import Meter
from veduta.core.kernel import inline, inner, kernel
from veduta.core.progress import listening


@pytest.fixture(autouse=True)
def nothing_compiled(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "kernels"))


def same(a, b):
    """In value, type and sign of zero."""
    return repr(a) == repr(b)


def test_a_host_can_compile_a_function_of_no_module():
    def twice(x):
        return 2 * x

    twice.__module__ = None
    assert numba.njit(twice)(3) == 6


def extremes(a, b):
    return min(a, b), max(a, b), min(b, 1, a), max(0.5, b, a), max((a, b))


def test_min_and_max_are_numbas_for_mixed_types_nans_and_zeros():
    ours, theirs = kernel(extremes), numba.njit(extremes)
    floats = itertools.product([np.nan, -0.0, 0.0, 2.0, -np.inf], repeat=2)
    for pair in [*floats, (np.int32(-3), np.uint8(200)), (np.uint64(2**63), -1), (np.float32(0.1), np.int8(1))]:
        assert same(ours(*pair), theirs(*pair))


def shuffle(table, flags, i, j):
    table[i, j] = table[-1, -2] / 3 + table[np.uint8(1), 0] * table[j][i] ** 2
    table[0, np.int8(-1)] = 300.7
    flags[j] = table[1, 1] % 2
    return table[i, j] // 2, flags[-1], i >> 1


@pytest.mark.parametrize("table", [np.arange(12, dtype=np.int16).reshape(3, 4), np.arange(12.0).reshape(4, 3).T])
def test_elements_are_read_and_written_as_numba_does(table):
    ours, theirs = kernel(shuffle), numba.njit(shuffle)
    mine, its = [(table.copy("K"), np.zeros(3, bool)) for _ in range(2)]
    for i, j in itertools.product(range(-3, 3), repeat=2):
        assert same(ours(*mine, i, j), theirs(*its, i, j)) and same(mine, its)


def allocations(like, count):
    return np.zeros(count), np.zeros((2, count), like.dtype), np.empty(like.shape, np.int8), np.zeros(1, float)


def test_allocations_are_numpys_and_are_freed():
    from numba.core.runtime import _nrt_python

    like, compiled = np.ones((3, 1), np.uint16), kernel(allocations)
    for ours, theirs in zip(compiled(like, 5), allocations(like, 5), strict=True):
        assert (ours.dtype, ours.shape, ours.strides) == (theirs.dtype, theirs.shape, theirs.strides)
    with pytest.raises(ValueError, match="negative dimensions"):
        compiled(like, -1)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        for _ in range(3):
            first, second, *_ = arrays = compiled(like, 50)
            assert not first.any() and not second.any()
            first[:] = second[:] = 7  # the next round is likely to get this memory
            del first, second, arrays, _
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free >= 12


def chain():
    """A kernel that reaches two other functions, none of them compiled."""
    scope = {"__name__": __name__}
    source = """
        def scaled(x, factor): return x * factor
        def checked(x):
            if x < 0: raise ValueError("negative")
            return scaled(x, 2) + scaled(x, 3)
        def outer(x): return checked(x) + scaled(x, 5)
    """
    exec(compile(textwrap.dedent(source), __file__, "exec"), scope)
    scope |= {"scaled": inline(scope["scaled"]), "checked": inner(scope["checked"])}
    return kernel(scope["outer"]), scope["checked"], scope["scaled"]


def test_an_inner_function_is_compiled_once_for_all_constants_and_can_raise():
    outer, checked, scaled = chain()
    assert outer(1) == 10 and len(scaled.signatures) == 1
    with pytest.raises(ValueError, match="negative"):
        outer(-1)
    with pytest.raises(TypeError, match="only a kernel can call it"):
        checked(1)


def test_compiling_fills_a_bar_and_loading_shows_none():
    (outer, _, _), heard = chain(), []
    assert compile_cost(outer) == 6
    with listening(lambda task: heard.append((task.done / task.total, task.finished))):
        outer(1)
        assert [share for share, _ in heard] == pytest.approx([0, 1 / 6, 2 / 6, 1, 1]) and heard[-1][1]
        assert chain()[0](1) == 10 and len(heard) == 5


def test_the_bar_never_goes_back_and_is_full_only_at_the_end():
    meter, shares = Meter(), []

    def hear(task):
        shares.append(task.done)
        raise CancelledError

    with listening(hear):
        meter.expect("worker", 10)
        meter.advance("worker", 5)
        meter.expect("main", 100)
        meter.advance("worker", 50)
        meter.finish("main")
        assert shares[1] == 0.5 and shares[-1] < 1
        meter.finish("worker")
    assert shares == sorted(shares) and shares[-1] == 1


def test_processes_that_need_one_kernel_compile_it_once(tmp_path):
    script = """
        import sys
        from veduta.core.kernel import kernel

        @kernel
        def twice(x):
            return 2 * x

        print(flush=True), sys.stdin.read()
        print(twice(21), len(twice.stats.cache_misses))
    """
    (tmp_path / "twice.py").write_text(textwrap.dedent(script))
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "stdin": -1, "stdout": -1, "text": True}
    with (
        subprocess.Popen([sys.executable, tmp_path / "twice.py"], **options) as one,
        subprocess.Popen([sys.executable, tmp_path / "twice.py"], **options) as other,
    ):
        one.stdout.readline(), other.stdout.readline()
        one.stdin.close(), other.stdin.close()
        assert sorted([one.stdout.read(), other.stdout.read()]) == ["42 0\n", "42 1\n"]
