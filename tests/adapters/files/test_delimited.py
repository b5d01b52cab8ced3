import random

import networkx as nx
import pytest

from localcore.errors import SourceError, UsageError
from localcore.textfiles import streams
from localcore_adapters.files.readers import edge_rows
from tests.adapters.files.helpers import attempt, chunks_of, edge_set, edges, load, write

ABC, NUMBERS = "a-b b-c c-a", "1-2 2-3 3-1"


@pytest.mark.parametrize(
    ("text", "cores"),
    [
        ("c 1 / c 2 / c 3 / c 4 / c 5", dict.fromkeys("c12345", 1)),
        ("a x#1 / a x#2 / x#1 x#2", dict.fromkeys(["a", "x#1", "x#2"], 2)),
        (
            "9007199254740992 x / x y / y 9007199254740993",
            dict.fromkeys(["9007199254740992", "x", "y", "9007199254740993"], 1),
        ),
        (b"\xef\xbb\xbf1 2\r\n2 3\r\n3 1\r\n", dict.fromkeys("123", 2)),
        ('"a","b" / b,"c, d" / "c, d",a', dict.fromkeys(["a", "b", "c, d"], 2)),
        ("NA,null / null,007 / 007,NA / 7,NA", {"NA": 2, "null": 2, "007": 2, "7": 1}),
        ("0 1 / 0 0 / 5 5", {"0": 1, "1": 1, "5": 0}),
    ],
)
def test_inputs_that_broke_other_tools(tmp_path, text, cores):
    assert nx.core_number(load(write(tmp_path, text))) == cores


def test_direction(tmp_path):
    path = write(tmp_path, "a b / b a / b c / c b / c a")
    assert edge_set(load(path)) == edges(ABC)
    mutual = load(path, direction="mutual")
    assert edge_set(mutual) == edges("a-b b-c")
    assert mutual.graph["one_way"] == 1


def test_loops_and_repeats_are_counted(tmp_path):
    summary = load(write(tmp_path, "1 2 / 2 1 / 2 3 / 3 2 / 1 3 / 3 1 / 9 9")).graph
    assert [summary[key] for key in ("edges", "repeats", "loops", "isolated")] == [3, 3, 1, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b", "a-b"),
        ("a|b / b|c / c|a", ABC),
        ("  a   b  /  / \tb\tc / c \t a", ABC),
        ("a , b / , /  b,c  / c,\xa0a,,", ABC),
        ("a;b;1,5 / b;c;2,5 / c;a;0,1", ABC),
        ("a,b,x;y / b,c,y;z / c,a,x;z", ABC),
        ("1 2 0,5 / 2 3 0,25 / 3 1 1,5", NUMBERS),
        ("1 2\t7 / 2 3\t8 / 3 1\t9", NUMBERS),
        ("1,2,2020-01-01 10:00 / 2,3,2020-01-01 11:00 / 3,1,2020-01-01 12:00", NUMBERS),
        ("1 2 / 2 3 0.5 / 3 1 # closes it", NUMBERS),
        ("a b # one, two / b c # three, four / c a", ABC),
        ("a\t\tb / b\tc / \tc\ta", ABC),
        ("a,b,from home,to home / b,c,, / c,a,,", ABC),
        ("# format: source target / a b 1 / b c 1 / c a 1", ABC),
        ("#nodes #edges / #made today / a b / b c / c a", ABC),
        ("a b 3 / b c / c a", ABC),
        ("New York,San Jose / San Jose,El Paso", "New_York-San_Jose San_Jose-El_Paso"),
        ("New York\tSan Jose / San Jose\tBoston", "New_York-San_Jose San_Jose-Boston"),
        ('"New York" "San Jose" / "San Jose" Boston', "New_York-San_Jose San_Jose-Boston"),
        ("Doe, J;Roe, K / Roe, K;Poe, E", "Doe,_J-Roe,_K Roe,_K-Poe,_E"),
        (r'"2\" a","b\", c" / "b\", c",d / "C:\",d', '2"_a-b",_c b",_c-d C:\\-d'),
        ("a b {'w': 1, 'x': 2} / b c {} / c a {'w': 3}", ABC),
        ("a,b,{'w': 1, 'x': 2} / b,c,{} / c,a,{'w': 3}", ABC),
        ("a -> b / b -> c / c -> a", ABC),
        ("a,b;c,d / c,d;e,f", "a,b-c,d c,d-e,f"),
        ("a->b / b->c / c->a", ABC),
        ("a::b::1 / b::c::2 / c::a::3", ABC),
        ("New York => El Paso / El Paso => Rome", "New_York-El_Paso El_Paso-Rome"),
        ("http://a http://b / http://b http://c", "http://a-http://b http://b-http://c"),
        ("(0, 0) (0, 1) 1.5 / (0, 1) (1, 1) 2", "(0,_0)-(0,_1) (0,_1)-(1,_1)"),
        ("1 2 3 / 2 1 3 / 3 1 2", NUMBERS),
        ("a b c d / b c / d", "a-b a-c a-d b-c"),
        ("0,1 / a,b / b,c / c,a", ABC),
        ("#a,#b / #b,#c / # a comment / #c,#a", "#a-#b #b-#c #c-#a"),
        ("% one / #two / 1 2 / #3 4 / 2 3 / 3 1", NUMBERS),
        ('source,target,note / a,b,"x / y, z" / b,c, / c,a,"say ""hi"""', ABC),
        ("a,b" + ",rare" * 9 + " / b,c" + ",usual" * 9 + (" / c,a" + ",usual" * 9) * 30, ABC),
        # Headers
        ("source target / a b / b c / c a", ABC),
        ("foo,bar / 1,2 / 2,3 / 3,1", NUMBERS),
        ("a,b,weight / a,b,1 / b,c,2 / c,a,3", ABC),
        ("u,v / n1,n2", "n1-n2"),
        ("gene,partner / a,b / b,c / c,a", ABC),
        ("foo,bar,baz / a,b,1 / b,c,NA / c,a,2", ABC),
        ("Person A,Person B / a,b / b,c / c,a", ABC),
        ("source,target / a,b / source,target / b,c / c,a", ABC),
        ("alice,bob / carol,dave", "alice-bob carol-dave"),
        # Endpoints elsewhere
        ("0,a,b / 1,b,c / 2,c,a", ABC),
        ("id,p,q / 1,7,8 / 2,8,9 / 3,9,7", "7-8 8-9 9-7"),
        ("from_id,from_name,to_id,to_name / 1,a,,x / 1,a,,y / 2,b,,x / 2,b,,y", "a-x a-y b-x b-y"),
        ("Id,Weight,Target,Source / 7,1,a,b / 8,1,b,c / 9,1,c,a", ABC),
        ("source_type,source_id,target_type,target_id / t,a,t,b / t,b,t,c / t,c,t,a", ABC),
        ("# weight\tfrom\tto / 7\t1\t2 / 8\t2\t3 / 9\t3\t1", NUMBERS),
        (",0,1 / 0,a,b / 1,b,c / 2,c,a", ABC),
        (",0,1 / 0,1,2 / 1,2,3 / 2,3,1", NUMBERS),
        ("index,0,1 / 0,1,2 / 4,2,3 / 7,3,1", NUMBERS),
        (",Unnamed: 0,0,1 / 0,0,1,2 / 1,1,2,3 / 2,2,3,1", NUMBERS),
        ("   0  1 / 0  1  2 / 1  2  3 / 2  3  1", NUMBERS),
        ('"V1" "V2" / "1" "a" "b" / "2" "b" "c" / "3" "c" "a"', ABC),
        ("row,from,to / 1,1,2 / 2,2,3 / 3,3,1 / Total,6,7", NUMBERS),
        ("date,foo,bar / 2020,a,b / 2021,b,c / 2022,c,a", ABC),
        (",,a,b / ,,b,c / ,,c,a", ABC),
        ("#ID\tInteractor A\tInteractor B / 1\ta\tb / 2\tb\t- / 3\tc\t-", "a-b"),
        # Titles
        ("My network,, / ,, / source,target,weight / a,b,1 / b,c,1 / c,a,1", ABC),
        ("Exported on,1 May / Source,Target / a,b / b,c / c,a", ABC),
        ("My export of May / 1 2 / 2 3 / 3 1", NUMBERS),
        ("My export / u v / 1 2 / 2 3 / 3 1", NUMBERS),
        ("Ids,,Data / #n,from,to / 7,a,b / 8,b,c / 9,c,a", ABC),
        ("Results / a,b / b,c / c,a", ABC),
        ("DIRECTED\tcites / NO_FEATURES / 5\ta\t|\tb / 6\tb\t|\tc / 7\tc\t|\ta", ABC),
        ("sep=; / a;b / b;c / c;a", ABC),
    ],
)
def test_layouts_need_no_flags(tmp_path, text, expected):
    assert edge_set(load(write(tmp_path, text))) == edges(expected)


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("0,1 0,2 / 0,2 1,2", "--delimiter", {"delimiter": "space"}, "0,1-0,2 0,2-1,2"),
        ("hub,root / n1,n2 / n2,n3", "--header", {"header": True}, "n1-n2 n2-n3"),
        ("to,from / to,a / a,from", "--no-header", {"header": False}, "to-from to-a a-from"),
        ("start,end / start,a", "--no-header", {"header": False}, "start-end start-a"),
        ("1 2 3 / 2 3 1 / 3 1", "adjlist", {"input_format": "adjlist"}, NUMBERS),
        ("a,b,c / b,c,a / c,a,", "adjlist", {"input_format": "adjlist"}, ABC),
        ("a pp b / b pp c / c pd a", "--columns 1,3", {"columns": "1,3"}, ABC),
        ("node1,node2 / node0,node1", "--header", {"header": True}, "node0-node1"),
        ("id1 id2 / id1 id8 / id8 id2", "--header", {"header": True}, "id1-id8 id8-id2"),
        ("0,1,2 / 1,2,0.5 / 2,3,1.5 / 3,1,2.5", "--header", {"header": True}, NUMBERS),
        ("foo,bar / a,b / b,c / c,a", "--header", {"header": True}, ABC),
        ("a,b / #tag,b / b,c", "--no-comments", {"comments": False}, "a-b #tag-b b-c"),
        ("#tag,b / a,b / b,c", "--comments", {"comments": True}, "a-b b-c"),
        ("n,p,q / 1,1,2 / 2,1,3 / 3,2,3", "--columns 2,3", {"columns": "2,3"}, NUMBERS),
        ("s|1|x,s|2|y / s|2|y,s|3|z", "--delimiter", {"delimiter": ","}, "s|1|x-s|2|y s|2|y-s|3|z"),
        ("1 2 3 / 2 3 / 3 1", "adjlist", {"input_format": "adjlist"}, NUMBERS),
        (
            "4 6 / 1 2 / 1 3 / 1 4 / 2 3 / 2 4 / 3 4",
            "--header",
            {"header": True},
            "1-2 1-3 1-4 2-3 2-4 3-4",
        ),
    ],
)
def test_doubt_names_the_flag_that_settles_it(tmp_path, text, flag, options, expected):
    path = write(tmp_path, text)
    graph, [said] = attempt(path)
    assert graph is None and flag in said
    graph, said = attempt(path, **options)
    assert (edge_set(graph), said) == (edges(expected), [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "no edges"),
        ("# nothing", "no edges"),
        ("source,target", "no edges"),
        ("1 2 / 2 3 / 3", "line 3"),
        ("a b / New York b / b c", "line 2"),
        ("source,target / a,b / Doe, J,b", "line 3"),
        ('a,b / "b,c / c,d / "d",e', "line 2: a quote"),
        ("a b {} / New York b {}", "line 2"),
        ("a," + "b" * 10_001, "longer than 10,000"),
        ("Id,Label / 1,Valjean", "table of vertices"),
        ("graph_id,source,target / 1,0,1 / 1,1,2 / 2,0,2", "several graphs.*--columns 2,3"),
        ("(1, 2) / (2, 3)", "brackets"),
        ('a,b / b,"c / c,d / d"', "line 2: the id .* runs on"),
        ("0.5,1.25 / 0.7,2.5 / 0.1,3.75", "holds measures"),
        ("sku,colour,maker / " + " / ".join(f"k{n},c{n % 3},m{n % 7}" for n in range(40)), "--col"),
        ("<!DOCTYPE html> / <html lang=en>", "web page"),
    ],
)
def test_a_malformed_file_gets_one_clear_line(tmp_path, text, message):
    with pytest.raises(SourceError, match=message) as raised:
        load(write(tmp_path, text))
    assert raised.value.fatal
    assert "\n" not in str(raised.value)


def test_a_graph_without_edges_is_told_of_at_every_use(tmp_path, caplog):
    path = write(tmp_path, "1 1")
    load(path)
    load(path)
    assert sum("without edges" in message for message in caplog.messages) == 2


@pytest.mark.parametrize("order", [list, sorted, lambda rows: random.Random(0).sample(rows, 78)])
def test_row_numbers_are_noticed_in_any_order_of_edges(tmp_path, order):
    karate = nx.karate_club_graph()
    rows = enumerate(order(list(karate.edges)))
    graph, said = attempt(write(tmp_path, " / ".join(f"{n},{u},{v}" for n, (u, v) in rows)))
    assert edge_set(graph) == edge_set(karate) if graph else "--columns 2,3" in said[0]


@pytest.mark.parametrize(
    "text",
    [
        "0 1 / 7 9 / 9 8",
        "# made today / 0\t1 / 7\t9 / 9\t8",
        "0,1 / 1,2",
        "0,1 / 5,6 / 6,7 / 7,5",
        "0,1 / 2,3 / 1,40",
        "0,1 / 3,4 / 1,3 / 4,0",
        "node1,node2 / node2,node3 / node3,node1",
        "1,0 / 2,0 / 3,1 / 4,1",
        "1,0,1 / 2,0,1 / 3,1,2 / 4,1,2",
    ],
)
def test_edges_that_happen_to_count_are_read_without_a_word(tmp_path, caplog, text):
    rows = [row.replace(",", " ").split() for row in text.split(" / ") if row[0] != "#"]
    assert edge_set(load(write(tmp_path, text))) == {frozenset(row[:2]) for row in rows}
    assert not caplog.messages


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "source"},
        {"columns": "source,nope"},
        {"columns": "0,1"},
        {"split": 1},
        {"columns": "1,source"},
        {"delimiter": "ab"},
        {"encoding": "zip"},
        {"header": "yes"},
        {"input_format": "xlsx"},
        {"input_format": "gml", "columns": "1,2"},
        {"table": "edges"},
    ],
)
def test_wrong_options(tmp_path, options):
    with pytest.raises(UsageError):
        load(write(tmp_path, "source,target / a,b"), **options)


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";", "::"])
def test_the_fast_path_agrees_with_the_careful_one(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(streams, "PIECE_BYTES", 24)
    monkeypatch.setattr(edge_rows, "parallel_map", map)
    rng = random.Random(delimiter)
    usual = [
        "1",
        "20",
        "007",
        "123456789012",
        "a",
        "bé",
        "long-name-of-words",
        '"q"',
        " 5",
        "6 ",
        "0",
    ]
    odd = [
        "",
        "#",
        "#x",
        "%",
        '"',
        '""',
        '"a,b"',
        '"a b"',
        '" a"',
        'a"b',
        '"a\nb"',
        "\xa0c",
        "\x0b",
    ]
    odd += ["source", "target", "\t", "x y", '"a""b"', '"a"b', "\r", '"a" ']
    scan, scanned = edge_rows.scan, []

    def counted_scan(data, delimiter):
        scanned.append(table := scan(data, delimiter))
        return table

    def outcome(path, options, scanner):
        monkeypatch.setattr(edge_rows, "scan", scanner)
        try:
            chunks, summary = chunks_of(path, **options)
            return [chunk for chunk in chunks if chunk[1]], summary
        except SourceError as error:
            return str(error)

    for _ in range(40):
        width = rng.choice([2, 3])
        rows = [["source", "target", "weight"][:width]]
        rows += [rng.choices(usual * 25 + odd, k=width) for _ in range(14)]
        text = rng.choice(["\n", "\r\n", "\r"]).join(map(delimiter.join, rows))
        path = write(tmp_path, text.encode())
        options = {"delimiter": delimiter, **rng.choice([{}, {"columns": (width, 1)}])}
        options |= rng.choice([{}, {"skip_zeros": True}]) if width > 2 else {}
        assert outcome(path, options, counted_scan) == outcome(path, options, lambda *_: None), text
    assert sum(table is not None for table in scanned) > len(scanned) / 2
