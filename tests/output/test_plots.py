import itertools

import matplotlib
import networkx as nx
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from localcore.errors import UsageError
from localcore.output import networks, plots
from localcore.output.printable import label
from localcore.proofs.drawing import plot_witness
from localcore.proofs.files import parse_certificate
from tests.cli.running import LESMIS, run
from tests.proofs.test_verification import certify


def draw(path, title):
    with plots.figure(path, size=(2, 2)) as figure:
        axes = figure.subplots()
        axes.plot([1, 2000])
        plots.log_scale(axes.yaxis)
        axes.set_title(label(title))


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_suffix_picks_the_format_and_a_figure_is_repeatable(tmp_path, suffix, start):
    before = dict(matplotlib.rcParams)
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    # Embedding the font that stands in for a missing glyph takes seconds.
    title = "$\\oops{$ \x1b" + "東" * (suffix != "pdf")
    draw(first, title)
    draw(second, title)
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
        (nx.cycle_graph(50), 0, ["witness (40 of 50 drawn)"]),
    ],
)
def test_the_witness_plot_says_why(tmp_path, monkeypatch, graph, vertex, texts):
    monkeypatch.setattr("localcore.proofs.drawing.MOST_DRAWN", 40)
    plot_witness(parse_certificate(certify(graph, vertex)), tmp_path / "why.svg")
    picture = (tmp_path / "why.svg").read_text()
    assert all(text in picture for text in texts)


@pytest.mark.parametrize(
    "graph",
    [
        nx.barabasi_albert_graph(300, 2, seed=1),
        nx.gnp_random_graph(110, 0.3, seed=1, directed=True),
        nx.complete_graph(30),
        nx.disjoint_union(nx.path_graph(9), nx.empty_graph(4)).to_directed(),
        nx.path_graph(2),
    ],
    ids=str,
)
def test_every_vertex_is_named_on_the_page_and_no_texts_overlap(tmp_path, monkeypatch, graph):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    graph = nx.relabel_nodes(graph, lambda v: "W" * (v % 9) + str(v))
    styles = dict.fromkeys(graph, networks.Style("all", networks.FOCUS))
    picture = networks.Picture(
        "Title " * 20, ["Note " * 40], styles, graph.edges, graph.is_directed()
    )
    networks.draw(picture, tmp_path / "a.png")
    (figure,) = figures
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = figure.axes[0].texts
    assert {text.get_text() for text in texts} >= set(graph)
    boxes = [
        each.get_window_extent(renderer).extents.tolist() for each in (*texts, *figure.legends)
    ]
    width, height = figure.bbox.size
    assert all(min(box) >= 0 and box[2] <= width and box[3] <= height for box in boxes)
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_a_png_of_a_group_is_small(tmp_path):
    path = tmp_path / "group.png"
    assert run("community", LESMIS, "Myriel", "--plot", path).exit_code == 0
    assert path.stat().st_size < 600_000


def test_the_commands_draw_their_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("localcore.cli.group_output.MOST_DRAWN", 10)
    path = tmp_path / "group.svg"
    for arguments, texts in [
        (["innermost"], ["the 9-core", "first 10 of its 12", "Gavroche", "core number 9"]),
        (["innermost", "Myriel", "--max-fetches", 2, "--top", 3], ["3 deepest", "lower bound"]),
        (["community", "Myriel"], ["Myriel: core number 3", "nearest 10 of its 48"]),
        (["core", "Myriel", "--direction", "in"], ["The in-core number of Myriel"]),
    ]:
        assert run(arguments[0], LESMIS, *arguments[1:], "--plot", path).exit_code == 0
        assert [text for text in texts if text not in path.read_text()] == []
    result = run("community", LESMIS, "Myriel", "-k", 9, "--plot", tmp_path / "none.svg")
    assert "no vertex to draw" in result.stderr and not (tmp_path / "none.svg").exists()
