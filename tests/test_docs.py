"""The manual's examples run and print what it shows, its links lead on, and its guide is short."""

import csv
import re
import runpy
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import localcore
from tests.manual import BLOCK, Reader
from tests.reference import ROOT

README, DOCS = ROOT / "README.md", ROOT / "docs"
GUIDE, REFERENCE = sorted(DOCS.glob("*.md")), sorted(DOCS.glob("reference/*.md"))
PAGES = [README, *GUIDE, *REFERENCE]
JOBS = RANK, COMPARE, RATINGS = [DOCS / f"{job}.md" for job in ("rank", "compare", "ratings")]
NOVEL = nx.les_miserables_graph()
CORES = nx.core_number(NOVEL)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda path: str(path.relative_to(ROOT)))


@pytest.fixture
def reader(tmp_path, capfd):
    with Reader(tmp_path, capfd) as reader:
        yield reader


def without_set_up(script):
    """The README's commands install first; the tests run in an install already."""
    script = re.sub(r"^python3 -m venv .*pytest.*$", "", script, flags=re.MULTILINE)
    return re.sub(r"^python3 -m venv .* && \.venv/bin/", "", script, flags=re.MULTILINE)


@each([page for page in PAGES if page not in JOBS and BLOCK.search(page.read_text())])
def test_examples_run(page, reader):
    reader.follow(without_set_up(page.read_text()))


def test_each_way_in_from_the_readme_finds_a_true_core_number(reader):
    table = README.read_text().partition("| My graph is in")[2].partition("\n\n")[0]
    rows = [re.findall(r"`((?:localcore|python) .*?)`", row) for row in table.splitlines()[2:]]
    assert len(rows) == 4
    reader.start_demo_api()
    for commands in rows:
        *_, printed = map(reader.shell, commands)
        k = CORES["Myriel"]
        assert re.search(rf"^Myriel\b.*\b{k}\W+{k}\b", printed.out, re.MULTILINE), commands


def test_the_ranking_job_keeps_its_quota_and_follows_the_true_core_numbers(reader):
    reader.follow(RANK.read_text())
    true = nx.core_number(nx.Graph(runpy.run_path("examples/demo_api.py")["network"]()))
    ranks = reader.names["ranks"]
    ranks["true"] = ranks["vertex"].map(true)
    readable = ranks[ranks["status"] != "hidden"]
    assert (len(ranks), len(readable)) == (300, 294)
    assert readable["true"].between(readable["lower"], readable["upper"]).all()
    assert readable["likely"].corr(readable["true"], method="spearman") > 0.9
    assert readable["likely"].max() <= 1.25 * readable["true"].max()
    assert reader.requests_to_demo_api() <= 3000


def test_the_comparing_job_finds_who_rose(reader):
    reader.follow(COMPARE.read_text())
    with open("last-year.csv", newline="") as file:
        before = nx.core_number(nx.Graph(list(map(tuple, csv.reader(file)))[1:]))
    risen = {row.vertex for row in reader.names["risen"]}
    assert risen and risen == {name for name in before if CORES[name] > before[name]}


def test_the_ratings_job_keeps_what_a_pandas_loop_keeps(reader):
    reader.follow(RATINGS.read_text())
    kept, sizes = reader.names["ratings"], []
    while len(kept) not in sizes:
        sizes.append(len(kept))
        items = kept.groupby("user")["item"].transform("nunique")
        raters = kept.groupby("item")["user"].transform("nunique")
        kept = kept[(items >= 5) & (raters >= 10)]
    assert len(sizes) > 2 and len(kept) > 0
    assert reader.names["dense"].to_numpy().tolist() == kept.to_numpy().tolist()
    with open("dense.csv") as file:
        assert file.read() == kept.to_csv(index=False)


def test_the_example_file_and_database_hold_the_novel():
    with (ROOT / "examples/lesmis.csv").open(newline="") as file:
        rows = [tuple(row) for row in csv.reader(file)][1:]
    with closing(sqlite3.connect(ROOT / "examples/lesmis.db")) as database:
        assert database.execute("SELECT * FROM scenes ORDER BY rowid").fetchall() == rows
    assert set(map(frozenset, rows)) == set(map(frozenset, NOVEL.edges))


@each(PAGES)
def test_links_lead_somewhere(page):
    link = r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)'
    for target, anchor in re.findall(link, page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), flags=re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", text).replace(" ", "-").lower() for text in headings]
            assert anchor in slugs


@pytest.mark.parametrize("pages", [GUIDE, REFERENCE], ids=["guide", "reference"])
def test_the_first_page_leads_to_every_other(pages):
    first = (pages[0].parent / "index.md").read_text()
    assert [page.name for page in pages if f"({page.name})" not in first] == ["index.md"]


def test_the_guide_has_at_most_15000_words():
    assert sum(len(page.read_text().split()) for page in [README, *GUIDE]) <= 15_000


def test_the_api_page_has_every_public_name():
    listed = set(re.findall(r"^::: (.*)", (DOCS / "reference/api.md").read_text(), re.MULTILINE))
    modules = localcore, localcore.studies, localcore.experiments, localcore.testing
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert listed == public - {module.__name__ for module in modules}


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", README.read_text(), flags=re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
