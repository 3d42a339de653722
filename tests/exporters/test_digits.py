import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from veduta.exporters.digits import lines


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=5), st.integers(0, 60))
def test_python_reads_numbers_back_to_the_decimals_asked(numbers, decimals):
    found = [float(word) for word in bytes(lines(b"%\n", np.array(numbers)[:, None], decimals)).split()]
    assert found == pytest.approx(numbers, abs=max(10.0**-decimals, 1e-15 * max(map(abs, numbers))))


def test_numbers_are_as_short_as_they_can_be():
    assert bytes(lines(b"v % % % %\n", np.array([[1.5, -0.025, -1e-9, 200]]), 4)) == b"v 1.5 -0.025 0 200\n"
    assert bytes(lines(b"%/% ", np.array([[10, 2**40], [0, 7]]))) == b"10/1099511627776 0/7 "
