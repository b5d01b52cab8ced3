import itertools
import random

import networkx as nx
import pytest

from localcore_adapters.rows import names, weighing


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_the_ends_win_wherever_they_stand(order):
    rng = random.Random(0)
    edges = enumerate(nx.les_miserables_graph().edges)
    rows = [[u, v, str(key), str(rng.randint(1, 5))] for key, (u, v) in edges]
    best, second, *_ = weighing.rank([], [[row[at] for at in order] for row in rows], None)
    assert {order[at] for at in best.columns} == {0, 1}
    assert not weighing.is_rival(second.evidence, best.evidence)
    assert weighing.reasons(best.evidence).startswith(f"{best.score:.1f} points (the columns share")


def test_custom_stands_unless_another_pair_is_convincing():
    rows = [[str(key), f"user{key % 9}", f"item{key % 13}"] for key in range(100)]
    best, second, _ = weighing.rank([], rows, (0, 1))
    assert (best.columns, second.columns) == ((0, 1), (1, 2))
    assert weighing.is_rival(second.evidence, best.evidence)


def test_names_give_the_arcs_their_order():
    assert weighing.rank(["target", "weight", "source"], [], None)[0].columns == (2, 0)


@pytest.mark.parametrize(
    ("pair", "said"),
    [
        ("userId movieId", True),
        ("author paper", True),
        (":START_ID(Person) :END_ID(Film)", True),
        (":START_ID(Person) :END_ID(Person)", False),
        ("source_id target_id", False),
        ("home_team_id away_team_id", False),
        ("Quelle Ziel", None),
    ],
)
def test_names_of_two_kinds(pair, said):
    assert names.say_two_kinds(*pair.split()) is said


@pytest.mark.parametrize(
    ("header", "pairs"),
    [
        ("id name manager_id", [(0, 2)]),
        ("id name parent_id", [(0, 2)]),
        ("id user_id since friend_id", [(1, 3)]),
        ("EmployeeID Name DepartmentID ManagerID", [(0, 3)]),
        ("id parent_id child_id", [(1, 2)]),
        ("id customer_id partner_id", []),
    ],
)
def test_a_key_and_a_column_that_points_to_another_row(header, pairs):
    assert names.named_pairs(header.split()) == pairs
