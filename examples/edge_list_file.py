"""Core estimates from an edge-list file: the characters of Les Misérables.

Two characters are joined if they appear in the same chapter. The data is D. E. Knuth's (The
Stanford GraphBase, 1993), as networkx ships it.
"""

import asyncio
from pathlib import Path

import localcore


async def main():
    # The format, header and columns are detected. The first run builds an index, and later runs
    # reuse it until the file changes.
    async with localcore.Estimator(Path(__file__).with_name("lesmis.csv")) as graph:
        names = ["Valjean", "Javert", "Myriel"]
        async for row in graph.estimate_many(names, delta=2, induced=True):
            print(f"{row.vertex}: degree {row.degree}, core number {row.k_breve} to {row.k_hat}")


asyncio.run(main())
