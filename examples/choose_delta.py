"""Choose δ for a crawl by evaluating a graph of the same kind that you hold whole.

Run it as `python choose_delta.py [GRAPH]`.
"""

import sys
from pathlib import Path

from localcore.studies import evaluate

WANTED = 0.9  # The share of vertices whose k_hat should be their core number.

graph = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("lesmis.csv")
tables = evaluate(graph, size=2000, seed=1, max_delta=4, queries=40)

exact = {row["delta"]: row["k_hat_share"] for row in tables["accuracy"]}
cost = {
    row["delta"]: row["mean_requests"] for row in tables["requests"] if row["method"] == "threshold"
}
print("delta  k_hat exact  requests a vertex")
for delta, share in exact.items():
    print(f"{delta:5}  {share:11.1%}  {cost[delta]:17.1f}")

enough = [delta for delta, share in exact.items() if share >= WANTED]
if enough:
    print(f"\nUse delta = {enough[0]}, the smallest that is exact for {WANTED:.0%} of vertices.")
else:
    print(f"\nNo delta up to 4 is exact for {WANTED:.0%} of vertices.")

proof = tables["requests"][-1]
print(
    f"`localcore core` proves {proof['exact_share']:.0%} of core numbers "
    f"for {proof['mean_requests']:.1f} requests a vertex."
)
