"""The law of `k_hat` in an Erdős–Rényi graph, drawn over one simulated graph.

Needs the `studies` extra: pip install '.[studies]'
"""

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

import localcore
from localcore.studies import erdos_renyi_law

VERTICES, MEAN_DEGREE, SHOWN = 5_000, 6, 13

graph = nx.gnm_random_graph(VERTICES, VERTICES * MEAN_DEGREE // 2, seed=1)
figure = Figure(figsize=(10, 2.8), layout="constrained")
panels = figure.subplots(1, 4, sharey=True)

for delta, axes in zip((0, 1, 2, 4), panels, strict=True):
    values = [row.k_hat for row in localcore.estimate(graph, list(graph), delta=delta)]
    simulated = np.bincount(values, minlength=SHOWN)[:SHOWN] / VERTICES
    law = erdos_renyi_law(MEAN_DEGREE, delta)[:SHOWN]
    print(f"delta = {delta}: the law is within {abs(law - simulated).max():.4f} of the simulation")

    axes.bar(range(SHOWN), simulated, color="#9ECAE8", label=f"{VERTICES:,} vertices")
    axes.plot(range(SHOWN), law, "o", color="#D55E00", markersize=4, label="law")
    axes.set(title=f"δ = {delta}", xlabel="k_hat", xticks=range(0, SHOWN, 2))
    axes.spines[["top", "right"]].set_visible(False)

panels[0].set_ylabel("share of vertices")
panels[0].legend(frameon=False)
figure.savefig("erdos_renyi.png", dpi=150)
print("wrote erdos_renyi.png")
