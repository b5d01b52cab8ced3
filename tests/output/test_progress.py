"""Work that can be long reports how far it is."""

from collections import Counter
from contextlib import contextmanager

import networkx as nx
import pytest

import localcore
from localcore.cli import terminal
from localcore.output import progress
from tests.cli.running import LESMIS, run
from tests.fakes import Remote


@pytest.fixture
def finished():
    """The amount done of each piece of work that has ended."""
    amounts = Counter()

    @contextmanager
    def display(description, total):
        steps = []
        yield steps.append
        amounts[description] += sum(steps)

    progress.set_display(display)
    yield amounts
    progress.set_display(None)


def test_a_crawl_counts_its_requests(finished):
    source = Remote(nx.karate_club_graph())
    localcore.core_numbers(source, [0])
    assert finished["Requests"] == len(source.asked) > 0


async def test_a_whole_graph_pass_counts_its_rows(finished):
    async with localcore.Estimator(LESMIS) as graph:
        async for _ in graph.estimate_many(induced=True):
            pass
    assert finished["Vertices"] == len(nx.les_miserables_graph())


@pytest.mark.parametrize(
    ("flags", "shown"), [((), ("Vertices", 2)), (("--total-fetches", 5), ("Searching", None))]
)
def test_a_fair_batch_does_not_foretell_its_time_from_its_rows(monkeypatch, flags, shown):
    totals, track = [], terminal.bars.track
    monkeypatch.setattr(
        terminal.bars,
        "track",
        lambda description, total: totals.append((description, total)) or track(description, total),
    )
    run("core", LESMIS, "Valjean", "Napoleon", *flags)
    assert [each for each in totals if each[0] in ("Vertices", "Searching")] == [shown]
