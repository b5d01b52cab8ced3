import random
import tempfile
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localcore.engine.threads import parallel_map
from localcore_adapters.index import ids, index, numbering, runs
from localcore_adapters.index.build import write_index
from localcore_adapters.index.chunks import Chunk
from tests.adapters.files.helpers import edge_set, graph_of, load, write

any_id = st.one_of(st.text(), st.text("0123456789", max_size=21), st.text("019:/ "))


def build(folder, pairs, direction="either", step=7):
    def read():
        for start in range(0, len(pairs), step):
            texts = [end for pair in pairs[start : start + step] for end in pair]
            yield Chunk("arcs", ids.Ids.from_texts(texts))

    with tempfile.TemporaryFile(dir=folder) as file:
        write_index(file, read, folder, direction, "", {})
        file.flush()
        return index.Index(file, index.read_description(file)).arrays


@given(st.lists(any_id), st.integers(0, 3))
def test_ids_survive_and_have_one_key_alone_or_in_bulk(texts, seed):
    bulk = ids.Ids.from_texts(texts)
    assert bulk.texts() == texts
    assert bulk.keys(seed).tolist() == [ids.key_of(text, seed) for text in texts]


@pytest.mark.parametrize("direction", ["either", "mutual"])
@pytest.mark.parametrize("seed", range(8))
def test_many_runs_give_the_graph_that_networkx_does(tmp_path, monkeypatch, seed, direction):
    rng = random.Random(seed)
    monkeypatch.setattr(runs, "BATCH", rng.choice([32, 128, 4096]))
    spellings = rng.sample(
        ["{}", "0{}", "{}" + "9" * 16, "é{}", "x" * 70 + "{}"], rng.randint(1, 3)
    )
    if seed < 3:  # Small numbers alone, or among a few ids that are not.
        spellings = ["{}", "{}0", "{}1", "{}2", "{}3", *spellings[: seed % 2]]
    names = [spelling.format(n) for spelling in spellings for n in range(rng.choice([3, 15, 40]))]
    pairs = [(rng.choice(names[: rng.choice([1, 999])]), rng.choice(names)) for _ in range(250)]
    if seed % 2:
        pairs.sort()
    expected = nx.DiGraph(pairs).to_undirected(reciprocal=direction == "mutual")
    expected.remove_edges_from(list(nx.selfloop_edges(expected)))

    graph = graph_of(build(tmp_path, pairs, direction))
    assert (set(graph), edge_set(graph)) == (set(expected), edge_set(expected))

    monkeypatch.setattr(runs, "BATCH", 100)
    path = write(tmp_path, " / ".join(map(",".join, pairs)))
    from_file = load(path, header=False, null="", bipartite=False, direction=direction)
    assert list(from_file) == list(graph), "the numbering depends on the ids alone"
    proper = [frozenset(pair) for pair in pairs if pair[0] != pair[1]]
    counts = {
        "edges": expected.number_of_edges(),
        "loops": len(pairs) - len(proper),
        "repeats": len(proper) - len(set(proper)),
        "one_way": len(set(proper)) - expected.number_of_edges(),
        "isolated": nx.number_of_isolates(expected),
    }
    assert {key: from_file.graph[key] for key in counts} == counts


def test_no_edges(tmp_path):
    arrays = build(tmp_path, [])
    assert (arrays.offsets.tolist(), arrays.ids.positions(["a"] * 50).max()) == ([0], -1)


@pytest.mark.parametrize("batch", [2, 1000], ids=["across runs", "within a run"])
def test_names_with_one_hash_stay_apart(tmp_path, monkeypatch, batch):
    hashes = ids.Names.hashes
    monkeypatch.setattr(runs, "BATCH", batch)
    monkeypatch.setattr(
        ids.Names,
        "hashes",
        lambda names, seed: hashes(names, seed) if seed else np.full(len(names.sizes), 1 << 63),
    )
    graph = graph_of(build(tmp_path, [("a", "1"), ("b", "2")], step=1))
    assert edge_set(graph) == {frozenset("a1"), frozenset("b2")}


def test_an_unknown_name_with_a_known_hash_is_unknown(tmp_path, monkeypatch):
    arrays = build(tmp_path, [("a", "1")])
    key = ids.key_of("a", 0)
    monkeypatch.setattr(index, "key_of", lambda text, seed: key)
    monkeypatch.setattr(ids.Names, "hashes", lambda names, seed: np.full(len(names.sizes), key))
    assert arrays.ids.positions(["a", "b"] * 20).tolist() == [1, -1] * 20


@pytest.mark.parametrize("shape", ["hub", "sorted", "long names"])
def test_memory_is_bounded_by_the_batch(tmp_path, monkeypatch, shape):
    monkeypatch.setattr(runs, "BATCH", 1 << 13)
    monkeypatch.setattr(numbering, "TABLE_BATCHES", 2)

    def chunks():
        for start in range(1, 200_000, 4000):
            ends = np.arange(start, start + 4000, dtype=np.uint64)
            if shape == "long names":
                yield Chunk("arcs", ids.Ids.from_texts([f"{n:01000}" for n in ends[:40]]))
            else:
                others = ends * (shape == "sorted") + 1
                yield Chunk("arcs", ids.Ids(np.column_stack([others, ends]).ravel()))

    list(parallel_map(str, "ab"))  # What it imports is not counted.
    tracemalloc.start()
    try:
        with (tmp_path / "index").open("w+b") as file:
            write_index(file, chunks, tmp_path, "either", "", {})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2_000_000 < (tmp_path / "index").stat().st_size
