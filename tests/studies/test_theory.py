import math

import networkx as nx
import numpy as np
import pytest
from scipy.stats import poisson

from localcore.errors import UsageError
from localcore.studies import erdos_renyi_law, worst_case_tree
from tests.reference import k_breve, k_hat


def test_the_tree_misleads_k_hat():
    tree = worst_case_tree(3, 5)
    assert nx.is_tree(tree)
    assert len(tree) == 121
    assert [k_hat(tree, delta)[0] for delta in range(6)] == [3, 3, 3, 3, 1, 1]


def test_the_joined_tree_misleads_k_breve():
    graph = worst_case_tree(3, 5, joined=True)
    assert (len(graph), graph.size()) == (124, 120 + 3 * 81)
    assert [k_breve(graph, 0, delta) for delta in range(6)] == [0, 1, 1, 1, 1, 3]
    assert nx.core_number(graph)[0] == 3


def test_the_law_at_radius_one_has_the_known_values():
    known = [0.00248, 0.0151, 0.0492, 0.12081, 0.23678, 0.31401, 0.20892, 0.04966, 0.003]
    assert erdos_renyi_law(6, 1)[:9] == pytest.approx(known, abs=5e-6)


def test_the_law_at_radius_one_is_the_papers_sum():
    def given_degree(k, degree):
        above, below, at = poisson.sf(k - 1, 2.5), poisson.cdf(k - 2, 2.5), poisson.pmf(k - 1, 2.5)
        return sum(
            math.comb(degree, i)
            * math.comb(degree - i, j)
            * (above**i * below**j * at ** (degree - i - j))
            for i in range(k + 1)
            for j in range(degree - k + 1)
        )

    paper = [sum(poisson.pmf(d, 2.5) * given_degree(k, d) for d in range(k, 25)) for k in range(6)]
    assert erdos_renyi_law(2.5, 1)[:6] == pytest.approx(paper)


def test_the_law_matches_a_simulation_and_tends_to_that_of_the_core_number():
    graph = nx.fast_gnp_random_graph(10_000, 6 / 9_999, seed=1)
    mean_degree = 2 * graph.size() / len(graph)
    for delta, values in [
        (2, k_hat(graph, 2)),
        (4, k_hat(graph, 4)),
        (10**9, nx.core_number(graph)),
    ]:
        law = erdos_renyi_law(mean_degree, delta)
        shares = np.bincount(list(values.values()), minlength=len(law)) / len(graph)
        assert shares == pytest.approx(law, abs=0.025)


@pytest.mark.parametrize("mean_degree", [0, 0.5, 40, 3000])
def test_the_law_is_a_distribution(mean_degree):
    law = erdos_renyi_law(mean_degree, 3)
    assert law.min() >= 0
    assert law.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (worst_case_tree, (0, 3)),
        (worst_case_tree, (3, 2.5)),
        (worst_case_tree, (10, 50)),
        (erdos_renyi_law, (math.nan, 1)),
        (erdos_renyi_law, (6, -1)),
    ],
)
def test_wrong_arguments_are_refused(function, arguments):
    with pytest.raises(UsageError):
        function(*arguments)
