import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from localcore.kernels.sorting import distinct_rows, distinct_with_places


@given(st.lists(st.integers(0, 40) | st.integers(0, 2**64 - 1), min_size=1))
def test_each_key_has_its_place_among_the_distinct_ones(values):
    keys, places = distinct_with_places(np.array(values, np.uint64))
    assert keys.tolist() == sorted(set(values))
    assert keys[places].tolist() == values


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2**32 - 1])] * 4), min_size=1))
def test_equal_rows_and_no_others_share_a_kind(rows):
    examples, kinds = distinct_rows(list(np.array(rows).T))
    assert len(examples) == len(set(rows))
    assert [rows[examples[kind]] for kind in kinds] == rows
