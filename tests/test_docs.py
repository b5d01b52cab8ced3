"""The manual's examples run and print what it shows, its links lead on, and it names every flag."""

import csv
import re
import sqlite3
from contextlib import closing

import click
import networkx as nx
import pytest

from localcore.cli.group import group
from tests.manual import BLOCK, Reader
from tests.reference import ROOT

README, WALK_THROUGH = ROOT / "README.md", ROOT / "docs" / "walk-through.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
NOVEL = nx.les_miserables_graph()
CORES = nx.core_number(NOVEL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


@pytest.fixture
def reader(tmp_path, capfd):
    with Reader(tmp_path, capfd) as reader:
        yield reader


def without_set_up(script):
    """The README's commands install first; the tests run in an install already."""
    script = re.sub(r"^python3 -m venv .*pytest.*$", "", script, flags=re.MULTILINE)
    return re.sub(r"^python3 -m venv .* && \.venv/bin/", "", script, flags=re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != WALK_THROUGH and BLOCK.search(page.read_text())],
    ids=lambda path: path.name,
)
def test_examples_run(page, reader):
    reader.follow(without_set_up(page.read_text()))


def test_each_way_in_from_the_readme_finds_a_true_core_number(reader):
    table = README.read_text().partition("| My graph is in")[2].partition("\n\n")[0]
    rows = [re.findall(r"`((?:localcore|python) .*?)`", row) for row in table.splitlines()[2:]]
    assert len(rows) == 4
    for commands in rows:
        *_, printed = map(reader.shell, commands)
        k = CORES["Myriel"]
        assert re.search(rf"^Myriel\b.*\b{k}\W+{k}\b", printed.out, re.MULTILINE), commands


def test_the_walk_through_prints_what_it_shows_and_that_is_true(reader, tmp_path):
    page = WALK_THROUGH.read_text()
    assert f"```toml\n{(ROOT / 'examples/demo_api.toml').read_text()}```" in page
    reader.follow(page)

    shown = re.findall(r"^(\w+) +\S+ +(\d+) +(\d+|-) +(?:yes|no) ", page, flags=re.MULTILINE)
    assert len(shown) >= 12
    for name, lower, upper in shown:
        assert int(lower) <= CORES[name] and (upper == "-" or CORES[name] <= int(upper))

    crawl = nx.read_gexf(tmp_path / "crawl.gexf")
    assert all(NOVEL.has_edge(*edge) for edge in crawl.edges)
    for name, columns in crawl.nodes(data=True):
        assert columns["lower"] <= CORES[name] <= columns.get("upper", CORES[name])
        assert not columns["whole"] or set(crawl[name]) == set(NOVEL[name])
    proved = sum(exact for _, exact in crawl.nodes(data="exact"))
    assert f"{len(crawl)} accounts, of which {proved} are proved" in page


def test_the_example_file_and_database_hold_the_novel():
    with (ROOT / "examples/lesmis.csv").open(newline="") as file:
        rows = [tuple(row) for row in csv.reader(file)][1:]
    with closing(sqlite3.connect(ROOT / "examples/lesmis.db")) as database:
        assert database.execute("SELECT * FROM scenes ORDER BY rowid").fetchall() == rows
    assert set(map(frozenset, rows)) == set(map(frozenset, NOVEL.edges))


@each_page
def test_links_lead_somewhere(page):
    link = r'(?:\]\(|src=")(?!https?:)([^)#"]*)#?([^)"]*)'
    for target, anchor in re.findall(link, page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), flags=re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", text).replace(" ", "-").lower() for text in headings]
            assert anchor in slugs


def test_the_readme_lists_every_page_and_its_test_command_is_what_ci_runs():
    readme = README.read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    (command,) = re.findall(r"^python3 .*pytest.*$", readme, flags=re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


def commands(parent=group):
    context = click.Context(parent)
    for name in parent.list_commands(context):
        command = parent.get_command(context, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_every_flag_is_in_the_manual():
    manual = "\n".join(page.read_text() for page in PAGES)
    options = [p for command in commands() for p in command.params if isinstance(p, click.Option)]
    assert {p.opts[-1] for p in options if not any(flag in manual for flag in p.opts)} == set()
