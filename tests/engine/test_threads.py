import itertools
import threading

import pytest

from localcore.engine.threads import parallel_map


def test_results_keep_their_order_though_the_second_is_ready_first():
    second_is_done = threading.Event()

    def square(number):
        assert number or second_is_done.wait(30)
        second_is_done.set()
        return number**2

    assert list(parallel_map(square, range(5))) == [0, 1, 4, 9, 16]


def test_only_a_few_items_are_read_ahead():
    items = itertools.count()
    assert list(itertools.islice(parallel_map(str, items), 10)) == list("0123456789")
    assert next(items) <= 13


def test_an_error_comes_in_its_place():
    results = parallel_map(int, ["1", "x", "3"])
    assert next(results) == 1
    with pytest.raises(ValueError, match="'x'"):
        next(results)
