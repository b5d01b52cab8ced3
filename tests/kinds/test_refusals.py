"""What counts each neighbour once says so, and never drops the weights in silence."""

import networkx as nx
import pytest

import localcore
from localcore import PartialGraph, UsageError, experiments, studies
from localcore.testing import serve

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


def test_a_rehearsal_server_does_not_drop_weights():
    with pytest.raises(UsageError, match="cannot use --weight"):
        serve(nx.karate_club_graph(), options={"weight": "weight"}).__enter__()


async def test_verify_names_the_weight_that_a_certificate_was_made_with():
    graph = nx.complete_graph(3)
    for name, weight in {"hours": 2, "copy": 2, "calls": 1}.items():
        nx.set_edge_attributes(graph, weight, name)
    async with localcore.Estimator(graph, options={"weight": "hours"}) as estimator:
        document = await estimator.certificate(0)
    assert localcore.verify(document, graph, options={"weight": "copy"}).lower == 4
    with pytest.raises(UsageError, match="made with weight 'hours', and fails with 'calls'"):
        localcore.verify(document, graph, options={"weight": "calls"})
