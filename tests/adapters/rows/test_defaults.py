"""With no flag, a table is read right, or refused with a flag that reads it."""

import itertools
import random

import pytest

import localcore
from tests.adapters.files.helpers import attempt, edge_set, edges, load, write

UUID = "0a1b2c3d-0000-4e5f-8a9b-0c1d2e3f4a5b"
MATRIX_MARKET = "%%MatrixMarket matrix coordinate real general / "
OUT = {"direction": "out"}
RATINGS = "1,1 / 1,2 / 2,1 / 2,2 / 3,2"
SIDED = "L1-R1 L1-R2 L2-R1 L2-R2 L3-R2"


def rows(pairs):
    return " / ".join(",".join(map(str, pair)) for pair in pairs)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # One spelling
        ("1,2.0 / 2,3", "1-2 2-3"),
        ("1.0,2.00 / 2.0,3.0", "1-2 2-3"),
        ("7,1e+05 / 100000,1.00E+06", "7-100000 100000-1000000"),
        ("1.23e+08,5 / 5,123000000", "5-123000000"),
        ("a\xa0b,c / c,d / d,a  b", "a_b-c c-d d-a_b"),
        ("e\u0301,a / a,b / b,é", "é-a a-b b-é"),
        ("\uff41b,c / ab,d", "ab-c ab-d"),
        *((f"999;1{sign}029 / 1029;7", "999-1029 1029-7") for sign in ",.\xa0"),
        ('a,b / " b",c', "a-b b-c"),
        ("'@a,b / b,c", "@a-b b-c"),
        ("0xAB,0xcd / 0xCD,0xef", "0xab-0xcd 0xcd-0xef"),
        ("9F86D081,aa00bb11 / 9f86d081,CC00DD11", "9f86d081-aa00bb11 9f86d081-cc00dd11"),
        ("from;to / 1;2,0 / 2;3,0", "1-2 2-3"),
        ("12345678,5 / 6,1.2345678E7", "12345678-5 6-12345678"),
        # Ids that stay as they are
        ("'@a,b / b,@a", "'@a-b b-@a"),
        ("0xAB,0xcd / 0xcd,0xEf", "0xAB-0xcd 0xcd-0xEf"),
        ("007,7 / 7,1.10 / 1.10,1.1", "007-7 7-1.10 1.10-1.1"),
        ("aBcD,AbCd / AbCd,xYZq / xYZq,qRsT", "aBcD-AbCd AbCd-xYZq xYZq-qRsT"),
        ('"Doe, J","Roe, J" / "Roe, J",Poe', "Doe,_J-Roe,_J Roe,_J-Poe"),
        ("2310009E13,a1 / a1,b2", "2310009E13-a1 a1-b2"),
        # Empty cells
        *((f"1,2 / 2,{mark} / {mark},1", "1-2") for mark in ["NULL", "NA", "NaN", "None", "-"]),
        *((f"a,b / b,{mark}", "a-b") for mark in ["\\N", "#N/A"]),
        ("user,tag / 1,NA / 2,ZA / NULL,ZA", "1-NA 2-ZA"),
        ("NA,ZA / ZA,None / None,NULL", "NA-ZA ZA-None None-NULL"),
        ('"NA","ZA" / "ZA",NA / "a,NA,b","ZA"', "NA-ZA a,NA,b-ZA"),
        # Sides
        ("userId,movieId / " + RATINGS, SIDED),
        ("user,item,rating / 1,1,5 / 1,2,3 / 2,1,4 / 2,2,4 / 3,2,5", SIDED),
        ("id,user_id / " + RATINGS, SIDED),
        ("userId,movieId / 1,11 / 2,11", "1-11 2-11"),
        ("user_id,friend_id / 1,2 / 2,3 / 3,1", "1-2 2-3 3-1"),
        ("user,author / a,b / b,c / c,a", "a-b b-c c-a"),
        # Zeros
        ("a,b,1 / b,c,0.0 / c,a,2 / c,d,0", "a-b b-c c-a c-d"),
        ("from,to,weight / a,b,0 / a,c,1 / a,d,0", "a-b a-c a-d"),
        ("source,target,weight / 1,2,1 / 2,3,1 / 3,1,0", "1-2 2-3"),
        ("site,species,count / a,x,2 / a,y,0 / b,x,1 / b,y,3", "a-x b-x b-y"),
        ("from,to,tie / a,b,TRUE / a,c,FALSE / b,c,TRUE", "a-b b-c"),
        ("from,to,value / a,a,NA / a,b,1 / a,c,NA / b,b,NA / b,c,2", "a-b b-c"),
        ("from,to,time / a,b,0 / b,c,5 / c,a,7", "a-b b-c c-a"),
        ("| from | to | / |:---|---| / | a | b | / | b | c |", "a-b b-c"),
        (" src | dst / -----+----- /   1 |   2 /   2 |   3 / (2 rows)", "1-2 2-3"),
        ('a,b / b,c / c," " / a," "', "a-b b-c"),
        ("user,item,stars / 1,10,5 / 1,11,3 / 2,10,4 / 3,12,1", "1-10 1-11 2-10 3-12"),
        ("a b {'weight': 0} / b c {}", "a-b b-c"),
        ("# Nodes: 3 Edges: 4 / 1 2 / 2 3", "1-2 2-3"),
    ],
)
def test_one_sensible_reading_needs_no_flag(tmp_path, text, expected):
    graph, said = attempt(write(tmp_path, text))
    assert not said and edge_set(graph) == edges(expected)


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("Ann,bo / bo,cy / cy,ann", "--ignore-case", {"ignore_case": True}, "ann-bo bo-cy cy-ann"),
        ("MIT,b / b,Mit", "--no-ignore-case", {"ignore_case": False}, "MIT-b b-Mit"),
        ("1,1.5 / 1.5,1.0", "--clean-ids", {"clean_ids": True}, "1-1.5"),
        ("1.23457E+11,5 / 5,6", "--no-clean-ids", {"clean_ids": False}, "1.23457E+11-5 5-6"),
        ("5,6 / 5,9007199254740994.0", "lost digits", {"null": "9007199254740994.0"}, "5-6"),
        ("1,2 / 2,3 / 3,4 / 4,gone", "--null gone", {"null": "gone"}, "1-2 2-3 3-4"),
        ("1,2 / 2,3 / 3,4 / 4,root", "--null ''", {"null": ""}, "1-2 2-3 3-4 4-root"),
        ("1,2 / 2,3 / 3,-1 / 1,-1", "--null -1", {"null": "-1"}, "1-2 2-3"),
        ("5;6 / 1,23457E+17;6", "lost digits", {"null": "1,23457E+17"}, "5-6"),
        ("paper,authors / p,a;b / q,a;b;c", "--split ';'", {"split": ";"}, "p-a p-b q-a q-b q-c"),
        ("v1,v2 / v3,v4 / v4,v1", "--header", {"header": True}, "v3-v4 v4-v1"),
        ("name,age / a,31 / b,45 / c,31", "figures", {"columns": "1,2"}, "a-31 b-45 c-31"),
        ("id,name / 1,a / 2,b / 3,c", "a name", {"columns": "1,2"}, "1-a 2-b 3-c"),
        ("node,degree / 1,2 / 2,1 / 3,1", "of vertices", {"columns": "1,2"}, "1-2 1-3"),
        ("id,name / 1,a / 2,b / 3,a", "of vertices", {"columns": "1,2"}, "1-a 2-b 3-a"),
        ("id,parent_id / 1,-1 / 2,1 / 3,1", "--null -1", {"null": "-1"}, "1-2 1-3"),
        ("id,parent_id / 1,0 / 2,1 / 3,0", "--null 0", {"null": "0"}, "1-2"),
        (
            "name,friend1,friend2,friend3 / a,b,c,d / b,c,d,e / c,d,a,e / e,b,c,a",
            "--columns",
            {"input_format": "adjlist", "header": True},
            "a-b a-c a-d b-c b-d b-e c-d c-e a-e",
        ),
        ("from,to / a,b / ,c / ,d / b,c / ,d / ,e", "fill those", {"null": ""}, "a-b b-c"),
        ("a,b / b,nan", "--null nan", {"null": "nan"}, "a-b"),
        ("height,weight / 170,60 / 180,80", "attribute", {"columns": "1,2"}, "170-60 180-80"),
        (
            "123456789012345000,123456789012346000 / 123456789012347000,5",
            "lost digits",
            {"clean_ids": False},
            "123456789012345000-123456789012346000 123456789012347000-5",
        ),
        ("u,v,tie / a,b,yes / a,c,no / b,c,yes", "--skip-zeros", {"skip_zeros": True}, "a-b b-c"),
        ("% 900 vertices, 3,000 edges / 1 2", "--allow-short", {"allow_short": True}, "1-2"),
        ("01,2 / 02,3 / 03,1", "leading zeros", {"clean_ids": False}, "01-2 02-3 03-1"),
        ("src,dst,parent,child / a,b,c,d", "--columns 3,4", {"columns": "3,4"}, "c-d"),
        ("a,b / b,N/A", "--null N/A", {"null": "N/A"}, "a-b"),
        ("from,to / a,b;c / b,c / c,d", "--split ';'", {"split": ";"}, "a-b a-c b-c c-d"),
        ("from,to / a,\"['x', 'y']\" / b,['x']", "--split ','", {"split": ","}, "a-x a-y b-x"),
        ("from,to / a,b|c / b,c", "--split ''", {"split": ""}, "a-b|c b-c"),
        ("shop_id,sku_id / " + RATINGS, "--bipartite", {"bipartite": True}, SIDED),
        ("Kunde,Ware / " + RATINGS, "--bipartite", {"bipartite": True}, SIDED),
        ("won_id,lost_id / 1,2 / 2,3", "--no-bipartite", {"bipartite": False}, "1-2 2-3"),
        ("# Nodes: 9 Edges: 30 / 1 2", "--allow-short", {"allow_short": True}, "1-2"),
        ("% sym unweighted / % 9 5 5 / 1 2", "--allow-short", {"allow_short": True}, "1-2"),
        ("p edge 2 9 / e 1 2", "--allow-short", {"allow_short": True}, "1-2"),
        (MATRIX_MARKET + "3 3 2 / 1 2 1", "--allow-short", {"allow_short": True}, "1-2"),
    ],
)
def test_a_refusal_names_a_flag_that_works(tmp_path, text, flag, options, expected):
    path = write(tmp_path, text)
    graph, [said] = attempt(path)
    assert graph is None and flag in said
    graph, said = attempt(path, **options)
    assert not said and edge_set(graph) == edges(expected)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,2.0 / 2,3", {"clean_ids": False}, "1-2.0 2-3"),
        ("a  b,c / c,1.0", {"clean_ids": True}, "a_b-c c-1"),
        ("1,2 / 2,NA", {"null": ""}, "1-2 2-NA"),
        ("1,2 / 2,NA / 0,1", {"null": "0"}, "1-2"),
        ("a,b / b,no such thing", {"null": ["no such thing"]}, "a-b"),
        ("a,b,1 / b,c,0 / c,a,1", {"skip_zeros": False}, "a-b b-c c-a"),
        ("a,b,1 / b,c,0.0 / c,d,2", {"skip_zeros": True}, "a-b c-d"),
        ("a b {'weight': 0} / b c {}", {"skip_zeros": True}, "b-c"),
        (MATRIX_MARKET + "3 3 2 / 1 2 0 / 2 3 1", {"skip_zeros": True}, "2-3"),
        ("*Vertices 3 / *Edges / 1 2 0 / 2 3", {"skip_zeros": True}, "2-3"),
        ("userId,movieId / 1,1 / 1,2", {"bipartite": False}, "1-2"),
        ("abcdefg,abcdefgh / 7,abcdefg", {"bipartite": True}, "Labcdefg-Rabcdefgh L7-Rabcdefg"),
    ],
)
def test_an_option_overrules_the_data(tmp_path, text, options, expected):
    assert edge_set(load(write(tmp_path, text), **options)) == edges(expected)


def test_an_arc_runs_from_its_tail_unless_that_is_unclear(tmp_path):
    arcs = " / a,b / b,c / c,a / d,a"
    [row] = localcore.core_numbers(write(tmp_path, "tail,head" + arcs), ["d"], options=OUT)
    assert row.lower == 1
    with pytest.raises(localcore.SourceError, match="--columns 2,1"):
        localcore.core_numbers(write(tmp_path, "head,tail" + arcs), options=OUT)


def test_a_uuid_in_two_cases(tmp_path):
    path = write(tmp_path, f"{UUID},x1 / {UUID.upper()},x2")
    assert [row.degree for row in localcore.core_numbers(path, [UUID, UUID.upper()])] == [2, 2]


RING = [(n, n + 1) for n in range(1, 1500)]
WORDS = [(f"w{u}", f"w{v}") for u, v in RING]


@pytest.mark.parametrize(
    ("first", "last", "more_vertices", "refusal"),
    [
        (RING, [(7, "NULL"), ("9.0", 1)], 0, None),
        (RING, [(f"w{n}", "NA") for n in range(30)], 31, None),
        (RING, [("1.5", "1.0")], 0, "--clean-ids"),
        (RING, [(7, "gone")], 0, "--null gone"),
        (RING, [(7, "1.23457E+17")], 0, "lost digits"),
        (WORDS, [("a b", "w1"), ("a\xa0b", "w2")], 1, None),
        (WORDS, [("0xAB", "w1"), ("0xab", "w2")], 1, None),
        (WORDS, [("W7", "w1")], 0, "--ignore-case"),
    ],
)
def test_rows_below_the_sample_count_too(tmp_path, first, last, more_vertices, refusal):
    graph, said = attempt(write(tmp_path, "source,target / " + rows(first + last)))
    assert refusal in said[0] if refusal else len(graph) == 1500 + more_vertices


def test_ids_that_collide_only_below_the_sample(tmp_path):
    pairs = [(n // 9, 10**6 + n) for n in range(3000)] + [(5, 17)]
    graph, [said] = attempt(write(tmp_path, "user_id,item_id / " + rows(pairs)))
    assert graph is None and "--bipartite" in said


@pytest.mark.parametrize("header", ["", "userId,movieId / "])
def test_two_kinds_meet_in_a_row_by_chance(tmp_path, header):
    """As in MovieLens. The loops that show it lie below the sample."""
    rng = random.Random(0)
    pairs = [(rng.randint(1, 300), rng.randint(1, 900)) for _ in range(9000)]
    pairs.sort(key=lambda pair: pair[0] == pair[1])
    graph, said = attempt(write(tmp_path, header + rows(pairs)))
    if header:
        assert edge_set(graph) == {frozenset((f"L{u}", f"R{v}")) for u, v in pairs}
    else:
        assert graph is None and "--bipartite" in said[0]
    assert "1" in load(write(tmp_path, header + rows(p for p in pairs if p[0] != p[1])))


@pytest.mark.parametrize("dropped", [0, 1])
@pytest.mark.parametrize(
    "listing",
    [
        lambda ids: itertools.product(ids, ids),
        lambda ids: itertools.combinations(ids, 2),
        lambda ids: [*itertools.permutations(ids, 2)] * 2,
        lambda ids: itertools.product(ids, [v + "x" for v in ids[:30]]),
    ],
)
def test_zeros_are_no_edges_only_if_every_pair_is_listed(tmp_path, listing, dropped):
    rng = random.Random(0)
    pairs = [*listing([f"v{n}" for n in range(60)])]
    table = [(u, v, int(rng.random() < 0.2)) for u, v in pairs if not dropped or (u, v) != pairs[1]]
    graph = load(write(tmp_path, "from,to,value / " + rows(table)))
    assert edge_set(graph) == {
        frozenset(r[:2]) for r in table if r[0] != r[1] and (r[2] or dropped)
    }
