"""A network experiment from end to end: design it, simulate its outcomes, estimate the effect.

A chat feature is worth 1 to anyone who has it, and 2 more to someone in a group where everybody
has it along with four friends. So launching it for all is worth 3 to the people in such groups,
which a plain comparison of the two arms understates.
"""

import random

import networkx as nx

from localcore.experiments import cluster, effect, exposure

K, P = 4, 0.5
friends = nx.relaxed_caveman_graph(200, 7, 0.25, seed=1)  # Circles of 7, partly rewired.
friends.remove_edges_from(list(nx.selfloop_edges(friends)))

# 1. Design: cluster the graph, and treat each cluster with chance P.
assignment = cluster(friends, seed=1, p=P)
print(assignment.summary)

# 2. Before the launch: how many people can be expected to be exposed?
for kind in ("degree", "core"):
    rows = exposure(friends, k=K, p=P, clusters=assignment, kind=kind)
    print(f"expected to be exposed by {kind}: {sum(row.probability for row in rows):.0f}")

# 3. The experiment itself, here simulated.
treated = {row.vertex for row in assignment if row.treated}
in_a_group = nx.k_core(friends.subgraph(treated), K)
noise = random.Random(1)
outcomes = {v: noise.gauss(2, 1) + (v in treated) + 2 * (v in in_a_group) for v in friends}

# 4. Estimate.
print("\nthe planted effect: 3")
print(effect(friends, assignment, outcomes, k=K, p=P, kind="core"))
