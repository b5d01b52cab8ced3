"""All s-core numbers of a generated file of 10M weighted edges, beside its plain core numbers.

    python benchmarks/weighted_file.py [--edges N] [--kinds counts,decimals,floats]

The edges are those of `big_file.py`, and the weights are log-normal: rounded up to whole counts,
written with two decimals, or with every digit of a float. Each run is a whole process with an empty
cache, and the unweighted one reads the same file. The target is 3 times its CPU time, in 600 MB.
"""

import argparse
import itertools
import math
import random
import tempfile
from pathlib import Path

from big_file import HERE, Bench, measure, print_header, print_row

SPELLINGS = {"counts": math.ceil, "decimals": "{:.2f}".format, "floats": repr}


def with_weights(plain, kind):
    rng, spell, path = random.Random(1), SPELLINGS[kind], plain.with_name(f"{kind}.txt")
    with plain.open() as lines, path.open("w") as file:
        while some := list(itertools.islice(lines, 10_000)):
            file.writelines(f"{line[:-1]} {spell(rng.lognormvariate(0, 1.5))}\n" for line in some)
    return path


def by_cpu(bench, *arguments):
    cost = bench.first_run(*arguments)
    return cost._replace(seconds=cost.cpu_seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--kinds", default=",".join(SPELLINGS))
    arguments = parser.parse_args()
    measure("-m", "compileall", "-q", HERE.parent / "localcore", HERE.parent / "adapters")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        plain = bench.generate(arguments.edges, "numbers")
        print_header()
        for kind in arguments.kinds.split(","):
            path = with_weights(plain, kind)
            everything = "core", path, "--all", "-o", bench.folder / "cores.csv"
            print_row(f"{kind}: unweighted", unweighted := by_cpu(bench, *everything))
            print_row(
                f"{kind}: --weight", by_cpu(bench, *everything, "--weight", 3), unweighted, 3, 600
            )
            print_row(f"{kind}: its index alone", by_cpu(bench, "index", path, "--weight", 3))
            path.unlink()


if __name__ == "__main__":
    main()
