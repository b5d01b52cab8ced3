"""Add proved core bounds to a crawler of your own: push lists in, and ask what to fetch next."""

import networkx as nx

import localcore

NOVEL = nx.les_miserables_graph()  # Knuth, The Stanford GraphBase (1993)
PRIVATE = {"Javert"}


def fetch(name):
    """Stands in for your own request; None means that the list is private."""
    return None if name in PRIVATE else list(NOVEL[name])


known = localcore.PartialGraph()
for target in ("Myriel", "Fantine", "Cosette"):
    requests = 0
    while wanted := known.wanted(target):
        name, requests = wanted[0], requests + 1
        if (neighbors := fetch(name)) is None:
            known.hide(name)
        else:
            known.add(name, neighbors)
    print(f"{target}: core number in {list(known.bounds(target))} after {requests} more requests")
