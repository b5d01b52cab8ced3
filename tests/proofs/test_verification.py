"""Certificates here are built from networkx's answers, so they owe nothing to the search."""

import copy
import json
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore import HiddenVertex, LocalcoreError, Page, SourceError, verify
from localcore.proofs import files
from localcore.proofs.checker import InvalidCertificate
from localcore.sources.protocol import SidePage, text_id
from tests.reference import ROOT, graphs


def document(vertex, lower, upper, witness, peeling, lists):
    return {
        "format": "localcore-certificate",
        "version": 1,
        "vertex": vertex,
        "lower": lower,
        "upper": upper,
        "witness": list(witness),
        "peeling": list(peeling),
        "lists": [{"vertex": v, "neighbors": list(ns), "unread": n} for v, ns, n in lists],
    }


def certify(graph, vertex):
    k = nx.core_number(graph)[vertex]
    rest, peeling = graph.copy(), []
    while vertex in rest:
        peeling.append(vertex if rest.degree[vertex] <= k else min(rest, key=rest.degree))
        rest.remove_node(peeling[-1])
    lists = [(v, graph[v], 0) for v in graph]
    return document(vertex, k, k, nx.k_core(graph, k), peeling, lists)


@pytest.fixture
def graph():
    """K4, with the path a, x, y hanging from it."""
    return nx.Graph([*nx.complete_graph("abcd").edges, "ax", "xy"])


@pytest.fixture
def proof(graph):
    return certify(graph, "a")


def list_of(proof, vertex):
    return next(entry for entry in proof["lists"] if entry["vertex"] == vertex)


class Paged:
    def __init__(self, graph, hidden=()):
        self.lists = {v: list(graph[v]) for v in graph}
        self.hidden = hidden
        self.asked = []

    async def neighbors(self, vertex):
        raise AssertionError("a source with pages is read by the page")

    async def page(self, vertex, cursor):
        self.asked.append((vertex, cursor))
        if vertex in self.hidden:
            raise HiddenVertex(vertex)
        start, whole = int(cursor or 0), self.lists[vertex]
        return Page(whole[start : start + 2], str(start + 2) if start + 2 < len(whole) else None)


def test_a_true_certificate_states_its_bounds(graph, proof):
    alone, checked = verify(proof), verify(proof, graph)
    assert alone
    assert (alone.vertex, alone.lower, alone.upper, alone.exact) == ("a", 3, 3, True)
    assert (alone.source_checked, alone.fetches) == (False, 0)
    assert checked.source_checked
    assert verify(proof | {"lower": 3.0}) == alone


@pytest.mark.parametrize(
    ("change", "flaw"),
    [
        ({"lower": 4}, "has degree 3 in the witness"),
        ({"upper": 2}, "'a' at degree 3"),
        ({"witness": ["b", "c", "d"]}, "does not hold 'a'"),
        ({"witness": ["a", "b", "c", "c"]}, "has degree 2 in the witness"),
        ({"peeling": ["a"]}, "step 1 removes 'a' at degree 4"),
        ({"peeling": ["y", "x"]}, "does not end with 'a'"),
        ({"peeling": []}, "does not end with 'a'"),
        ({"peeling": ["z", "a"]}, "'z', which may have any number"),
        ({"peeling": ["x", "x", "a"]}, "a second time"),
        ({"lower": True}, "whole number"),
        ({"lower": 2.5}, "whole number"),
        ({"upper": -1}, "whole number"),
        ({"witness": "abcd"}, "must be an array"),
        ({"vertex": None}, "not a vertex id"),
        ({"vertex": {"float": "0x1p99999"}}, "not a vertex id"),
        ({"lists": [3]}, '"vertex" is missing'),
        ({"version": 4}, "upgrade localcore"),
        ({"format": "other"}, "not a certificate"),
    ],
)
def test_a_flaw_is_named(proof, change, flaw):
    with pytest.raises(LocalcoreError, match=flaw):
        verify(proof | change)


@pytest.mark.parametrize(
    ("change", "flaw"),
    [
        ({"unread": None}, "any number"),
        ({"unread": 1}, "at degree 4"),
        ({"unread": -1}, "whole number"),
        ({"neighbors": ["b", "c", "d"]}, "'x' lists 'a'"),
        ({"neighbors": ["a", "b", "c", "d", "x"]}, "its own neighbour"),
        ({"neighbors": ["b", "b", "c", "d", "x"]}, "a neighbour twice"),
        ({"vertex": "b"}, "two lists"),
    ],
)
def test_a_flawed_list_is_named(proof, change, flaw):
    list_of(proof, "a").update(change)
    with pytest.raises(InvalidCertificate, match=flaw):
        verify(proof)


@pytest.mark.parametrize(
    ("forged", "flaw"),
    [
        (document("a", 0, 1, "a", "a", [("a", "b", 0)]), "more neighbours"),
        (document("a", 0, 3, "a", "a", [("a", "b", 2)]), "more neighbours"),
        (document("y", 0, 2, "y", "y", [("y", "xa", 0)]), "list of 'y' lacks 'a'"),
        (document("y", 2, None, "axy", "", [("y", "xa", None), ("x", "a", None)]), "no edge"),
        (document("z", 0, 0, "z", "z", [("z", "", 0)]), "no vertex 'z'"),
    ],
)
def test_an_altered_list_passes_alone_but_not_against_the_source(graph, forged, flaw):
    assert verify(forged)
    with pytest.raises(InvalidCertificate, match=flaw):
        verify(forged, graph)


def test_two_spellings_of_an_id_are_one_vertex():
    class Text(Paged):
        canonical = staticmethod(text_id)

    square = document("1", 2, None, ["1", 1, "2", 2], "", [(v, ["2", 2], None) for v in ("1", 1)])
    assert verify(square)
    with pytest.raises(InvalidCertificate, match="twice"):
        verify(square, Text(nx.Graph([("1", "2")])))


def test_ids_of_other_kinds_are_restored():
    triangle = nx.cycle_graph([(0, 1), b"\xff", 0.5])
    ids = [[0, 1], {"bytes": "ff"}, {"float": "0x1p-1"}]
    lists = [(v, [u for u in ids if u != v], 0) for v in ids]
    assert verify(document(ids[0], 2, 2, ids, ids[:1], lists), triangle).vertex == (0, 1)


def test_a_hub_is_not_read_to_its_end():
    graph = nx.star_graph(10_000)
    graph.add_edges_from([(0, "a"), (0, "b"), ("a", "b")])
    source = Paged(graph)
    lists = [("a", [0, "b"], 0), (0, ["a", "b"], None)]
    assert verify(document("a", 2, 2, ["a", "b", 0], "a", lists), source).fetches == 3
    assert len(source.asked) == 3
    with pytest.raises(InvalidCertificate, match="more neighbours"):
        verify(document(0, 0, 1, [0], [0], [(0, [1], 0)]), source)
    assert len(source.asked) == 4


def test_a_private_list_is_needed_only_where_the_proof_rests_on_it():
    source = Paged(nx.complete_graph("abcd"), hidden="cd")
    lists = [("a", "bcd", 0), ("b", "acd", 0), ("c", "ab", None)]
    assert verify(document("a", 2, 3, "abcd", "a", lists), source)
    assert len(source.asked) == len(set(source.asked))
    with pytest.raises(SourceError, match="'d' is private"):
        verify(document("a", 3, 3, "abcd", "a", [*lists, ("d", "c", None)]), source)


def test_a_truncated_list_confirms_no_upper_bound():
    class Truncated(Paged):
        async def page(self, vertex, cursor):
            return Page(["b"], None, truncated=True)

    with pytest.raises(SourceError, match="cut short"):
        verify(document("a", 0, 1, "a", "a", [("a", "b", 0)]), Truncated(nx.Graph()))


def test_one_side_of_a_mutual_list_confirms_a_limit():
    class Celebrity(Paged):
        async def page(self, vertex, cursor):
            if cursor is None:
                return SidePage(["b", "c"], "0", side="out", ends_side=True, direction="mutual")
            return SidePage(
                [f"fan{cursor}"], None, True, side="in", ends_side=True, direction="mutual"
            )

    source = Celebrity(nx.Graph())
    assert verify(document("a", 0, 2, "a", "a", [("a", "", 2)]), source).fetches == 1
    with pytest.raises(SourceError, match="cut short"):
        verify(document("a", 0, 1, "a", "a", [("a", "", 1)]), source)


def test_a_batch_endpoint_is_used(graph, proof):
    class Batched(Paged):
        batch_size = 4

        async def neighbors_many(self, vertices):
            return {vertex: self.lists[vertex] for vertex in vertices}

    assert verify(proof, Batched(graph)).fetches == 2


def mutate(proof, rng, size):
    vertex = rng.randrange(size)
    entry = rng.choice(proof["lists"])
    match rng.randrange(9):
        case 0:
            proof["lower"] += 1
        case 1:
            proof["upper"] = max(proof["upper"] - 1, 0)
        case 2:
            proof["vertex"] = vertex
            proof["peeling"].append(vertex)
        case 3:
            proof["witness"] = list(set(proof["witness"]) ^ {vertex})
        case 4:
            proof["peeling"].insert(rng.randrange(len(proof["peeling"])), vertex)
        case 5:
            entry["unread"] = rng.choice([None, 0, 1, 2])
        case 6:
            proof["lists"] = [other for other in proof["lists"] if other is not entry] or [entry]
        case 7:
            entry["neighbors"] = list(set(entry["neighbors"]) ^ {vertex})
        case 8:
            proof["lower"], proof["upper"] = 0, max(proof["upper"] - 1, 0)


@settings(max_examples=40)
@given(graphs(8), st.integers(0, 10**6))
def test_no_accepted_mutation_states_a_false_bound(graph, seed):
    rng, cores = random.Random(seed), nx.core_number(graph)
    true, source = certify(graph, 0), Paged(graph)
    assert verify(true, source).lower == cores[0]
    # A proof that is sound for a slightly different graph is the hardest kind to catch.
    other = graph.copy()
    for _ in range(2 if len(graph) > 1 else 0):
        edge = rng.sample(range(len(graph)), 2)
        other.remove_edge(*edge) if other.has_edge(*edge) else other.add_edge(*edge)
    proofs = [true, certify(other, 0)]
    for _ in range(25):
        forged = copy.deepcopy(rng.choice(proofs))
        for _ in range(rng.randrange(4)):
            mutate(forged, rng, len(graph))
        try:
            stated = verify(forged, source)
        except InvalidCertificate:
            continue
        assert stated.lower <= cores[stated.vertex] <= stated.upper


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it(tmp_path, proof, encoding):
    path = tmp_path / "proof.json"
    path.write_text(json.dumps(proof, indent=2), encoding=encoding, newline="\r\n")
    assert verify(path) == verify(str(path)) == verify(proof)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b'{\n"format": ', "broken JSON at line 2"),
        (b"\x1f\x8b\x08\xff", "not UTF-8"),
        (b"[" * 200_000, "nested too deeply"),
        (b"9" * 5000, "endless number"),
        (b"[1]", "not a certificate"),
        (b'{"lower": 1, "lower": 9}', "same key twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_file_is_refused(tmp_path, content, cause):
    (tmp_path / "proof.json").write_bytes(content)
    with pytest.raises(LocalcoreError, match=cause):
        verify(tmp_path / "proof.json")


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    path = tmp_path / "proof.json"
    with pytest.raises(LocalcoreError, match="cannot read"):
        verify(path)
    with path.open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(LocalcoreError, match="limit of 256 MiB"):
        verify(path)


def test_a_written_certificate_reads_back(tmp_path, proof):
    for written in (proof, proof | {"lists": []}):
        files.write_certificate(written, tmp_path / "proof.json")
        assert json.loads((tmp_path / "proof.json").read_text()) == written


def test_the_stored_sample_still_verifies():
    graph = nx.les_miserables_graph()
    stated = verify(ROOT / "tests/stored/certificate-v1.json", graph)
    assert stated.lower == stated.upper == nx.core_number(graph)["Myriel"]
