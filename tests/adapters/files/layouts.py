"""Real and generated graphs, written as tables in generated layouts."""

import csv
import functools
import io
import itertools
import random
from typing import NamedTuple

import networkx as nx

from tests.reference import SHARED, shared_graph

REAL = [nx.karate_club_graph, nx.les_miserables_graph, nx.florentine_families_graph]
ENGLISH = ["source target", "from to", "node1 node2", "src_id dst_id", "Person_A Person_B"]
OTHER = [
    *("Quelle Ziel", "origen destino", "de vers", "откуда куда", "起点 终点", "מקור יעד"),
    *("winner loser", "payer_id payee_id", "home away", "knoten_1 knoten_2"),
]
SYLLABLES = ["an", "bo", "ci", "da", "el", "fu", "go", "ha", "is", "jo", "ké", "lu", "mi", "no"]
# Each further column's English name and another.
EXTRAS = {
    "key": "id Nr",
    "gapped key": "edge_id clave",
    "unix time": "timestamp Zeit",
    "step": "time 时间",
    "date": "date fecha",
    "year": "year année",
    "fraction": "weight вес",
    "count": "weight Gewicht",
    "score": "score puntos",
    "sign": "sign signe",
    "constant": "type Typ",
    "label": "relation 种类",
    "roles": "role rôle",
}


class Case(NamedTuple):
    """`is_clean`: the ends come first, or an English header names them."""

    text: str
    edges: set
    columns: tuple
    is_clean: bool
    about: str


def case(seed):
    rng = random.Random(seed)
    kind, pairs = _pairs(rng)
    delimiter = rng.choice(",,,\t\t  ;|")
    spell = _spelling(rng, sorted({*itertools.chain(*pairs)}), kind, delimiter)
    pairs = [(spell[u], spell[v]) for u, v in pairs]
    language = rng.choice([None, None, "English", "other"])
    ends = rng.choice(ENGLISH if language == "English" else OTHER).split()
    columns = list(zip(ends, zip(*pairs, strict=True), strict=True))
    extras = rng.sample(list(EXTRAS), rng.choice([0, 1, 1, 1, 2, 2, 3]))
    for extra in extras:
        name = EXTRAS[extra].split()[language != "English"]
        for number, cells in enumerate(_cells(rng, extra, pairs)):
            columns.append((name + "_2" * number, cells))
    order = list(range(len(columns)))
    if rng.random() < 0.5:
        rng.shuffle(order)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([[columns[at][0] for at in order]] if language else [])
    writer.writerows(zip(*(columns[at][1] for at in order), strict=True))
    return Case(
        text.getvalue(),
        {frozenset(pair) for pair in pairs if pair[0] != pair[1]},
        (order.index(0) + 1, order.index(1) + 1),
        language == "English" or {*order[:2]} == {0, 1},
        f"seed {seed}: {kind}, {len(pairs)} rows, {extras} in the order {order}",
    )


def _pairs(rng):
    size, seed = rng.choice([12, 30, 80, 200]), rng.randrange(10**6)
    makers = {
        "real": lambda: rng.choice(REAL)(),
        "part of a real one": lambda: _part(rng),
        "random": lambda: nx.gnm_random_graph(size, size * rng.choice([1, 2, 4]), seed),
        "hubs": lambda: nx.powerlaw_cluster_graph(size, rng.randint(2, 4), 0.3, seed),
        "ring": lambda: nx.watts_strogatz_graph(size, 4, 0.2, seed),
        "tree": lambda: nx.barabasi_albert_graph(size, 1, seed),
        "arcs": lambda: nx.gnm_random_graph(size, 3 * size, seed, directed=True),
        "contacts": lambda: nx.powerlaw_cluster_graph(size // 2, 3, 0.5, seed),
        "two-sided": lambda: nx.bipartite.gnmk_random_graph(size, size // 2, 2 * size, seed),
    }
    kind = rng.choice(list(makers))
    pairs = list(nx.convert_node_labels_to_integers(makers[kind]()).edges)
    if kind == "contacts":
        return kind, rng.choices(pairs, k=4 * len(pairs))
    if kind != "two-sided" and rng.random() < 0.2:
        pairs += [(v, u) for u, v in pairs]
    return kind, rng.choice([pairs, sorted(pairs), rng.sample(pairs, len(pairs))])


def _part(rng):
    if not SHARED.is_dir():
        return rng.choice(REAL)()
    edges = _shared_edges(rng.choice(["wpg", "as"]))
    start = rng.randrange(len(edges) - 1000)
    return nx.Graph(edges[start : start + rng.choice([100, 1000])])


@functools.cache
def _shared_edges(name):
    return list(shared_graph(name).edges)


def _spelling(rng, vertices, kind, delimiter):
    def word(length):
        return "".join(rng.choices(SYLLABLES, k=length)).title()

    spaced = "_" if delimiter == " " else " "
    spell = rng.choice(
        [
            *(str, str, lambda v: str(v + 1), lambda v: str(v + 1000)),
            lambda v: str(rng.randrange(10**8)),
            lambda v: f"n{v}",
            lambda v: f"{rng.getrandbits(40):010x}",
            lambda v: word(5),
            lambda v: word(2) + spaced + word(4),
        ]
    )
    return {vertex: spell(vertex) for vertex in vertices}


def _cells(rng, extra, pairs):
    """One column or, for the roles of the two ends, two."""
    if extra == "roles":
        role = functools.cache(lambda vertex: rng.choice(["NUR", "MED", "PAT", "ADM"]))
        return [[role(pair[end]) for pair in pairs] for end in (0, 1)]
    start = rng.randrange(2)
    steps = list(itertools.accumulate(rng.choice([0, 1, 1, 3]) for _ in pairs))
    cell = {
        "key": lambda row: row + start,
        "gapped key": lambda row: row + steps[row],
        "unix time": lambda row: (
            1_600_000_000 + (steps[row] * 60 if start else rng.getrandbits(24))
        ),
        "step": lambda row: (1 + steps[row]) * (20 if start else 1),
        "date": lambda row: f"2021-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
        "year": lambda row: rng.randint(1990, 2020),
        "fraction": lambda row: round(rng.uniform(0.01, 3), 3),
        "count": lambda row: int(rng.paretovariate(1)),
        "score": lambda row: rng.randint(1, 100 if start else 5),
        "sign": lambda row: rng.choice([1, 1, -1]),
        "constant": lambda row: "Undirected" if start else 1,
        "label": lambda row: rng.choice(["likes", "knows", "cites"]),
    }[extra]
    return [[cell(row) for row in range(len(pairs))]]
