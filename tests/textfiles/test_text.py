import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import tracemalloc
import zipfile

import pytest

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


def tarred(*names):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name in names:
            member = tarfile.TarInfo(name)
            member.size = len(TEXT)
            archive.addfile(member, io.BytesIO(TEXT))
    return buffer.getvalue()


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress])
def test_a_tar_of_one_file(tmp_path, compress):
    data = tarred("./net/README.net", "./net/meta.net", "./net/out.net")
    assert read(tmp_path, compress(data)) == list(enumerate(LINES, 1))
    with pytest.raises(SourceError, match="damaged or cut"):
        read(tmp_path, compress(data[:2570]))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings_wherever_a_read_ends(tmp_path, monkeypatch, encoding, ending):
    for size in range(9, 30):
        monkeypatch.setattr(streams, "PIECE_BYTES", size if "16-" not in encoding else 30 + size)
        assert read(tmp_path, ending.join(LINES).encode(encoding)) == list(enumerate(LINES, 1))


def test_a_named_encoding(tmp_path):
    assert read(tmp_path, "東京".encode("shift_jis"), "shift_jis") == [(1, "東京")]


@pytest.mark.parametrize(
    "data",
    [gzip.compress(TEXT), bz2.compress(TEXT), lzma.compress(TEXT), zipped("d/a", "d/README.txt")],
    ids=["gzip", "bzip2", "xz", "zip"],
)
def test_compression_is_known_by_content_and_a_cut_is_noticed(tmp_path, data):
    assert read(tmp_path, data) == list(enumerate(LINES, 1))
    with pytest.raises(SourceError, match="damaged or cut"):
        read(tmp_path, data[:-5])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"ok\n\x89PNG\0\0\0\0", "line 2: this is binary"),
        (b"\xc3\xa9\nok\n\xe9\n", "line 3: .*UTF-8"),
        (b"\xe9\n" + b"okay\n" * 110_000 + b"\xc3\xa9\n", "line 110002: .*UTF-8"),
        (zipped("a", "b"), "2 files"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "spreadsheet"),
        (gzip.compress(tarred("a", "b")), "tar archive of several"),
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
