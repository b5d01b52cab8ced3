import matplotlib
import networkx as nx
import pytest

from localcore.errors import UsageError
from localcore.output import plots
from localcore.proofs.drawing import plot_witness
from localcore.proofs.files import parse_certificate
from tests.proofs.test_verification import certify


def draw(path):
    with plots.figure(path, size=(2, 2)) as figure:
        axes = figure.subplots()
        axes.plot([1, 2000])
        plots.log_scale(axes.yaxis)
        axes.set_title(plots.label("$\\oops{$ 東\x1b"))


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_suffix_picks_the_format_and_a_figure_is_repeatable(tmp_path, suffix, start):
    before = dict(matplotlib.rcParams)
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    draw(first)
    draw(second)
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()
    assert dict(matplotlib.rcParams) == before


def test_a_bad_path_is_refused_and_a_failed_figure_replaces_nothing(tmp_path):
    for name, cause in [("a.docx", r"end it in \.png"), ("absent/a.png", "no folder")]:
        with pytest.raises(UsageError, match=cause):
            plots.check_plot(tmp_path / name)
    path = tmp_path / "a.png"
    path.write_text("precious")
    with pytest.raises(ValueError, match="oops"), plots.figure(path) as figure:
        figure.text(0, 0, "$\\oops$", parse_math=True)
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("graph", "vertex", "texts"),
    [
        (
            nx.Graph([("$a$", "b"), "bc", ("c", "$a$"), ("$a$", "d")]),
            "$a$",
            ["of $a$ is 2", "step 2"],
        ),
        (nx.empty_graph("a"), "a", ["of a is 0"]),
        (nx.cycle_graph(400), 0, ["witness (300 of 400 drawn)"]),
    ],
)
def test_the_witness_plot_says_why(tmp_path, graph, vertex, texts):
    plot_witness(parse_certificate(certify(graph, vertex)), tmp_path / "why.svg")
    picture = (tmp_path / "why.svg").read_text()
    assert all(text in picture for text in texts)
