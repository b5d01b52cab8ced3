import random

import pytest

from localcore.search.graph import KnownGraph, bounded
from localcore.search.peeling import all_bounds
from tests.search.reading import SHAPES, Reader, generated


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("lists", [0, 30, 70, 80])
def test_all_bounds_are_those_of_the_definition(shape, lists):
    reader = Reader(generated(shape, 80, lists), page_size=9, hidden=[3])
    reader.read_at_random(lists, seed=1)
    found = {v: (low, bounded(high)) for v, (low, high) in enumerate(all_bounds(reader.known))}
    assert found == reader.by_definition()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_known_cores_keep_up_one_list_at_a_time(shape):
    reader, dice = Reader(generated(shape, 60, 1)), random.Random(1)
    for read in dice.sample(range(60), 60):
        reader.read(read)
        reader.cores.update()
        for v, (lower, _) in dice.sample(list(reader.by_definition().items()), 10):
            assert not reader.cores.proves(v, lower + 1)
            assert reader.cores.proves(v, lower)


def test_an_id_that_cannot_be_hashed_leaves_the_graph_whole():
    known = KnownGraph()
    with pytest.raises(TypeError):
        known.number_all(["a", "b", []])
    known.add(known.number("c"), known.number_all(["b", "d", "d"]), complete=True)
    assert sorted(map(sorted, known.pairs())) == [["b", "c"], ["c", "d"]]
