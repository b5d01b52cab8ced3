"""Likely core numbers on a `PartialGraph`, and along a walk."""

import dataclasses
import random
import statistics

import networkx as nx
import pytest

from localcore import PartialGraph, UsageError, approximate
from localcore.likely.guesses import guesses_along
from localcore.search.graph import KnownGraph
from tests.fakes import Remote
from tests.likely.generated import cores, coverage, mean_error, social, well_connected


@pytest.mark.parametrize("count", [1, 4])
def test_following_wanted_gives_the_rows_of_approximate(count):
    known, asked = PartialGraph(), well_connected(count)
    while wanted := known.wanted(*asked, approximate=True):
        known.add(wanted[0], social()[wanted[0]])
    expected = approximate(source := Remote(social()), asked)
    assert list(map(known.approximate, asked)) == [
        dataclasses.replace(r, fetches=0) for r in expected
    ]
    assert len(known) == len(source.asked)


def test_a_breadth_first_crawl_gives_an_answer_too():
    found = []
    for vertex in well_connected(8):
        known = PartialGraph()
        for v in list(nx.bfs_tree(social(), vertex, depth_limit=2))[:120]:
            known.add(v, social()[v])
        found.append(known.approximate(vertex))
    assert mean_error(found) < 0.1
    assert coverage(found) >= 0.85


def test_finished_lists_are_in_it_and_the_rest_is_its_frontier():
    known = PartialGraph()
    known.add("a", ["b", "c", "d"])
    known.add("b", ["a", "c"], complete=False)
    known.hide("d")
    assert known.approximate("unseen").likely is None
    assert known.approximate("d").status == "hidden"
    assert (len(known), [v in known for v in "abcdx"]) == (2, [True, False, False, True, False])
    assert sorted(known.frontier()) == ["b", "c"]
    known.invalidate("a")
    assert "a" not in known
    assert len(known) == 1


def test_at_least_is_not_approximate():
    with pytest.raises(UsageError, match="at_least"):
        PartialGraph().wanted("a", at_least=2, approximate=True)


def test_a_walks_own_lists_give_its_core_numbers():
    graph, dice, vertex, path = KnownGraph(), random.Random(0), 0, []
    for _ in range(400):
        path.append(graph.number(vertex))
        graph.add(path[-1], graph.number_all(social()[vertex]), complete=True)
        vertex = dice.choice(list(social()[vertex]))
    found = {graph.ids[v]: guess for v, guess in guesses_along(graph, path).items()}
    assert len(found) == len(set(path))
    assert statistics.fmean(abs(guess.likely / cores()[v] - 1) for v, guess in found.items()) < 0.06
    assert statistics.fmean(g.low <= cores()[v] <= g.high for v, g in found.items()) > 0.85
