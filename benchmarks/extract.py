"""`extract --bipartite -k 10,10 --edges` on 10M ratings, file to file, against pandas and polars.

    python benchmarks/extract.py [--ratings N]

Each peer filters the distinct pairs until nothing changes, and writes the rows that are left. The
times are the CPU of whole processes, and ours includes building the index. Needs the `bench` extra.
"""

import argparse
import filecmp
import sys
import tempfile
from pathlib import Path

from big_file import measure

NEED, TARGET = 10, 0.5


def generate(path, count):
    """Heavy tails on both sides, so that many users and items fall, over several rounds."""
    import numpy as np
    import polars as pl

    rng, count = np.random.default_rng(0), int(count)

    def ids(size):
        weights = rng.lognormal(0, 1.5, size)
        counts = rng.multinomial(count, weights / weights.sum())
        return rng.permutation(np.arange(size).repeat(counts))

    ratings = {
        "userId": ids(count // 15),
        "itemId": ids(count // 40),
        "rating": rng.integers(1, 11, count) / 2,
        "timestamp": rng.integers(10**9, 17 * 10**8, count),
    }
    pl.DataFrame(ratings).write_csv(path)


def with_pandas(source, target):
    import pandas as pd

    ratings = pd.read_csv(source)
    pairs, size = ratings[["userId", "itemId"]].drop_duplicates(), None
    while size != len(pairs):
        size = len(pairs)
        for side in "userId", "itemId":
            pairs = pairs[pairs.groupby(side)[side].transform("size") >= NEED]
    is_kept = ratings.userId.isin(pairs.userId.unique()) & ratings.itemId.isin(
        pairs.itemId.unique()
    )
    ratings[is_kept].to_csv(target, index=False)


def with_polars(source, target):
    import polars as pl

    ratings = pl.read_csv(source)
    pairs, size = ratings.select("userId", "itemId").unique(), None
    while size != len(pairs):
        size = len(pairs)
        for side in "userId", "itemId":
            pairs = pairs.filter(pl.len().over(side) >= NEED)
    for side in "userId", "itemId":
        ratings = ratings.join(pairs.select(side).unique(), side, "semi", maintain_order="left")
    ratings.write_csv(target)


def main(count):
    with tempfile.TemporaryDirectory() as name:
        source, ours, theirs = (Path(name, f"{stem}.csv") for stem in ("in", "ours", "theirs"))
        measure(__file__, "--call", "generate", source, count)
        command = "-m", "localcore", "extract", source, "--bipartite", "-k", f"{NEED},{NEED}"
        flags = "--edges", "-o", ours, "--cache-dir", Path(name, "cache")
        costs = {run: measure(*command, *flags) for run in ("localcore", "localcore again")}
        for peer in "pandas", "polars":
            costs[peer] = measure(__file__, "--call", f"with_{peer}", source, theirs)
            filecmp.clear_cache()
            if not filecmp.cmp(ours, theirs, shallow=False):
                sys.exit(f"{peer} wrote other rows")
    for run, cost in costs.items():
        print(f"{run:16}{cost.cpu_seconds:6.1f} s of CPU{cost.peak_mb:7.0f} MB")
    shares = [costs["localcore"].cpu_seconds / costs[p].cpu_seconds for p in ("pandas", "polars")]
    print(f"{shares[0]:.2f} of pandas's CPU (target {TARGET}), and {shares[1]:.2f} of polars's")
    return shares[0] <= TARGET


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ratings", type=int, default=10_000_000)
    parser.add_argument("--call", nargs="+", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.call:
        globals()[given.call[0]](*given.call[1:])
    else:
        sys.exit(not main(given.ratings))
