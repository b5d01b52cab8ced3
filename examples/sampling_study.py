"""A sampling study of a graph behind a web API, planned from one day's quota and then continued.

The API here is a stand-in on loopback, with pages and private accounts. For a real one, pass its
URL, description or preset in place of `api.url`, and leave `cache` at its default.
"""

import statistics
import tempfile

import networkx as nx

from localcore.studies import sample
from localcore.testing import serve

graph = nx.dual_barabasi_albert_graph(2000, 1, 4, 0.5, seed=1)

with serve(graph, page_size=50, private=[350, 450]) as api, tempfile.TemporaryDirectory() as cache:
    design = {"start": "0", "seed": 1, "total_fetches": 250, "cache": cache}

    first = sample(api.url, **design)
    print(f"Today's quota: {first.size} draws for {first.stats.requests} requests.")

    # The same seed retraces the same steps, which the cache now answers.
    study = sample(api.url, summary="study.json", plot="study.png", **design)
    print(f"Tomorrow's: {study.size} draws for {study.stats.requests} more.\n")

print(study)
print(f"\nThe true mean core number is {statistics.fmean(nx.core_number(graph).values()):.3f}.")
print("wrote study.json and study.png")
