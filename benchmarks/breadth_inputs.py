"""A graph as each source that `breadth.py` reads, and the peer's program for that source."""

import contextlib
import functools
import random
import sqlite3
from pathlib import Path

import networkx as nx
import pandas as pd
from breadth_processes import run_command

KINDS = {
    "plain": {},
    "shuffled": {},
    "text": {},
    "labels": {},
    "weights": {"weight": "weight"},
    "out": {"direction": "out"},
    "all": {"direction": "all"},
    "sides": {"bipartite": True},
}
"""How a shape's edges are written, each with its options. `shuffled` numbers the vertices and
orders the rows at random, `text` has words for ids, and `labels` a table with a name for each."""

_PEER_ROWS = {
    "csv": "pd.read_csv(source).to_numpy().tolist()",
    "sqlite": "sqlite3.connect(source).execute('SELECT source, target FROM edges').fetchall()",
    "frame": "list(zip(source['source'].tolist(), source['target'].tolist()))",
    "networkx": "list(source.edges)",
}
_PEER_NUMBERING = """
ids = {}
rows = [(ids.setdefault(v, len(ids)), ids.setdefault(u, len(ids))) for v, u in rows]
"""


class Data:
    """One graph as each kind of source, and the inputs of its questions. Each is made once."""

    def __init__(self, graph, kind, folder):
        self.kind, self.folder, dice = kind, Path(folder), random.Random(1)
        ids, pairs = list(range(graph.vcount())), graph.get_edgelist()
        if kind == "shuffled":
            dice.shuffle(ids)
            dice.shuffle(pairs)
        elif kind == "text":
            ids = [f"user-{v:x}" for v in ids]
        elif kind in ("out", "all"):
            pairs += [(u, v) for v, u in pairs if dice.random() < 0.5]
        self.rows, self.columns = [(ids[v], ids[u]) for v, u in pairs], ["source", "target"]
        if kind == "weights":
            self.rows = [(*pair, dice.randint(1, 100) / 10) for pair in self.rows]
            self.columns.append("weight")
        if kind == "sides":
            ids = [f"L{v}" for v in sorted({v for v, _ in pairs})]
        self.ids, self.first, self.middle = ids, ids[0], ids[len(ids) // 2]
        self.hundred, self.fifth = ids[:: max(1, len(ids) // 100)][:100], ids[::5]
        self.level, self.level_flag = ((2, 1), "2,1") if kind == "sides" else (1, "1")
        options = KINDS[kind].items()
        flags = [f"--{name}" if value is True else f"--{name} {value}" for name, value in options]
        self.labels = None
        if kind == "labels":
            self.labels = self.written("labels.csv", ["id,name", *(f"{v},No. {v}" for v in ids)])
            flags.append(f"--labels {self.labels}")
        self.flags = " ".join(flags)

    def settings(self, source):
        """A networkx graph has its sides as an attribute, and takes no option for them."""
        has_own_sides = self.kind == "sides" and isinstance(source, nx.Graph)
        return {"options": {} if has_own_sides else KINDS[self.kind], "labels": self.labels}

    def peer(self, source):
        """Text, so that a process of its own and this one can both run it.

        igraph has no cores with weights or sides, so it peels the same rows without them.
        """
        if source == "file":
            reader = "Read_Ncol" if self.kind in ("text", "weights") else "Read_Edgelist"
            program = f"graph = igraph.Graph.{reader}(source, directed=False)"
        else:
            has_words = self.kind == "text" or (self.kind, source) == ("sides", "networkx")
            numbering = _PEER_NUMBERING if has_words else "\n"
            program = f"rows = {_PEER_ROWS[source]}{numbering}graph = igraph.Graph(rows)"
        if self.kind == "labels":
            program += f"\nimport csv\nnames = dict(csv.reader(open({self.labels!r})))"
        simplify = "" if source in ("frame", "networkx") else ".simplify()"
        return f"{program}\ngraph{simplify}.coreness()"

    @functools.cached_property
    def file(self):
        return self.written("edges.txt", (" ".join(map(str, row)) for row in self.rows))

    @functools.cached_property
    def csv(self):
        return self.written(
            "edges.csv", (",".join(map(str, r)) for r in [self.columns, *self.rows])
        )

    @functools.cached_property
    def sqlite(self):
        with contextlib.closing(sqlite3.connect(path := self.folder / "edges.db")) as database:
            self.frame.to_sql("edges", database, index=False)
            database.execute("CREATE INDEX forward ON edges (source, target)")
            database.execute("CREATE INDEX backward ON edges (target, source)")
            database.commit()
        return str(path)

    @functools.cached_property
    def frame(self):
        return pd.DataFrame(self.rows, columns=self.columns)

    @functools.cached_property
    def networkx(self):
        graph = nx.DiGraph() if "direction" in KINDS[self.kind] else nx.Graph()
        if self.kind == "weights":
            graph.add_weighted_edges_from(self.rows)
        elif self.kind == "sides":
            graph.add_edges_from((f"L{v}", f"R{u}") for v, u in self.rows)
            nx.set_node_attributes(graph, {v: int(v[0] == "R") for v in graph}, "bipartite")
        else:
            graph.add_edges_from(self.rows)
        return graph

    @functools.cached_property
    def experiment(self):
        """The files of an assignment and of outcomes."""
        assignment, dice = str(self.folder / "assignment.csv"), random.Random(1)
        run_command(f"cluster {self.file} --seed 1 -p 0.5 -o {assignment}")
        outcomes = (f"{v},{dice.random()}" for v in self.ids)
        return assignment, self.written("outcomes.csv", ["vertex,outcome", *outcomes])

    def listed(self, vertices):
        return self.written("vertices.txt", vertices)

    def written(self, name, lines):
        (path := self.folder / name).write_text("".join(f"{line}\n" for line in lines))
        return str(path)
