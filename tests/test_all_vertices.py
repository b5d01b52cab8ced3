"""The blocking calls, given no vertices."""

import networkx as nx
import pytest

import localcore
from localcore.errors import UsageError

GRAPH = nx.les_miserables_graph()


@pytest.mark.parametrize("limits", [{}, {"max_seconds": 600}, {"total_fetches": 10**6}])
def test_every_vertex_gets_its_row(limits):
    cores = localcore.core_numbers(GRAPH, **limits)
    assert {row.vertex: row.lower for row in cores if row.exact} == nx.core_number(GRAPH)
    every, named = (
        [(row.vertex, row.degree, row.k_hat, row.k_breve) for row in rows]
        for rows in (localcore.estimate(GRAPH, v, 1, True, **limits) for v in (None, list(GRAPH)))
    )
    assert every == named


def test_a_limit_holds_and_an_empty_list_is_not_everything():
    assert sum(row.fetches for row in localcore.core_numbers(GRAPH, total_fetches=5)) <= 5
    assert localcore.core_numbers(GRAPH, []) == []


def test_what_cannot_be_asked():
    with pytest.raises(UsageError, match="cannot list all its vertices"):
        localcore.core_numbers(GRAPH.neighbors)
    with pytest.raises(UsageError, match="delta"):
        localcore.estimate(GRAPH, delta=-1)
