"""`effect`: from an assignment and its outcomes to an estimate with an interval."""

import dataclasses
import logging
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.session import Session
from localcore.errors import LocalcoreError, UsageError
from localcore.experiments import bits
from localcore.experiments.branching import Flags, Floats
from localcore.experiments.column import Column
from localcore.experiments.crawl import Crawl, all_vertices, floor_and_ceiling, whole_graph_counted
from localcore.experiments.design import ARMS, DEFAULT_TRIALS, Design, Kind, kind_named, real_number
from localcore.experiments.draws import spell
from localcore.experiments.network import Network
from localcore.experiments.partitions import Listed
from localcore.experiments.report import Effect, EffectEstimate, Subject
from localcore.experiments.rows import Bracket
from localcore.experiments.tables import Table, read_assignment, read_outcomes
from localcore.experiments.variance import t_95, variances
from localcore.kernels.csr import Ints
from localcore.output.progress import progress
from localcore.output.results import Rows

DEFAULT_MIN_PROBABILITY = 0.05
_FEWEST_CLUSTERS = 4
"""With fewer clusters than this in either arm, the intervals miss too often to be given."""
_LISTS_AT_ONCE = 256

log = logging.getLogger("localcore")


def effect(
    source: object,
    assignment: Table,
    outcomes: Table,
    *,
    k: int,
    p: float,
    kind: Kind = "core",
    min_probability: float = DEFAULT_MIN_PROBABILITY,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    outcome_column: str | None = None,
    assignment_encoding: str | None = None,
    outcomes_encoding: str | None = None,
    **settings: Any,
) -> Effect:
    """Estimate the effect of being exposed to treatment rather than to control.

    Gives the Horvitz–Thompson and Hájek estimates, each weighted by the probabilities of the very
    exposure that it uses and with a 95% interval, beside the naive difference of means. The
    intervals are empty if an arm rests on too few clusters. It reads every vertex's list.

    Parameters
    ----------
    assignment
        A file of `vertex, cluster, treated`, such rows, or the result of `cluster` with `p`.
    outcomes
        A file of `vertex, outcome`, or a mapping; one for every vertex.
    k, kind
        The level and the kind of exposure.
    p
        The chance with which clusters were treated.
    min_probability
        The estimates cover the vertices whose chance of exposure is above this in both arms.
    trials, seed
        The simulated assignments, for joint probabilities and those not worth branching on.
    outcome_column
        Which column of the file holds the outcomes, where it has several.
    assignment_encoding, outcomes_encoding
        The text encoding of each file, if it is not UTF-8.
    **settings
        Keywords of `Estimator`.
    """
    design = Design(k, p, trials=trials, seed=seed)
    analysis = Analysis(
        assignment,
        outcomes,
        design,
        kind,
        min_probability,
        outcome_column,
        assignment_encoding,
        outcomes_encoding,
    )

    async def run() -> Effect:
        async with Engine(source, **settings) as graph:
            found = await analysis.run(graph.session)
            return replace(found, subjects=Rows(graph.session.labels.join(found.subjects)))

    return run_blocking(run())


@dataclass(frozen=True)
class _Arm:
    """Each vertex's exposure to one arm."""

    probability: Floats
    """NaN where unread lists leave the exposure in doubt."""
    sampled: Flags
    exposed: Flags
    history: bits.Words
    """Whether the vertex is exposed in the real assignment, and then in each trial."""


class Analysis:
    """Checks the user's tables as it is made, before any list is paid for."""

    def __init__(
        self,
        assignment: Table,
        outcomes: Table,
        design: Design,
        kind: str,
        min_probability: float,
        outcome_column: str | None,
        assignment_encoding: str | None,
        outcomes_encoding: str | None,
    ) -> None:
        self._design, self._kind = design, kind_named(kind)
        limit = min(design.p, 1 - design.p)
        if not 0 <= real_number(min_probability) < limit:
            raise UsageError(
                f"no chance of exposure exceeds {limit:g} in both arms, so min_probability must be "
                f"from 0 to below that, not {min_probability!r}"
            )
        if not design.trials:
            raise UsageError("joint probabilities come from trials; ask for some, such as 2000")
        self._min_probability = float(min_probability)
        self._clusters, self._treated = read_assignment(assignment, assignment_encoding)
        self._outcomes = read_outcomes(outcomes, outcome_column, outcomes_encoding)
        self._outcomes.matched_to(self._clusters.vertices, "the assignment", self._clusters.rows)
        self._warn_of_unlikely_p()

    def _warn_of_unlikely_p(self) -> None:
        arms = dict(zip(self._clusters.values.values(), self._treated.values.values(), strict=True))
        p, treated = self._design.p, sum(arms.values())
        if abs(treated - p * len(arms)) > 4 * math.sqrt(len(arms) * p * (1 - p)) + 1:
            log.warning(
                "%d of %d clusters are treated, which is very unlikely at p = %g; check p",
                treated,
                len(arms),
                p,
            )

    async def run(self, session: Session) -> Effect:
        session.client.require_undirected("effect")
        session.client.require_unweighted("effect")
        vertices, floor, ceiling = await _networks(session, self._clusters)
        treated = np.array(self._treated.matched_to(vertices, "the graph"), np.bool_)
        outcome = np.array(self._outcomes.matched_to(vertices, "the graph"), np.float64)
        arms = [
            self._arm(floor, ceiling, dataclasses.replace(self._design, arm=arm), in_arm)
            for arm, in_arm in zip(ARMS, (treated, ~treated), strict=True)
        ]
        least = np.minimum(arms[0].probability, arms[1].probability)
        covered = least > self._min_probability
        if not covered.any():
            advice = "lower k or min_probability, or use larger clusters"
            if np.isnan(least).any():
                advice = f"{np.isnan(least).sum():,} are in doubt, as lists were unread or private"
            raise LocalcoreError(
                f"no vertex has a chance of {self._kind} exposure at k = {self._design.k} above "
                f"{self._min_probability:g} in both arms; {advice}"
            )
        naive = None
        if treated.any() and not treated.all():
            naive = float(outcome[treated].mean() - outcome[~treated].mean())
        horvitz_thompson, hajek = _weighted(arms, covered, outcome, floor.cluster, self._design)
        return Effect(
            horvitz_thompson,
            hajek,
            EffectEstimate("naive", naive, None, None, None, len(vertices)),
            self._kind,
            self._design.k,
            self._min_probability,
            int(np.count_nonzero(covered & (arms[0].sampled | arms[1].sampled))),
            [_subject(name, arms, at, bool(covered[at])) for at, name in enumerate(vertices)],
        )

    def _arm(self, floor: Network, ceiling: Network, design: Design, in_arm: Flags) -> _Arm:
        bracket = Bracket(floor, ceiling, design)
        probability, sampled = np.empty(len(floor)), np.empty(len(floor), np.bool_)
        with progress(f"Exposure to {design.arm}", len(floor)) as advance:
            for at in range(len(floor)):
                (row,) = bracket.rows(at, at, [self._kind])
                probability[at] = math.nan if row.probability is None else row.probability
                sampled[at] = row.method == "monte-carlo"
                advance(1)

        def history_in(network: Network) -> bits.Words:
            trials = map(network.spread, design.trial_batches(network.keys, len(network)))
            real = network.exposed(self._kind, design.k, in_arm.astype(np.uint64)[:, None])
            return np.hstack([real, *(network.exposed(self._kind, design.k, t) for t in trials)])

        history = history_in(floor)
        if ceiling is not floor:
            probability[(history != history_in(ceiling)).any(axis=1)] = math.nan
        return _Arm(probability, sampled, history[:, 0].astype(np.bool_), history)


async def _networks(
    session: Session, clusters: Column[str]
) -> tuple[list[Hashable], Network, Network]:
    """Every vertex, and the floor and the ceiling of their graph."""
    partition = Listed(clusters)
    if not session.abilities.costly and session.client.scan_seconds < math.inf:
        graph = await whole_graph_counted(session)
        vertices = all_vertices(graph)
        network = Network.of(graph.offsets, graph.targets, partition.of_all(graph, vertices))
        return vertices, network, network
    async with session.in_use():
        crawl = Crawl(session, session.budget)
        listed = list(map(crawl.number, clusters.vertices))
        local = partition.local(crawl)
        with progress("Lists", len(listed)) as advance:
            for start in range(0, len(listed), _LISTS_AT_ONCE):
                await crawl.read(batch := listed[start : start + _LISTS_AT_ONCE])
                advance(len(batch))
    for name, vertex in zip(clusters.vertices, listed, strict=True):
        # A missing vertex that others list is a deleted account, not a wrong id.
        if crawl.failures.get(vertex) == "missing" and not crawl.graph.adjacent[vertex]:
            raise clusters.stranger(spell(name), "the graph")
    await local.settle(sorted(set(listed).union(*(crawl.graph.adjacent[v] for v in listed))))
    _, floor, ceiling = floor_and_ceiling(crawl, listed, local.keys)
    return clusters.vertices, floor, ceiling if ceiling.unbounded.any() else floor


def _weighted(
    arms: list[_Arm], covered: Flags, outcome: Floats, clusters: Ints, design: Design
) -> list[EffectEstimate]:
    """Horvitz–Thompson's estimate, then Hájek's."""
    size, outcome, clusters = int(covered.sum()), outcome[covered], clusters[covered]
    weights = [arm.exposed[covered] / arm.probability[covered] for arm in arms]
    means = [float(weight @ outcome) / (float(weight.sum()) or math.nan) for weight in weights]
    estimates = {
        "horvitz-thompson": float((weights[0] - weights[1]) @ outcome) / size,
        "hajek": means[0] - means[1],
    }
    # Also count the clusters that the design expects in an arm. The exposed vertices alone would
    # not show a giant cluster that was exposed to neither.
    expected = _effective_count(np.bincount(clusters)) * min(design.p, 1 - design.p)
    by_cluster = [np.bincount(clusters, weight) for weight in weights]
    fewest = min(expected, *map(_effective_count, by_cluster))
    if fewest < _FEWEST_CLUSTERS:
        _explain_missing_intervals(fewest)
        return [_estimate(name, value, math.nan, fewest, size) for name, value in estimates.items()]
    values = []
    for sign, weight, mean, totals in zip((1, -1), weights, means, by_cluster, strict=True):
        # Hájek's ratio varies, to first order, as a weighted total of its residuals. A cluster
        # pulls the mean towards itself by its share, which Bell and McCaffrey's factor undoes.
        residuals = (outcome - mean) / np.sqrt(1 - totals[clusters] / totals.sum())
        shares = weight * outcome / size, weight * residuals / totals.sum()
        values.append(sign * np.column_stack(shares))
    spreads = variances(
        np.concatenate([arm.history[covered] for arm in arms]),
        design.trials + 1,
        np.concatenate([arm.exposed[covered] for arm in arms]),
        np.concatenate(values),
    )
    return [
        _estimate(name, value, spread, fewest, size)
        for (name, value), spread in zip(estimates.items(), spreads.tolist(), strict=True)
    ]


def _effective_count(totals: Floats | Ints) -> float:
    """Kish's effective number of clusters: near 1 if one cluster holds nearly all the weight."""
    return round(float(totals.sum() ** 2 / (totals @ totals)), 9) if totals.any() else 0.0


def _explain_missing_intervals(clusters: float) -> None:
    if not clusters:
        log.warning("an arm has no exposed vertex, so there is no interval and no Hájek estimate")
    else:
        log.warning(
            "there are no intervals, since one arm rests on the equivalent of %g equal clusters "
            "and an interval needs %d; use more and smaller clusters",
            math.floor(10 * clusters) / 10,
            _FEWEST_CLUSTERS,
        )


def _estimate(
    name: str, value: float, variance: float, clusters: float, size: int
) -> EffectEstimate:
    if variance < -1e-18 * value**2:
        log.warning("the variance of the %s estimate came out negative: too few clusters", name)
    elif not math.isnan(variance):
        error = math.sqrt(max(variance, 0))
        margin = t_95(clusters - 1) * error
        return EffectEstimate(name, value, value - margin, value + margin, error, size)
    return EffectEstimate(name, None if math.isnan(value) else value, None, None, None, size)


def _subject(name: Hashable, arms: list[_Arm], at: int, covered: bool) -> Subject:
    chances = [float(arm.probability[at]) for arm in arms]
    known = [None if math.isnan(chance) else chance for chance in chances]
    side = next((side for side, arm in enumerate(arms) if arm.exposed[at]), None)
    if covered:
        reason = None
    elif None in known:
        reason = "in doubt from unread lists"
    elif any(arm.probability[at] == 0 and not arm.sampled[at] for arm in arms):
        reason = "cannot be exposed"
    else:
        reason = "too seldom exposed"
    weight = 1 / chances[side] if covered and side is not None else None
    return Subject(name, known[0], known[1], None if side is None else ARMS[side], weight, reason)
