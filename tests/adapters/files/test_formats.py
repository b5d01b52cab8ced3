import bz2
import csv
import gzip
import io
import json
import lzma
import os
import random
import zipfile

import networkx as nx
import pytest

from localcore.errors import LocalcoreError, SourceError
from localcore.textfiles import streams
from localcore_adapters.files.options import FORMATS
from localcore_adapters.files.readers import tokens, xmlgraph
from tests.adapters.files.helpers import chunks_of, edge_set, edges, load, write
from tests.reference import SHARED, needs_shared

TRIANGLE = "1-2 2-3 3-1"
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">'
STREAMED = ("gml", "graphml", "gexf", "xgmml", "dot")
SAMPLES = [
    ("edgelist", "x.graph", "1 2 / 2 3 / 3 1", TRIANGLE, ""),
    ("edgelist", "x", "a\tb / Match (film)\tb", "a-b b-Match_(film)", ""),
    ("edgelist", "x", "3 0 / 0 2 / 1 3 / 3 2 / 1 0", "3-0 0-2 1-3 3-2 1-0", ""),
    ("edgelist", "x.mtx", "1 2 / 2 3 / 3 1", TRIANGLE, ""),
    ("edgelist", "x.csv", 'from,to,w / "1",2,0.5 / 2,3,1 / 3,1,2', TRIANGLE, ""),
    ("konect", "x", "% sym positive / % 3 3 3 / 1 2\t5 / 2 3 / 3 1 1 99", TRIANGLE, ""),
    ("konect", "x", "% bip unweighted / 1 1 / 1 2 / 2 1", "L1-R1 L1-R2 L2-R1", ""),
    ("mtx", "x", "%%MatrixMarket matrix coordinate real general / 3 3 1 / 2 1 .5", "1-2", "3"),
    ("mtx", "x", "%%MatrixMarket matrix coordinate pattern general / 1 2 1 / 1 1", "L1-R1", "R2"),
    ("mtx", "x.mtx", "4 4 3 / 1 2 / 2 3 / 3 1", TRIANGLE, "4"),
    ("sif", "x.sif", "1 pp 2 3 / 2 pd 3 / 4", TRIANGLE, "4"),
    ("sif", "x.sif", "source\ttype\ttarget / a b\tbinds to\tc d", "a_b-c_d", ""),
    ("adjlist", "x.adjlist", "# c / 1 2 3 # c / 2 3 / 4", TRIANGLE, "4"),
    ("adjlist", "x.adj", "1: [2, 3] / 2: [3] / 4: []", TRIANGLE, "4"),
    ("adjlist", "x.adj", "a: b, c / b: c", "a-b a-c b-c", ""),
    ("pajek", "x", '*Vertices 4 / 1 "a b" 0 0 / *Arcs / 1 2 1 / *Edges / 2 3 / 3 1', TRIANGLE, "4"),
    ("pajek", "x", "*Network n / *vertices 3 / *Edgeslist / 1 2 3 / 2 3", TRIANGLE, ""),
    ("pajek", "x", "*Vertices 3 / *Matrix / 0 1 1 / 0 0 2.5 / 0 0 0", TRIANGLE, ""),
    ("pajek", "x", "*Vertices 3 1 / *Matrix / 0 1 / *Partition p / *Vertices 3 / 1", "1-3", "2"),
    ("dimacs", "x", "c hi / p edge 4 3 / n 1 7 / e 1 2 / e 2 3 / e 3 1", TRIANGLE, "4"),
    ("dimacs", "x", "p sp 3 3 / a 1 2 9 / a 2 3 9 / a 3 1 9", TRIANGLE, ""),
    ("metis", "x.graph", "3 3 / 2 3 / 1 3 / 1 2", TRIANGLE, ""),
    ("metis", "x.graph", "% c / 4 1 /  / 3 / 2", "2-3", "1 4"),
    ("metis", "x.metis", "3 2 11 2 / 7 7 2 9 / 7 7 1 9 3 8 / 7 7 2 8", "1-2 2-3", ""),
    (
        "gml",
        "x",
        'graph [ node [ id 1 label "é" ] node [ id 2 ] node [ id 3 ] / '
        "edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
        "1-2",
        "3",
    ),
    (
        "graphml",
        "x",
        GRAPHML + '<node id="3"/><edge source="é" target="2"/></graph></graphml>',
        "é-2",
        "3",
    ),
    (
        "gexf",
        "x",
        '<?xml version="1.0"?> / <gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes>'
        '<node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2"/></edges></graph>'
        "</gexf>",
        "1-2",
        "",
    ),
    (
        "graphml",
        "x",
        GRAPHML + '<node id="g"><data key="?"><node id="no"/></data><graph><edge source="1" '
        'target="2" directed="true"/></graph></node></graph></graphml>',
        "1-2",
        "g",
    ),
    (
        "gml",
        "x",
        'graph [ # [ / node [ id 01 kind x at [ id 9 ] label "\\"b\\" ! ] / c" ] node [ id 3 ] / '
        'edge [ label "C:\\" / source 1 target "a&amp;b" ] ]',
        "1-a&b",
        "3",
    ),
    ("pajek", "x", "*Vertices 3 / *Arcs / 1: 1 2 / 2: 2 3 5 / 2: 3 1", TRIANGLE, ""),
    ("metis", "x.graph", "4 6 0 / 2 3 4 / 1 3 4 / 1 2 4 / 1 2 3", TRIANGLE + " 1-4 2-4 3-4", ""),
    (
        "konect",
        "x",
        "% sym dynamic / 2 1 -1 5 / 1 2 +1 1 / 2 3 +1 2 / 2 3 -1 3 / 2 3 1 4",
        "2-3",
        "1",
    ),
    ("edgelist", "x", "from,to / 1,2 / 4, / 2,3 / ,5 / 3,1", TRIANGLE, "4 5"),
    ("matrix", "x", "0 1 1 0 / 1 0 1 0 / 1 1 0 0 / 0 0 0 0", TRIANGLE, "4"),
    ("matrix", "x.adj", "0 1 1 0 / 0 0 1 0 / 0 0 0 0 / 0 0 0 0", TRIANGLE, "4"),
    ("matrix", "x", ";a;b;c / c;0;0; / a;;2,5;0 / b;0;0;0", "a-b", "c"),
    ("matrix", "x.adj", "0 2.5 0 / 0 0 1.5 / 3 0 0", TRIANGLE, ""),
    ("matrix", "x", ",a,b,c,Total / a,0,1,0,1 / b,1,0,0,1 / c,0,0,0,0 / Total,1,1,0,2", "a-b", "c"),
    ("matrix", "x", "id,1,2,3 / 1,0,1,1 / 2,1,0,1 / 3,1,1,0", TRIANGLE, ""),
    ("matrix", "x", "a b c d / 0 1 0 0 / 1 0 1 0 / 0 1 0 0 / 0 0 0 0", "a-b b-c", "d"),
    ("matrix", "x", '"V1" "V2" "V3" / "1" 0 1 1 / "2" 1 0 1 / "3" 1 1 0', TRIANGLE, ""),
    ("matrix", "x", ",x,y,z / a,1,0,0 / b,1,1,0 / c,0,1,0 / d,0,0,0", "a-x b-x b-y c-y", "d z"),
    ("matrix", "x", "1 0 0 / 1 1 0 / 0 0 0 / 1 0 0", "L1-R1 L2-R1 L2-R2 L4-R1", "L3 R3"),
    (
        "transposed",
        "x",
        "1,1,1,2,2,3,2,3,4,3,4,4 / 2,3,4,3,4,4,1,1,1,2,2,3",
        "1-2 1-3 1-4 2-3 2-4 3-4",
        "",
    ),
    ("adjlist", "x.adjlist", "(0, 0) (0, 1) / (0, 1)", "(0,_0)-(0,_1)", ""),
    (
        "dot",
        "x",
        '/* { */ strict digraph "g" { / rankdir=LR; node [shape=box] / 1:p:n -> 2 -> "3" '
        '[label="]", x=<<b>a->b</b>>] // 8 -> 9 / subgraph s { 3 4 } / { 3 } -> { 1; "é" + "x" } }',
        TRIANGLE + " 3-éx",
        "4",
    ),
    (
        "ntriples",
        "x",
        '# c / <e:a> <e:p> <e:\\u00e9> . / <e:b> <e:p> <e:a> <e:g> . / <e:c> <e:p> "<e:a> ."@en .',
        "e:a-e:é e:a-e:b",
        "e:c",
    ),
    (
        "gdf",
        "x",
        "nodedef> name VARCHAR,label / 'a, b',x / 4,y / edgedef>node1,node2,w / 'a, b',\"2\",1",
        "a,_b-2",
        "4",
    ),
    (
        "dl",
        "x",
        "DL n=4 / labels: / a,b / 'c d',e / data: / 0 1 1 0 0 0 / 0 0" + " 0" * 8,
        "a-b a-c_d",
        "e",
    ),
    ("dl", "x", "dl n = 3, format = lowerhalf diagonal absent / data: 1 / 1 1", TRIANGLE, ""),
    ("dl", "x", "dl n=3 labels embedded / data: / a b c / b 1 0 0 / a 0 0 0 / c 0 0 0", "a-b", "c"),
    ("dl", "x", "dl n=4 format=edgelist1 / data: / 1 2 5 / 2 3 / 3 1 / 3 4 0", TRIANGLE, "4"),
    ("dl", "x", "dl n=4 format=nodelist1 / labels embedded: / data: / a b c / d", "a-b a-c", "d"),
    ("dl", "x", "dl nr=2, nc=2 / data: / 1 1 / 0 0", "L1-R1 L1-R2", "L2"),
    (
        "json",
        "x",
        '{"nodes": [{"name": "a"}, {}, {}], "links": [{"source": 0, "target": 1}]}',
        "0-1",
        "2",
    ),
    (
        "json",
        "x",
        '{"data": {}, "elements": [{"data": {"id": "c"}}, / '
        '{"data": {"id": "e", "source": 9007199254740993, "target": "é"}}]}',
        "9007199254740993-é",
        "c",
    ),
    ("json", "x", '{"graph": {"nodes": {"4": {}}, "edges": [{"from": 1, "to": 2}]}}', "1-2", "4"),
    ("json", "x", '{"1": [2, 3], "2": [3], "4": []}', TRIANGLE, "4"),
    ("json", "x", "[[1, 2], [2, 3], [3, 1]]", TRIANGLE, ""),
    ("jsonl", "x", '{"at": 7, "src": 1, "dst": 2} / {"src": 4, "dst": null}', "1-2", "4"),
    ("jsonl", "x", '["1", "2"] / ["2", "3"] / ["3", "1"]', TRIANGLE, ""),
    ("multiline", "x", "1 2 / 2 {} / 3 {'w': 1} / 2 1 / 3 {} / 4 0", TRIANGLE, "4"),
    ("multiline", "x", "a 2 / b / c / b 1 / c / c 0 / d 0", "a-b a-c b-c", "d"),
    ("multiline", "x", "1,2 / 2,0.5 / 3,7 / 2,1 / 3,1 / 3,0", TRIANGLE, ""),
    ("adjlist", "x.adj", "1 2 2 3 / 2 1 3 / 3 0 / 4 0", TRIANGLE, "4"),
    ("adjlist", "x.adj", "node,neighbours / 1,2,3 / 2,3", TRIANGLE, ""),
    ("adjlist", "x", "a -> b, c / b -> c", "a-b a-c b-c", ""),
    ("adjlist", "x", "a: [b, c] / b: [c] / d: []", "a-b a-c b-c", "d"),
    ("mtx", "x.mtx", "3 3 6 / 1 2 1 / 1 3 0 / 2 1 0 / 2 3 0 / 3 1 0 / 3 2 0", "1-2", "3"),
    ("adjlist", "x.adj", "1 2:5 3:0.5 / 2 3:7 / 4", TRIANGLE, "4"),
    ("adjlist", "x.adj", "1\t2,982\t3,8 / 2\t3,71", TRIANGLE, ""),
    ("metis", "x.txt", "4 4 / 2 3 / 1 3 / 1 2 4 / 3", TRIANGLE + " 3-4", ""),
    (
        "mtx",
        "x",
        "%%MatrixMarket matrix coordinate real general / 2 3 1 / 1 3 5",
        "L1-R3",
        "L2 R1 R2",
    ),
    (
        "xgmml",
        "x",
        '<graph label="g" xmlns="http://www.cs.rpi.edu/XGMML"><node id="-1"><att name="n"/></node>'
        '<node id="4"/><edge source="1" target="2"/></graph>',
        "1-2",
        "4 -1",
    ),
]


def zipped(data, name="inner.txt"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
        archive.writestr("__MACOSX/._" + name, b"\0")
    return buffer.getvalue()


def real_files():
    if not SHARED.is_dir():
        return []
    with (SHARED / "formats" / "expected.tsv").open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


@needs_shared
@pytest.mark.parametrize("row", real_files())
def test_real_files(row, caplog):
    graph = load(SHARED / "formats" / row["file"])
    cores = nx.core_number(graph)
    found = {
        "vertices": graph.graph["vertices"] - graph.graph["isolated"],
        "edges": graph.graph["edges"],
        "degeneracy": max(cores.values()),
        "degree": graph.degree[row["vertex"]],
        "core": cores[row["vertex"]],
    }
    assert found == {key: int(row[key]) for key in found}
    assert not caplog.messages


@pytest.mark.parametrize(("expected_format", "name", "text", "expected", "isolated"), SAMPLES)
def test_formats(tmp_path, expected_format, name, text, expected, isolated):
    graph = load(write(tmp_path, text, name))
    assert graph.graph["format"] == expected_format
    assert edge_set(graph) == edges(expected)
    assert set(nx.isolates(graph)) == set(isolated.split())
    archive = zipped(text.replace(" / ", "\r\n").encode("utf-16"), name)
    for chunks, summary in (
        chunks_of(write(tmp_path, archive, "download.zip")),
        chunks_of(write(tmp_path, text, "misnamed.sif"), input_format=expected_format),
    ):
        ends = [end for kind, ids in chunks if kind != "vertices" for end in ids]
        assert summary["format"] == expected_format
        pairs = zip(ends[::2], ends[1::2], strict=True)
        assert {frozenset((u, v)) for u, v in pairs if u != v} == edges(expected)
        assert {vertex for _, ids in chunks for vertex in ids} == set(graph)


@pytest.mark.parametrize(
    "writer",
    [
        "edgelist",
        "weighted_edgelist",
        "adjlist",
        "multiline_adjlist",
        "gml",
        "graphml",
        "gexf",
        "pajek",
    ],
)
def test_what_networkx_writes(tmp_path, writer):
    graph = nx.karate_club_graph()
    getattr(nx, f"write_{writer}")(graph, tmp_path / "graph")
    if writer == "pajek":
        graph = nx.convert_node_labels_to_integers(graph, 1)
    assert edge_set(load(tmp_path / "graph")) == edge_set(graph)


@pytest.mark.parametrize(
    ("start", "row"),
    [
        ("%%MatrixMarket matrix coordinate real symmetric\n60 60 300\n", "{} {} 0.5\n"),
        ("p edge 60 300\n", "e {} {}\n"),
        ("*Vertices 60\n*Edges\n", " {} {}\n"),
        ("% sym unweighted\n", "{}\t{} \n"),
    ],
)
def test_undirected_formats_in_many_blocks_keep_their_edges_with_mutual(
    tmp_path, monkeypatch, start, row
):
    monkeypatch.setattr(streams, "PIECE_BYTES", 300)
    graph = nx.convert_node_labels_to_integers(nx.gnm_random_graph(60, 300, seed=1), 1)
    path = write(tmp_path, start + "".join(row.format(*edge) for edge in graph.edges))
    assert edge_set(load(path, direction="mutual")) == edge_set(graph)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x", "%%MatrixMarket matrix array real general / 2 2 / 1 / 2", "cut short"),
        ("x", "%%MatrixMarket matrix coordinate real general / 3 3 2 / 1 2 1", "2 entries"),
        ("x", "%%MatrixMarket matrix coordinate real general / 3 3 1 / 0 2 1", "line 3"),
        ("x", "p edge 2 1 / e 1 3", "line 2"),
        ("x", "*Vertices 2000000000 / *Edges / 1 2", "limit"),
        ("x.graph", "4 4 / 2 3 / 1 3 4", "4 edges are declared"),
        ("x.sif", "a pp b / a c", "line 2"),
        ("x.adjlist", "a b {} / b c {}", "edge data"),
        ("x", "graph [ node [ id 1 ", "not valid gml"),
        ("x", GRAPHML, "not valid graphml"),
        ("x", '<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML, "entities"),
        ("x", GRAPHML + "<node id='a'><graph>" * 60, "nested over 100"),
        ("x", GRAPHML + "<hyperedge/>", "hyperedge"),
        ("x", "graph [ " + "a [ " * 200, "nested over 100"),
        ("x", "graph [ edge [ source 1 ] ]", "lacks its source or target"),
        ("x", "graph { " + "{" * 200, "nested over 100"),
        ("x", "graph { a -- b", "before its last }"),
        ("x", "[" * 100_000, "nested"),
        ("x", '{"name": "x"}', "no list of 'links'"),
        ("x", '{"a": "b"} / {"a": / ', "not valid JSON"),
        ("x", "<a> <b> <c> . / <a> <b>", "line 2"),
        ("x", "dl n=2 / data: / 0 1 1 0 1", "more cells"),
        ("x", "dl n=2 format=edgelist1 / data: / 1 3", "line 3"),
        ("x", "dl n=999999999999 format=edgelist1 / data: / 1 3", "limit"),
        ("x", ",a,b,c / a,0,1,1 / b,1,0,1 / c,1,1,0 / d,1,1,1,1", "line 5"),
        ("x", "# a / b / c / # b / c", "LGL; convert"),
        ("x.tgf", "a / b / # / a b", "TGF; save"),
        ("x.g6", "Cx", "graph6.*convert"),
        ("x", "@prefix e: <e:> . / e:a e:b e:c .", "Turtle; convert"),
        ("x", "<NUMBER OF NODES> 2 / <END OF METADATA> / 1 2 900 ;", "TNTP"),
        ("x", "CREATE (:A {id: 1}); / CREATE (:A {id: 2});", "Cypher"),
        ("x", "// people / MERGE (a:A {id: 1})-[:R]->(b:A {id: 2})", "Cypher"),
        ("x", ":begin / CREATE CONSTRAINT c FOR (n:A) REQUIRE n.id IS UNIQUE;", "Cypher"),
        ("x", "CREATE INDEX ON :A(id); / CREATE (:A {id: 2});", "Cypher"),
        ("x", "-- dump / SET x = 0; / CREATE TABLE e (u int, v int);", "SQL"),
        ("x", "INSERT INTO e (u, v) VALUES (1, 2);", "SQL"),
        ("x", "g.addV('a').as('a').addE('r').to('a')", "Gremlin"),
        ("x", "graph TD /   a --> b /   b --> c", "Mermaid"),
        ("x.sif", "a pp b / \x1b[32mb pp c\x1b[0m", "colour codes"),
        ("x", "edge(a, b). / edge(b, c).", "Prolog"),
        ("x", "{1: [2, 3], 2: [3]}", "Python"),
        ("x", "a -- b; / b -- c;", "DOT without"),
        ("x", "p cnf 2 1 / 1 -2 0", "formula"),
        ("x.mtx", "3 3 1 / 2 1 / 3 3 1 / 3 1", "do not fit"),
        ("x", "format-version: 1.2 / [Term] / id: X:1", "OBO"),
        ("x", "edges: /   - source: a /     target: b", "YAML"),
        ("x", "<gxl> / <graph><edge from='a' to='b'/></graph> / </gxl>", "XML, but not"),
        ("x", "%%MatrixMarket matrix coordinate real general / 2 3 1 / 3 1 1", "do not fit"),
        (
            "x",
            "%%MatrixMarket matrix coordinate real general / 3 2 1 / 2 1 1 / 3 1 1",
            "do not fit",
        ),
    ],
)
def test_malformed_files(tmp_path, name, text, message):
    with pytest.raises(SourceError, match=message):
        load(write(tmp_path, text, name))


def damaged(rng, data):
    noise = [*(bytes([byte]) for byte in b'\n\r\t ,;|"#%*-019[{<\0\xff]}>:=(\\'), "²٣é".encode()]
    noise += [b"9" * 30, b"9" * 5000, b"source", b"\xff\xfe", b"\xc2\xb2", b"\xc2\xa0"]
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 1000])
        data = data[:start] + rng.choice([b"", data[start // 2 : start], *noise]) + data[end:]
    return data


def test_fuzzed_files_give_a_graph_or_our_error(tmp_path):
    """For a longer run, set LOCALCORE_FUZZ_ROUNDS."""
    rng = random.Random(0)
    outcomes = set()
    for _ in range(int(os.environ.get("LOCALCORE_FUZZ_ROUNDS", 600))):
        _, name, text, *_ = rng.choice(SAMPLES + SAMPLES[:3] * 4)
        data = damaged(rng, text.replace(" / ", "\n").encode())
        if rng.random() < 0.1:
            data = damaged(
                rng, rng.choice([gzip.compress, bz2.compress, lzma.compress, zipped])(data)
            )
        options = rng.choice(
            [{}] * 6
            + [{"input_format": rng.choice(list(FORMATS))}, {"header": rng.random() < 0.5}]
            + [{"columns": "3,1"}, {"columns": "to,w"}, {"delimiter": rng.choice(",\t ]#§")}]
            + [{name: rng.random() < 0.8} for name in ("bipartite", "clean_ids", "skip_zeros")]
            + [{"null": "1"}, {"allow_short": True}, {"delimiter": "::"}]
            + [{"encoding": rng.choice(["utf-16", "latin-1", "utf-8", "shift_jis"])}]
        )
        try:
            for kind, ids in chunks_of(write(tmp_path, data, name), **options)[0]:
                assert all(ids) and (kind == "vertices" or len(ids) % 2 == 0)
            outcomes.add("graph")
        except LocalcoreError as error:
            assert "\n" not in str(error)
            outcomes.add("error")
    assert outcomes == {"graph", "error"}


@pytest.mark.parametrize(
    "write_as", [nx.node_link_data, nx.cytoscape_data, nx.adjacency_data, nx.to_dict_of_dicts]
)
def test_the_json_that_networkx_writes(tmp_path, write_as):
    graph = nx.les_miserables_graph()
    graph.add_node("alone")
    found = load(write(tmp_path, json.dumps(write_as(graph), indent=1).encode()))
    assert (set(found), edge_set(found)) == (set(graph), edge_set(graph))


@pytest.mark.parametrize("sample", [s for s in SAMPLES if s[0] in STREAMED], ids=lambda s: s[0])
def test_a_stream_may_be_cut_anywhere(tmp_path, monkeypatch, sample):
    input_format, name, text, *_ = sample
    path = write(tmp_path, text, name)
    whole = chunks_of(path, input_format=input_format)[0]
    for size in range(1, 12):
        monkeypatch.setattr(streams, "PIECE_BYTES", size)
        assert chunks_of(path, input_format=input_format)[0] == whole


@pytest.mark.parametrize("start", [GRAPHML + '<node id="', 'graph [ a "', "graph { /*"])
def test_an_endless_token_is_refused(tmp_path, monkeypatch, start):
    for module in tokens, xmlgraph:
        monkeypatch.setattr(module, "MAX_TOKEN", 1 << 20)
    path = write(tmp_path, gzip.compress(start.encode()) + gzip.compress(b"a" * 10**6) * 10**4)
    with pytest.raises(SourceError, match="MiB, the limit"):
        load(path)


@pytest.mark.parametrize(
    ("text", "mutual"),
    [
        ("digraph { a -> b -> a -> c }", "a-b"),
        ("graph { a -- b }", "a-b"),
        ("graph [ directed 1 edge [ source 1 target 2 ] ]", ""),
        ("graph [ " + "edge [ source 1 target 2 ] " * 70_000 + "directed 1 ]", ""),
        ("graph [ edge [ source 1 target 2 directed 1 ] ]", "1-2"),
        (
            GRAPHML + '<edge source="a" target="b"/><edge source="a" target="c" directed="true"/>'
            "</graph></graphml>",
            "a-b",
        ),
        ('{"directed": false, "nodes": [], "links": [{"source": 1, "target": 2}]}', "1-2"),
        (",a,b,c / a,0,1,1 / b,1,0,0 / c,0,0,0", "a-b"),
    ],
    ids=lambda text: text[:40],
)
def test_readers_tell_arcs_from_edges(tmp_path, text, mutual):
    assert edge_set(load(write(tmp_path, text), direction="mutual")) == edges(mutual)


def test_a_flag_for_tables_reads_triples_as_a_table(tmp_path):
    assert edge_set(load(write(tmp_path, "<a> <p> <b> ."), columns="1,3")) == edges("<a>-<b>")


@pytest.mark.parametrize("rows", ["1 2 0,5 / 2 3 1,5", "1;2;0,5 / 2;3;1,5", "1,2 / 2,3"])
def test_konect_saved_by_a_spreadsheet(tmp_path, rows):
    assert edge_set(load(write(tmp_path, f"% sym weighted / {rows}"))) == edges("1-2 2-3")


@pytest.mark.parametrize("value", ["NaN", "Inf", "-Inf"])
def test_gml_with_a_value_that_is_not_finite(tmp_path, value):
    text = f"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 /   weight {value} / ] ]"
    assert edge_set(load(write(tmp_path, text))) == edges("1-2")


@pytest.mark.parametrize("space", ["www.gexf.net/1.3", "gexf.net/1.2", "www.gexf.net/1.1draft"])
def test_gexf_of_any_version(tmp_path, space):
    text = (
        f'<gexf xmlns="http://{space}" xmlns:viz="http://{space}/viz"><graph><nodes>'
        '<node id="a"><viz:size value="2"/></node><node id="b"/></nodes>'
        '<edges><edge source="a" target="b"/></edges></graph></gexf>'
    )
    assert edge_set(load(write(tmp_path, text))) == edges("a-b")
