"""Write a heavy-tailed edge list: ``python big_file_inputs.py PATH EDGES numbers|names``.

Endpoints are drawn independently with power-law weights (a Chung–Lu graph of exponent 2.3, with a
vertex for every ten edges), so the file has loops, repeats and hubs. Ids and rows are in no order.
Beside it go two files of 100 vertices each, PATH.first and PATH.later.
"""

import sys
from pathlib import Path

import numpy as np

EXPONENT = 2.3
ROWS_AT_ONCE = 1_000_000


def write(path, edges, names):
    rng = np.random.default_rng(1)
    count = edges // 10
    shuffled = rng.permutation(count)
    power = 1 - 1 / (EXPONENT - 1)
    first_rank = 10  # Keeps the largest hub below a per cent of all endpoints.
    low, high = first_rank**power, (count + first_rank) ** power
    spelling = "user_%07d" if names else "%d"
    used = np.zeros(count, bool)
    with path.open("w") as file:
        for done in range(0, edges, ROWS_AT_ONCE):
            rows = min(ROWS_AT_ONCE, edges - done)
            ranks = rng.uniform(low, high, 2 * rows) ** (1 / power) - first_rank
            ends = shuffled[ranks.astype(np.int64).clip(0, count - 1)]
            used[ends] = True
            file.write(f"{spelling} {spelling}\n" * rows % tuple(ends.tolist()))
    chosen = rng.choice(np.flatnonzero(used), 200, replace=False).tolist()
    for suffix, vertices in (".first", chosen[:100]), (".later", chosen[100:]):
        Path(f"{path}{suffix}").write_text("".join(spelling % v + "\n" for v in vertices))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "names")
