import contextlib

import networkx as nx
import pytest
from matplotlib.figure import Figure

from localcore.experiments import exposure
from localcore.output import plots as plotting


@pytest.fixture
def panels(monkeypatch, tmp_path):
    def draw(**design):
        figure = Figure()
        monkeypatch.setattr(plotting, "figure", lambda *_: contextlib.nullcontext(figure))
        exposure(nx.cycle_graph(6), clusters="singletons", plot=tmp_path / "gaps.png", **design)
        return figure.axes

    return draw


def test_small_differences_fill_the_axis(panels):
    degree_less_core = panels(k=2, p=0.01)[2]
    assert degree_less_core.get_xlim()[1] == pytest.approx(0.01**3, rel=0.1)
    assert [bar.get_height() for bar in degree_less_core.patches] == [0] * 20 + [1]


def test_empty_panels_show_no_negative_shares(panels):
    assert {axes.get_ylim() for axes in panels(k=3, p=0.5)} == {(0, 1)}
