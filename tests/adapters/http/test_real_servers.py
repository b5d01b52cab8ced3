"""The gitea and mediawiki presets against the real programs. See docs/reference/development.md."""

import json
import os
import pwd
import shutil
import subprocess
import tempfile
import urllib.request
from pathlib import Path

import networkx as nx
import pytest

import localcore
from localcore import SourceError
from tests.adapters.http.processes import free_port, running
from tests.reference import k_hat

pytestmark = pytest.mark.real_server


def arcs_with_a_hub(name, leaves):
    """A random part, and a vertex in it whose lists take more than one page."""
    arcs = nx.gnp_random_graph(10, 0.45, seed=5, directed=True)
    arcs.add_edges_from((0, leaf) for leaf in range(10, 10 + leaves))
    arcs.add_edges_from((leaf, 0) for leaf in range(11, 10 + leaves))
    return nx.relabel_nodes(arcs, name)


def program(variable):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to run this against the real server")
    return Path(os.environ[variable]).resolve()


def check_against_networkx(preset, base_url, arcs, direction):
    graph = arcs.to_undirected(reciprocal=direction == "mutual")
    asked, options = list(graph)[:12], {"base_url": base_url, "direction": direction}
    *estimates, unknown = localcore.estimate(preset, [*asked, "nobody"], delta=2, options=options)
    cores = localcore.core_numbers(preset, asked, options=options)
    values, truth = k_hat(graph, 2), nx.core_number(graph)
    assert [(e.k_hat, e.status) for e in estimates] == [(values[v], "ok") for v in asked]
    assert [(c.lower, c.upper) for c in cores] == [(truth[v], truth[v]) for v in asked]
    assert unknown.status == "missing"
    [hub] = localcore.estimate(preset, asked[:1], delta=0, options=options)
    assert hub.degree == graph.degree[asked[0]]


FOLLOWS = arcs_with_a_hub("User{}".format, leaves=55)
GITEA_SETTINGS = """
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
"""


@pytest.fixture(scope="module")
def gitea():
    binary, port = program("LOCALCORE_TEST_GITEA"), free_port()
    with tempfile.TemporaryDirectory() as folder:
        # Gitea refuses to run as root.
        account = pwd.getpwnam("nobody") if os.getuid() == 0 else pwd.getpwuid(os.getuid())
        settings = Path(folder, "app.ini")
        settings.write_text(GITEA_SETTINGS.format(port=port))
        for path in (folder, settings):
            shutil.chown(path, account.pw_uid)
        env = {"HOME": folder, "GITEA_WORK_DIR": folder, "USER": account.pw_name}
        how = {"user": account.pw_uid, "cwd": folder, "env": {**env, "PATH": os.defpath}}

        def run(arguments):
            return subprocess.check_output([binary, "-c", settings, *arguments.split()], **how)

        run("migrate")
        run("admin user create --admin --username boss --random-password --email b@example.invalid")
        run("admin user must-change-password --unset boss")
        token = run("admin user generate-access-token -u boss --scopes all --raw").split()[-1]
        token = token.decode()
        with running([binary, "-c", settings, "web"], port, Path(folder, "log"), **how) as origin:

            def call(method, path, body=None, **headers):
                headers |= {"Authorization": f"token {token}", "Content-Type": "application/json"}
                url, data = f"{origin}/api/v1{path}", json.dumps(body).encode()
                urllib.request.urlopen(urllib.request.Request(url, data, headers, method=method))

            for login in FOLLOWS:
                user = {"username": login, "email": f"{login}@example.invalid"}
                user |= {"password": "test-pass-123", "must_change_password": False}
                call("POST", "/admin/users", user)
            for follower, followed in FOLLOWS.edges:
                call("PUT", f"/user/following/{followed}", Sudo=follower)
            for old, new in (("User3", "Former"), ("Former", "User3")):
                call("POST", f"/admin/users/{old}/rename", {"new_username": new})
            yield origin, token


@pytest.mark.parametrize("direction", ["either", "mutual"])
def test_gitea(gitea, monkeypatch, direction):
    origin, token = gitea
    monkeypatch.setenv("GITEA_TOKEN", token)
    check_against_networkx("gitea", origin, FOLLOWS, direction)


def test_gitea_counts_a_renamed_user_once(gitea, monkeypatch, caplog):
    monkeypatch.setenv("GITEA_TOKEN", gitea[1])
    [old] = localcore.core_numbers("gitea", ["Former"], options={"base_url": gitea[0]})
    assert old.status == "missing"
    assert "'former' as 'user3'" in caplog.text


def test_gitea_without_a_token(gitea):
    with pytest.raises(SourceError, match="GITEA_TOKEN"):
        localcore.estimate("gitea", ["User1"], options={"base_url": gitea[0]})


LINKS = arcs_with_a_hub("Café & C++/{}?".format, leaves=510)
PAGES = nx.compose(LINKS, nx.DiGraph([("A", "B"), ("Help:X", "A"), ("Help:X", "B"), ("Éa", "Red")]))


@pytest.fixture(scope="module")
def mediawiki(tmp_path_factory):
    code, port = program("LOCALCORE_TEST_MEDIAWIKI"), free_port()
    folder = tmp_path_factory.mktemp("wiki")

    def run(script, *arguments, **how):
        subprocess.run(["php", code / "maintenance" / script, *arguments], check=True, **how)

    run(
        *("install.php", "--dbtype=sqlite", f"--dbpath={folder}", f"--confpath={folder}"),
        *(f"--server=http://127.0.0.1:{port}", "--scriptpath=", "--pass=test-pass-12345"),
        *("TestWiki", "Admin"),
    )
    env = {**os.environ, "MW_CONFIG_FILE": str(folder / "LocalSettings.php")}
    pages = "".join(
        f"<page><title>{title}</title><revision><text>"
        f"Links: {' '.join(f'[[{other}]]' for other in PAGES[title])}</text></revision></page>"
        for title in PAGES
        if title != "Red"
    )
    dump = f'<mediawiki version="0.11">{pages.replace("&", "&amp;")}</mediawiki>'
    run("importDump.php", input=dump.encode(), env=env)
    run("runJobs.php", "--quiet", env=env)
    command = ["php", "-S", f"127.0.0.1:{port}", "-t", code]
    with running(command, port, folder / "log", env=env) as origin:
        yield origin


@pytest.mark.parametrize("direction", ["either", "mutual"])
def test_mediawiki(mediawiki, direction):
    check_against_networkx("mediawiki", mediawiki, LINKS, direction)


@pytest.mark.parametrize("total_fetches", [1, 1000])
def test_mediawiki_continues_a_whole_batch(mediawiki, total_fetches):
    asked, graph = list(LINKS)[:50], LINKS.to_undirected()
    for _ in range(8):
        rows = localcore.estimate(
            "mediawiki",
            asked,
            delta=0,
            options={"base_url": mediawiki},
            total_fetches=total_fetches,
        )
        assert all(row.degree in (None, graph.degree[row.vertex]) for row in rows)
    assert {row.status for row in rows} == {"ok"}


def test_mediawiki_has_pages_that_are_no_vertices(mediawiki):
    odd = ["Help:X", "Red", "Special:Version", "a<b", "wikipedia:A", "A  B"]
    rows = localcore.core_numbers("mediawiki", ["a", "éa", *odd], options={"base_url": mediawiki})
    assert [row.upper for row in rows[:2]] == [1, 1]
    assert {row.status for row in rows[2:]} == {"missing"}
