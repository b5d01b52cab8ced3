import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import tracemalloc
import zipfile

import pytest
from xopen import xopen

from localcore.errors import SourceError
from localcore.textfiles import streams
from localcore.textfiles.text import MAX_LINE_BYTES, TextFile

LINES = ["Zoë,“x”", "", "plain,text", "last,é"]
TEXT = "\n".join(LINES).encode()


def read(folder, data, encoding=None):
    (folder / "file").write_bytes(data)
    with TextFile(str(folder / "file"), "file", encoding) as file:
        return [(line, text.rstrip("\r\n")) for line, text in file.lines()]


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return buffer.getvalue()


def zstd(data):
    buffer = io.BytesIO()
    with xopen(buffer, "wb", format="zst", threads=0) as file:
        file.write(data)
    return buffer.getvalue()


def tarred(*names):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name in names:
            member = tarfile.TarInfo(name)
            member.size = len(TEXT)
            archive.addfile(member, io.BytesIO(TEXT))
    return buffer.getvalue()


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, zstd])
def test_a_tar_of_one_file(tmp_path, compress):
    data = tarred("./net/README.net", "./net/meta.net", "./net/out.net")
    assert read(tmp_path, compress(data)) == list(enumerate(LINES, 1))
    with pytest.raises(SourceError, match="damaged or cut"):
        read(tmp_path, compress(data[:2570]))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), *(("\ufeff", name) for name in ("utf-8", "utf-16-le", "utf-16-be"))],
)
def test_encodings_and_line_endings_wherever_a_read_ends(
    tmp_path, monkeypatch, mark, encoding, ending
):
    data = (mark + ending.join(LINES)).encode(encoding)
    for size in range(1, 20):
        monkeypatch.setattr(streams, "PIECE_BYTES", size)
        assert read(tmp_path, data) == list(enumerate(LINES, 1))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("東京", "shift_jis"), ("дуб", "cp1251"), ("dąb", "cp1250"), ("Zoë", "cp1252")]
    + [("plain", name) for name in ("utf-16-le", "utf-16-be", "utf-32")],
)
def test_any_other_encoding_is_refused_until_it_is_named(tmp_path, text, encoding):
    with pytest.raises(SourceError, match=r"line 1: .*--encoding .*cp1252"):
        read(tmp_path, text.encode(encoding))
    assert read(tmp_path, text.encode(encoding), encoding) == [(1, text)]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_member_of_an_archive_is_chosen_by_name(tmp_path, pack):
    data = pack("net/nodes.csv", "net/rel.csv", "net/LICENSE")
    with pytest.raises(SourceError, match=r"2 files.*--table net/nodes.csv or --table net/rel.csv"):
        read(tmp_path, data)
    for member in "rel.csv", "net/rel.csv":
        with TextFile(str(tmp_path / "file"), "file", member=member) as file:
            assert (file.start(), file.inner_name) == (TEXT, "rel.csv")


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TEXT),
        bz2.compress(TEXT),
        lzma.compress(TEXT),
        zstd(TEXT),
        zipped("d/a", "d/README.txt"),
    ],
    ids=["gzip", "bzip2", "xz", "zstd", "zip"],
)
def test_compression_is_known_by_content_and_a_cut_is_noticed(tmp_path, data):
    assert read(tmp_path, data) == list(enumerate(LINES, 1))
    with pytest.raises(SourceError, match="damaged or cut"):
        read(tmp_path, data[:-5])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"ok\nPNG\0\0\0\0", "line 2: this is binary"),
        (b"\xc3\xa9\nok\n\xe9\n", "line 3: .*UTF-8"),
        (b"okay\n" * 110_000 + b"\xe9\n", "line 110001: .*UTF-8"),
        (zipped("a", "b"), "2 files"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "spreadsheet"),
        (gzip.compress(tarred("a", "b")), "archive of 2 files"),
        (bytes(8) + b"DUCK@" + bytes(99), "DuckDB"),
        (b"ARROW1" + bytes(99), "Feather"),
        (b"ORC\x11\0\0\n\x06" + bytes(99), "ORC"),
        (b"MATLAB 7.3 MAT-file" + bytes(99), "MATLAB 7.3"),
        (pickle.dumps({"a": ["b"]}), "pickle"),
        (gzip.compress(gzip.compress(TEXT)), "twice"),
    ],
    ids=range(12),
)
def test_refusals(tmp_path, data, message):
    with pytest.raises(SourceError, match=message):
        read(tmp_path, data)


def test_an_archive_of_one_endless_line_is_refused_in_little_memory(tmp_path):
    ten_gigabytes = gzip.compress(b"a" * 10**6) * 10**4
    tracemalloc.start()
    try:
        with pytest.raises(SourceError, match="line 1: the line is longer than 16 MiB"):
            read(tmp_path, ten_gigabytes)
        assert tracemalloc.get_traced_memory()[1] < 2 * MAX_LINE_BYTES
    finally:
        tracemalloc.stop()
