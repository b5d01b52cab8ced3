import subprocess
import sys

import pytest

from localcore import SourceError
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter
from tests.reference import ROOT

STORED = ROOT / "tests" / "stored" / "description-1.toml"
TEXT = STORED.read_text()
URL = "https://api.example.org/v/{id}"


async def test_the_stored_description_and_cursor_still_work(stand_in, connect):
    server = stand_in(lambda _: {"users": [{"name": "Bob"}], "count": 2})
    cursor = '[1,1,{"pages":1,"ended":true},{"token":"x y","pages":1,"items":1}]'
    page = await connect(STORED, base_url=server.origin).page("Ann", cursor)
    assert server.paths == ["/users/ann/followers?after=x%20y"]
    assert (page.neighbors, page.side, page.total, page.cursor) == (["bob"], "in", 2, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "version is needed"),
        ("version = 1", "version = 2", "version is 2.*upgrade"),
        ("items =", "itmes =", r"defaults\.itmes is not a known key; did you mean items"),
        ('"users"', '"users[["', r"defaults\.items is not a valid JMESPath"),
        ('"users"', "3", r"defaults\.items must be text"),
        ('"cursor"', '"scroll"', r"defaults\.paging\.style must be one of link"),
        ('style = "cursor", ', "", r"defaults\.paging\.style is needed"),
        (', parameter = "after"', "", r"defaults\.paging\.parameter is needed"),
        ("rate = 50", "rate = 0", r"limits\.rate must be a number above 0"),
        ("[403, ", "[4030, ", r"defaults\.private\.status must be an HTTP status"),
        ("{id}/followers", "followers", r"incoming\.url lacks \{id\}"),
        ("{id}/followers", "{id}/{kind}", r"incoming\.url has the unknown placeholder \{kind\}"),
        ('"/users/{id}/followers', '"https://b.example/{id}', r"incoming\.url must be on"),
        ('"/users/{id}/following', '"https://{id}.example/', r"outgoing\.url must start with"),
        ('base_url = "https://', 'base_url = "', "base_url must start with http"),
        ("[incoming]", "[neighbors]", r"either the table \[neighbors\], or "),
        ('case = "lower"', "pattern = '('", r"ids\.pattern is not a valid"),
        ("[ids]", "[ids", "not valid TOML.*line 8"),
        ("[ids]", "a." * 10_000 + "b = 1\n[ids]", "limit of 100 parts"),
        ("[ids]", "[" + '"a". ' * 10_000 + "b]", "limit of 100 parts"),
        ("[ids]", "x = {" + "a." * 10_000 + "b = 1}", "limit of 100 parts"),
        ('"users"', f'"{"(" * 600}a{")" * 600}"', r"defaults\.items is past the limit"),
        ('"users"', f'"{"[" * 600}a{"]" * 600}"', r"defaults\.items is past the limit"),
        ('"users"', f'"a{"[]" * 600}"', r"defaults\.items is past the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_key(tmp_path, old, new, message):
    path = tmp_path / "api.toml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(UsageError, match=rf"api\.toml.*{message}"):
        open_adapter(path)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("https://api.example.org/v", {}, r"lacks \{id\}"),
        (URL, {"direction": "mutual"}, "does not apply to a bare URL"),
        (URL, {"base_url": "https://b.example"}, "base_url does not apply"),
        (URL, {"table": "edges"}, "'table' does not apply"),
        (URL, {"timeout": "soon"}, "the option timeout must be a number"),
        (URL, {"share": 2}, "the option share must be a fraction"),
        (STORED, {"direction": "both"}, "'either' or 'mutual'"),
        ("mastodon", {}, "set the option base_url"),
        ("datasette", {"base_url": "https://b.example", "columns": "a"}, "columns must be 2"),
    ],
)
def test_wrong_options_are_refused(source, options, message):
    with pytest.raises(UsageError, match=message):
        open_adapter(source, options)


def test_a_source_that_is_not_there(tmp_path):
    with pytest.raises(SourceError, match=r"neither a file nor a preset.*bluesky, datasette"):
        open_adapter("twitter")
    with pytest.raises(SourceError, match="No such file"):
        open_adapter(tmp_path / "absent.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_a_description_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "API.TOML"
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert await open_adapter(path).fingerprint() == await open_adapter(STORED).fingerprint()


async def test_the_fingerprint_follows_the_graph_and_nothing_else(tmp_path, monkeypatch):
    async def fingerprint(old="", new="", **options):
        path = tmp_path / "api.toml"
        path.write_text(TEXT.replace(old, new))
        return await open_adapter(path, options).fingerprint()

    plain = await fingerprint()
    monkeypatch.setenv("EXAMPLE_TOKEN", "abc")
    assert await fingerprint("rate = 50", "rate = 1", user_agent="x", share=0.5) == plain
    assert await fingerprint(base_url="https://API.example.org:443/", direction="either") == plain
    changed = [
        await fingerprint(base_url="https://b.example"),
        await fingerprint(id_case="keep"),
        await fingerprint('"name"', '"number"'),
        await fingerprint("/followers", "/fans"),
        await fingerprint("[ids]", '[headers]\nX-Tenant = "b"\n[ids]'),
    ]
    assert len({plain, *changed}) == 6


def test_opening_a_source_does_not_import_aiohttp():
    code = (
        "import sys; from localcore.sources.registry import open_adapter; "
        f"open_adapter({URL!r}); print('aiohttp' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
