"""A file's bytes, decompressed according to its content."""

import io
import itertools
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import cast

from localcore.errors import SourceError

PIECE_BYTES = 1 << 19

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_TAR = rb"(?s).{257}ustar[\0 ]"
_UNSUPPORTED = {
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd; decompress it first",
    rb"7z\xbc\xaf|Rar!\x1a": "is a 7z or RAR archive; unpack it first",
    _TAR: "is a tar archive inside another archive or a pipe; unpack it first",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    rb"PAR1[\x15\0]": "holds Parquet, not text; decompress it, or export it as CSV",
    rb"SQLite format 3\0": "holds an SQLite database, not text; decompress or export it",
    rb"(?s).{8}DUCK.\0": "is a DuckDB database; export the table with COPY edges TO 'edges.csv'",
    rb"ARROW1\0|FEA1\0": "is a Feather or Arrow file; convert it with pandas: "
    "read_feather(FILE).to_csv('edges.csv', index=False)",
    rb"ORC(?s:.{0,40})\0": "is an ORC file; write the table as Parquet",
    rb"Obj\x01": "is an Avro file; write the table as Parquet",
    rb"MATLAB 7\.3 MAT": "is a MATLAB 7.3 file; save it again with save(..., '-v7')",
    rb"MATLAB 5\.0 MAT|\x93NUMPY": "holds MATLAB or NumPy arrays, not text; decompress it",
    rb"\x89HDF\r\n": "is an HDF5 file; export the edges as CSV, with h5py for one",
    rb"\x80[\x02-\x05][\x95c(\]}]": "is a Python pickle, which is never loaded because it can "
    "run code; export the edges as CSV",
    rb"RD[AXB][23]\n|X\n\0\0\0": "is R data; export the edges with write.csv",
    b"|".join(_COMPRESSIONS.values()): "is compressed twice; decompress it once first",
}
# What comes with the data in an archive. KONECT's have meta.NAME, ent.NAME and rel.NAME.
_BESIDE = re.compile(r"(?i)^__MACOSX/|(^|/)(\.[^/]|(readme|meta\.|ent\.|rel\.)[^/]*$)")


class ByteStream(ExitStack):
    """Reads `path`, or standard input for "-", once and without seeking, unless an archive."""

    def __init__(self, path: str, name: str) -> None:
        super().__init__()
        self.path = path
        self.name = name
        self.inner_name = os.path.basename(path)
        self.compression: str | None = None
        self._raw: io.BufferedIOBase | None = None
        self._damage: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)

    def position(self) -> int:
        """How far the file on disk has been read."""
        return self._raw.tell() if self._raw and self._raw.seekable() else 0

    def pieces(self) -> Iterator[bytes]:
        try:
            stream = self._open()
            first = next(pieces := _pieces(stream), b"")
            if re.match(_TAR, first) and self._raw and self._raw.seekable():
                first = next(pieces := _pieces(self._open_tar(stream)), b"")
            for signature, problem in _UNSUPPORTED.items():
                if re.match(signature, first):
                    raise self._refusal(problem)
            yield from itertools.chain([first], pieces)
        except self._damage as error:
            if isinstance(error, OSError) and error.strerror:
                problem = f"cannot be read: {error.strerror}; check the path and its permissions"
            else:
                problem = f"is a damaged or cut {self.compression} file; get a new copy"
            raise self._refusal(problem) from error

    def _open(self) -> io.BufferedIOBase:
        if self.path == "-":
            raw = cast(io.BufferedIOBase, sys.stdin.buffer)
        else:
            raw = self.enter_context(open(self.path, "rb"))  # noqa: SIM115
        self._raw = raw
        if not isinstance(raw, io.BufferedReader):  # A stand-in for standard input.
            raw = io.BufferedReader(cast(io.RawIOBase, raw))
            self.callback(raw.detach)
        start = raw.peek(16)
        self.compression = next((k for k, v in _COMPRESSIONS.items() if re.match(v, start)), None)
        if self.compression:
            self.inner_name = re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", self.inner_name)
        match self.compression:
            case "gzip":
                import gzip

                return self.enter_context(gzip.GzipFile(fileobj=raw))
            case "bzip2":
                import bz2

                return self.enter_context(bz2.BZ2File(raw))
            case "xz":
                import lzma

                self._damage += (lzma.LZMAError,)
                return self.enter_context(lzma.LZMAFile(raw))
            case "zip":
                return self._open_zip(raw)
        return raw

    def _open_zip(self, raw: io.BufferedIOBase) -> io.BufferedIOBase:
        import lzma
        import zipfile

        if not raw.seekable():
            raise self._refusal("is a zip archive, which cannot be read from a pipe; unzip it")
        self._damage += (zipfile.BadZipFile, lzma.LZMAError, NotImplementedError, ValueError)
        archive = self.enter_context(zipfile.ZipFile(raw))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise self._refusal("is a spreadsheet or another office document; save it as CSV")
        files = [member for member in archive.infolist() if member.filename[-1:] != "/"]
        members = [member for member in files if not _BESIDE.search(member.filename)]
        members = members or files
        if len(members) != 1:
            raise self._refusal(f"is a zip archive of {len(members)} files; unzip the one to read")
        if members[0].flag_bits & 1:
            raise self._refusal("is an encrypted zip archive; unzip it first")
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile expands the other methods without any bound on memory.
            raise self._refusal("is a zip archive that does not use deflate; unzip it first")
        self.inner_name = members[0].filename.rpartition("/")[2]
        return cast(io.BufferedIOBase, self.enter_context(archive.open(members[0])))

    def _open_tar(self, stream: io.BufferedIOBase) -> io.BufferedIOBase:
        import tarfile

        self._damage += (tarfile.TarError, ValueError)
        stream.seek(0)
        archive = self.enter_context(tarfile.TarFile(fileobj=stream))
        files = (member for member in archive if member.isfile())
        members = list(itertools.islice((m for m in files if not _BESIDE.search(m.name)), 2))
        if len(members) != 1:
            count = "several files" if members else "no data file"
            raise self._refusal(f"is a tar archive of {count}; unpack the one to read")
        self.inner_name = members[0].name.rpartition("/")[2]
        self.compression = f"tar and {self.compression}" if self.compression else "tar"
        return cast(io.BufferedIOBase, archive.extractfile(members[0]))

    def _refusal(self, problem: str) -> SourceError:
        return SourceError(f"{self.name} {problem}", fatal=True)


def _pieces(stream: io.BufferedIOBase) -> Iterator[bytes]:
    # A pipe gives what it has, so that its lines are answered as they come.
    is_pipe = isinstance(stream, io.BufferedReader) and not stream.seekable()
    read = stream.read1 if is_pipe else stream.read
    while piece := read(PIECE_BYTES):
        yield piece
