"""What counts each neighbour once says so, and never drops the weights in silence."""

import networkx as nx
import pytest

import localcore
from localcore import PartialGraph, UsageError, experiments, studies

ASSIGNMENT = [(v, v, v % 2) for v in range(4)]
OUTCOMES = [(v, v) for v in range(4)]
JOBS = {
    "approximate": lambda graph, **rest: localcore.approximate(graph, [0], **rest),
    "approximate all": localcore.approximate,
    "forecast": lambda graph, **rest: localcore.forecast(graph, [0], **rest),
    "sample": studies.sample,
    "evaluate": studies.evaluate,
    "cluster": lambda graph, **rest: experiments.cluster(graph, seed=0, **rest),
    "exposure": lambda graph, **rest: experiments.exposure(graph, k=1, p=0.5, **rest),
    "effect": lambda graph, **rest: experiments.effect(
        graph, ASSIGNMENT, OUTCOMES, k=1, p=0.5, **rest
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_that_counts_neighbours_names_the_flag(job):
    graph = nx.complete_graph(4, nx.DiGraph)
    nx.set_edge_attributes(graph, 2, "w")
    for options, flag in ({"weight": "w"}, "--weight"), ({"direction": "all"}, "--direction all"):
        with pytest.raises(UsageError, match=f"^{job.split()[0]} .* cannot use {flag};"):
            JOBS[job](graph, options=options)


def test_a_partial_graph_with_weights_does_not_approximate():
    known = PartialGraph(weight=True)
    for ask in known.approximate, lambda v: known.wanted(v, approximate=True):
        with pytest.raises(UsageError, match="takes no weights"):
            ask("a")
