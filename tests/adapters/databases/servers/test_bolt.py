import re

import numpy as np
import pytest

import localcore
from localcore import LocalcoreError
from tests.adapters.arcs import DIRECTIONS, supporters
from tests.adapters.databases.servers.databases import only
from tests.adapters.databases.servers.reading import expect, looked_up, opened

pytestmark = only("bolt")


async def test_directions_equal_networkx(database, short_pages):
    rows = np.random.default_rng(3).integers(15, size=(120, 2)).tolist()
    source = database.graph(rows, alone=[99])
    for direction in DIRECTIONS:
        truth = supporters(rows, direction) | {"99": []}
        await expect(source, truth, ["98", "07", "\ud800"], direction=direction, **database.options)


def test_a_node_without_relationships_is_0_and_no_node_is_missing(database):
    source = database.graph([("a", "b")], alone=["c"])
    for scan in "never", "always":
        rows = localcore.core_numbers(source, [*"acd"], options=database.options | {"scan": scan})
        assert [(row.upper, row.status) for row in rows] == [
            (1, "ok"),
            (0, "ok"),
            (None, "missing"),
        ]


async def test_other_labels_and_types_and_nodes_without_the_key_do_not_count(database):
    name, source = database.name, database.graph([(1, "2"), ("1", 3)])
    database.run(
        f"MATCH (a:Node {{id: 3}}) CREATE (a)-[:ARC]->(:{name}_club {{code: 1}}), "
        f"(a)-[:ARC]->(:Node), (a)-[:`{name} ``odd`]->(:Node {{id: 4}})"
    )
    truth = {"1": ["2", "3"], "2": ["1"], "3": ["1"], "4": []}
    await expect(source, truth, **database.options | {"key": None})
    both = {"relationship": f"{name}_arc,{name} `odd"}
    await expect(source, truth | {"3": ["1", "4"], "4": ["3"]}, **database.options | both)
    sides = {"label": f"{name},{name}_club", "key": "id,code", "bipartite": True}
    truth = {"L1": [], "L2": [], "L3": ["R1"], "L4": [], "R1": ["L3"]}
    await expect(source, truth, ["R3", "3"], **database.options | sides)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "Nobody"}, "no label 'Nobody'.*--option label="),
        ({"key": "nothing"}, "no key 'nothing'; name one of 'id'"),
        ({"relationship": "NONE"}, "no relationship 'NONE'"),
        ({"database": "nowhere"}, "nowhere.*--option database="),
        ({"label": "A,B"}, "--bipartite"),
        ({"key": "a\\u0060"}, "cannot quote"),
    ],
)
async def test_says_what_is_wrong(database, options, message):
    with pytest.raises(LocalcoreError, match=message):
        await expect(database.graph([(1, 2)]), {}, **database.options | options)


async def test_the_advice_on_a_missing_index_works(database, caplog):
    source = database.graph([("a", "b")])
    for _ in range(2):
        async with opened(source, **database.options) as adapter:
            assert await looked_up(adapter, "a7") == {"a": ["b"]}
        [advice] = caplog.messages
        database.run(re.search("CREATE INDEX [^;]*", advice)[0].replace("FOR", "IF NOT EXISTS FOR"))


@pytest.mark.parametrize("next_read", ["neighbors", "arrays"])
async def test_a_change_to_what_was_read_stops_the_run(database, next_read):
    source = database.graph([(1, 2), (2, 3), (4, 5), (6, 7)])
    move = "MATCH (a:Node {id: $a})-[r]->(), (b:Node {id: $b}) DELETE r CREATE (a)-[:ARC]->(b)"
    async with opened(source, **database.options) as adapter:
        assert await adapter.neighbors("1") == ["2"]
        database.run(move, a=4, b=6)
        assert await adapter.neighbors("4") == ["6"]
        database.run(move, a=1, b=3)
        with pytest.raises(LocalcoreError, match="changed during the run"):
            await (adapter.arrays() if next_read == "arrays" else adapter.neighbors("3"))
