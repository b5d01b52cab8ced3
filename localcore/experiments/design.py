"""What an experiment's probabilities depend on. It can be pickled, and holds no source."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from localcore.engine.arguments import whole_number
from localcore.errors import UsageError
from localcore.experiments import bits, draws

Kind = Literal["degree", "pruned", "neighbor", "core"]
Arm = Literal["treated", "control"]

KINDS: tuple[Kind, ...] = get_args(Kind)
"""From the widest to the narrowest: whoever is exposed by one kind is by those before it."""
ARMS: tuple[Arm, ...] = get_args(Arm)
DEFAULT_TRIALS = 2000
MAX_TRIALS = 10_000_000

_WORDS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Design:
    """Each cluster is treated with chance `p`; exposure to `arm` is asked at level `k`."""

    k: int
    p: float
    arm: Arm = "treated"
    trials: int = DEFAULT_TRIALS
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("k", "trials", "seed"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        object.__setattr__(self, "p", chance_of_treatment(self.p))
        if self.arm not in ARMS:
            raise UsageError(f"arm is 'treated' or 'control', not {self.arm!r}")
        if self.trials > MAX_TRIALS:
            raise UsageError(f"trials is past the limit of {MAX_TRIALS:,}; ask for fewer")

    @property
    def chance(self) -> float:
        """The chance that a cluster is in the arm."""
        return self.p if self.arm == "treated" else 1 - self.p

    def word_ranges(self, step: int) -> Iterator[range]:
        """The trials, 64 to a word and `step` words at a time."""
        total = -(-self.trials // 64)
        return (range(start, min(start + step, total)) for start in range(0, total, step))

    def in_arm(self, keys: draws.Keys, words: range) -> bits.Words:
        """Which of these clusters are in the arm in these trials."""
        treated = draws.trial_words(keys, self.seed, self.p, words)
        in_arm = treated if self.arm == "treated" else ~treated
        if 64 * words.stop > self.trials:
            in_arm[:, -1] &= bits.FULL >> np.uint64(64 * words.stop - self.trials)
        return in_arm

    def trial_batches(self, keys: draws.Keys, rows: int) -> Iterator[bits.Words]:
        """`in_arm` for all the trials, in batches narrow enough to spread over `rows` vertices."""
        step = max(1, _WORDS_AT_ONCE // max(rows, 1))
        return (self.in_arm(keys, words) for words in self.word_ranges(step))


def real_number(value: object) -> float:
    """`value` as a float; NaN, which is in no range, if it is no number."""
    return float(value) if isinstance(value, numbers.Real) else math.nan


def chance_of_treatment(p: object) -> float:
    """`p` as a float, if it leaves room for both arms."""
    if not 0 < real_number(p) < 1:
        raise UsageError(f"p is a chance strictly between 0 and 1, such as 0.25, not {p!r}")
    return real_number(p)


def kind_named(name: object) -> Kind:
    """`name`, if it is a kind of exposure."""
    for kind in KINDS:
        if kind == name:
            return kind
    raise UsageError(f"a kind of exposure is one of {', '.join(KINDS)}, not {name!r}")
