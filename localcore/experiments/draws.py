"""Every random choice, as a function of a seed and an id.

Nothing here depends on which other ids there are, so a local run, a whole-graph run and a run
split among processes all draw the same. Changing any of it changes what a seed means.
"""

import hashlib
import json
from collections.abc import Hashable, Iterable, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from localcore.errors import UsageError
from localcore.experiments.bits import Words
from localcore.sources.ids import to_json

Keys = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def spell(name: Hashable) -> str:
    """A vertex or cluster as text, so that the int 7 and the "7" of a file are the same."""
    value = str(name) if type(name) in (str, int) else to_json(name)
    return value if isinstance(value, str) else json.dumps(value)


def keys_of(names: Iterable[Hashable]) -> Keys:
    """A 64-bit hash of each vertex or cluster."""
    return np.frombuffer(b"".join(_digest(spell(name)) for name in names), "<u8")


def vertex_keys(vertices: Sequence[Hashable]) -> Keys:
    """`keys_of` all the vertices of a graph, which must differ."""
    keys = keys_of(vertices)
    order = np.argsort(keys)
    for at in np.flatnonzero(np.diff(keys[order]) == 0).tolist():
        refuse_twins(vertices[order[at]], vertices[order[at + 1]])
    return keys


def refuse_twins(one: Hashable, other: Hashable) -> NoReturn:
    """Two vertices with one key would always be treated together."""
    raise UsageError(
        f"the vertices {one!r} and {other!r} are spelled alike, so an experiment cannot tell "
        "them apart; rename one"
    )


def ranks(keys: Keys, seed: int, degrees: NDArray[np.int64] | None = None) -> NDArray[np.float64]:
    """The order in which vertices become centres. With `degrees`, hubs tend to come first."""
    uniform = _uniform(keys, f"order {seed}")
    return uniform if degrees is None else -np.log1p(-uniform) / np.maximum(degrees, 1)


def assignment(keys: Keys, seed: int, p: float) -> NDArray[np.bool_]:
    """Which clusters the experiment itself treats."""
    return _uniform(keys, f"assignment {seed}") < p


def trial_words(keys: Keys, seed: int, p: float, words: range) -> Words:
    """For each cluster, these words of simulated assignments: each bit is set with chance `p`."""
    counters = _mix(np.arange(words.start + 1, words.stop + 1, dtype=np.uint64) * _GOLDEN)
    numerator, denominator = p.as_integer_ratio()
    treated = np.zeros((len(keys), len(words)), np.uint64)
    # From p's last binary digit to its first: OR with a fair bit turns a chance q into
    # (1 + q) / 2, and AND turns it into q / 2.
    digits = denominator.bit_length() - 1
    for digit in range(digits):
        fair = _mix(_stream(keys, f"trials {seed} {digits - digit}")[:, None] ^ counters)
        treated = treated | fair if numerator >> digit & 1 else treated & fair
    return treated


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()


def _stream(keys: Keys, purpose: str) -> Keys:
    return _mix(keys ^ np.uint64(int.from_bytes(_digest(purpose), "little")))


def _uniform(keys: Keys, purpose: str) -> NDArray[np.float64]:
    return (_stream(keys, purpose) >> np.uint64(11)).astype(np.float64) * 2.0**-53


def _mix(values: Keys) -> Keys:
    """SplitMix64's finaliser."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
