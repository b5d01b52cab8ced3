import networkx as nx
import numpy as np
import pytest

from localcore.experiments import bits, draws


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 7, 8, 13, 40])
def test_at_least_counts_like_a_matrix_product(k):
    graph = nx.barabasi_albert_graph(300, 4, seed=k)
    graph.add_node(300)
    matrix = nx.to_scipy_sparse_array(graph)
    flags = np.random.default_rng(k).random((301, 130)) < 0.6
    found = bits.at_least(matrix.indptr, matrix.indices, np.arange(301), bits.pack(flags), k)
    assert (bits.unpack(found, 130) == (matrix @ flags.astype(int) >= k)).all()


@pytest.mark.parametrize("p", [0.5, 0.3, 0.01])
def test_trials_are_independent_with_the_chance_asked(p):
    words = draws.trial_words(draws.keys_of(range(200)), 1, p, range(100))
    flags = bits.unpack(words, 6400).astype(float)
    assert flags.mean() == pytest.approx(p, abs=4 * (p * (1 - p) / flags.size) ** 0.5)
    between_clusters = np.corrcoef(flags)[np.triu_indices(200, 1)]
    assert between_clusters.std() == pytest.approx(6400**-0.5, rel=0.1)
    for lag in (1, 64):
        assert abs(np.corrcoef(flags[:, lag:].ravel(), flags[:, :-lag].ravel())[0, 1]) < 0.004


def test_a_draw_depends_on_the_name_alone():
    among_many = draws.trial_words(draws.keys_of(range(10)), 3, 0.3, range(5))
    alone = draws.trial_words(draws.keys_of(["7"]), 3, 0.3, range(2, 4))
    assert (alone[0] == among_many[7, 2:4]).all()
