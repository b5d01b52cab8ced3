"""Watch the two estimates close in on the core numbers of a networkx graph."""

import networkx as nx

import localcore

graph = nx.karate_club_graph()
members = [0, 9, 24]
truth = nx.core_number(graph)

for delta in range(4):
    for row in localcore.estimate(graph, members, delta=delta, induced=True):
        print(
            f"delta {delta}, member {row.vertex:2}: "
            f"{row.k_breve} <= {truth[row.vertex]} <= {row.k_hat}"
        )
