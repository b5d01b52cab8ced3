"""Guesses from lists that were not drawn at random, for when no more can be read.

Such lists may be unlike the unread ones: a crawl of popular accounts suggests that everyone is
popular. How often the unread vertices are named shows how much smaller their degrees are.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from localcore.likely.chances import Suspicion
from localcore.likely.guesses import Fit, Guess, as_guesses
from localcore.likely.sample import NOBODY, Arrays, Sample
from localcore.likely.scores import evidence
from localcore.search.graph import UNREAD, KnownGraph

_MOST_LISTS = 2000
_TILT = 0.4
_DEGREE_FOR_DEPTH = 1.5
_FAIR, _SKEWED = 0.2, 0.6
"""The share of unread entries that seem small, in a fair crawl and in one of popular accounts."""


def known_lists_around(graph: KnownGraph, roots: Sequence[int]) -> Sample:
    """The known lists that the roots lead to, nearest first.

    Each counts as drawn from the first list that names it.
    """
    known, queue = Sample(graph), list(roots)
    for root in roots:
        earlier = [v for v in known.places.keys() & graph.dependents[root] if graph.lists(v, root)]
        known.add(root, min(earlier, key=known.places.__getitem__, default=NOBODY))
    for finder in queue:
        if len(known) >= len(roots) + _MOST_LISTS:
            break
        begun = (v for v in graph.listed(finder) if graph.state[v] != UNREAD)
        found = np.array([v for v in begun if v not in known.places and known.can_add(v)], int)
        for v in found[np.argsort(known.keys(found))[:_MOST_LISTS]].tolist():
            known.add(v, finder)
            queue.append(v)
    return known


def wary_guesses(sample: Arrays) -> list[Guess]:
    """The interval also holds if the unread vertices do far better or worse than the read."""
    low, likely, high = (Fit(sample, Suspicion(tilt)).values() for tilt in (-_TILT, 0, _TILT))
    values = np.column_stack([low[:, 0], likely[:, 1], high[:, 2]])
    by_names = _with_degrees_by_names(sample)
    if skew := _skew(by_names):
        corrected = Fit(by_names, Suspicion(margin=_DEGREE_FOR_DEPTH)).values()
        values[:, 0] = np.minimum(values[:, 0], corrected[:, 0] * (1 - _TILT / 2))
        values[:, 1] = values[:, 1] ** (1 - skew) * corrected[:, 1] ** skew
    return as_guesses(np.sort(values))


def _skew(sample: Arrays) -> float:
    """From 0 to 1: how many of the unread entries seem smaller than nearly all that were read."""
    small = np.quantile(sample.degrees[sample.drawn], 0.1)
    degrees = sample.told[sample.named[sample.named >= sample.read]]
    share = np.sum(degrees < small) / max(1, len(degrees))
    return float(np.clip((share - _FAIR) / (_SKEWED - _FAIR), 0, 1))


def _with_degrees_by_names(sample: Arrays) -> Arrays:
    """Take each unread vertex to be named by as large a share of its neighbours as the read are."""
    others = np.maximum(0, np.bincount(evidence(sample)[1], minlength=len(sample.vertices)) - 1)
    share = (others[sample.drawn].sum() + 1) / (sample.degrees[sample.drawn].sum() + 1)
    usual = (others[sample.named[sample.named >= sample.read]].sum() + 1) / max(
        1, np.sum(sample.named >= sample.read)
    )
    # The mean of a gamma law of shape 2, given a Poisson count.
    degrees = 1 + (others + 2) / (share * (1 + 2 / usual))
    return dataclasses.replace(sample, told=np.round(degrees).astype(int))
