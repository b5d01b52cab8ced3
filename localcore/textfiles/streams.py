"""A file's bytes, decompressed according to its content."""

import io
import itertools
import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import TypeVar, cast

from localcore.errors import SourceError

PIECE_BYTES = 1 << 19

_MOST_MEMBERS = 10_000

Member = TypeVar("Member")

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_XOPEN_FORMATS = {"gzip": "gz", "bzip2": "bz2", "xz": "xz", "zstd": "zst"}
_TAR = rb"(?s).{257}ustar[\0 ]"
_UNSUPPORTED = {
    rb"\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY": "is compressed with LZ4 or Snappy; decompress it",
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
# What comes with the data in an archive. KONECT's out.NAME has more beside it.
_BESIDE = re.compile(r"(?i)^__MACOSX/|(^|/)(\.[^/]|(readme|licen[cs]e(\.|$))[^/]*$)")
_KONECT = re.compile(r"(^|/)(?:(out)|meta|ent|rel)\.[^/]*$")


class ByteStream(ExitStack):
    """Reads `path`, or standard input for "-", once and without seeking, unless an archive."""

    def __init__(self, path: str, name: str, member: str | None = None) -> None:
        super().__init__()
        self.path = path
        self.name = name
        self.inner_name = os.path.basename(path)
        self.compression: str | None = None
        self.member = member
        """The file to read in an archive; None once it has been found there."""
        self._raw: io.BufferedIOBase | None = None

    def position(self) -> int:
        """How far the file on disk has been read."""
        return self._raw.tell() if self._raw and self._raw.seekable() else 0

    def pieces(self) -> Iterator[bytes]:
        try:
            stream = self._open()
            is_pipe = not (self.compression or stream.seekable())
            first = next(pieces := _pieces(stream, is_pipe), b"")
            if re.match(_TAR, first) and self._raw and self._raw.seekable():
                first = next(pieces := _pieces(self._open_tar(stream), is_pipe), b"")
            for signature, problem in _UNSUPPORTED.items():
                if re.match(signature, first):
                    raise self._refusal(problem)
            yield from itertools.chain([first], pieces)
        except SourceError:
            raise
        except Exception as error:  # Each decompressor has errors of its own.
            if isinstance(error, OSError) and error.strerror:
                problem = f"cannot be read: {error.strerror}; check the path and its permissions"
            elif self.compression:
                problem = f"is a damaged or cut {self.compression} file; get a new copy"
            else:
                raise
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
        if not self.compression:
            return raw
        self.inner_name = re.sub(r"(?i)\.(gz|bz2|xz|zst|zip)$", "", self.inner_name)
        if self.compression == "zip":
            return self._open_zip(raw)
        from xopen import xopen

        # Without threads, xopen decompresses in this process and starts no program.
        stream = xopen(raw, "rb", threads=0, format=_XOPEN_FORMATS[self.compression])
        return cast(io.BufferedIOBase, self.enter_context(stream))

    def _open_zip(self, raw: io.BufferedIOBase) -> io.BufferedIOBase:
        import zipfile

        if not raw.seekable():
            raise self._refusal("is a zip archive, which cannot be read from a pipe; unzip it")
        archive = self.enter_context(zipfile.ZipFile(raw))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise self._refusal("is a spreadsheet or another office document; save it as CSV")
        member = self._choose({m.filename: m for m in archive.infolist() if not m.is_dir()})
        if member.flag_bits & 1:
            raise self._refusal("is an encrypted zip archive; unzip it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile expands the other methods without any bound on memory.
            raise self._refusal("is a zip archive that does not use deflate; unzip it first")
        return cast(io.BufferedIOBase, self.enter_context(archive.open(member)))

    def _open_tar(self, stream: io.BufferedIOBase) -> io.BufferedIOBase:
        import tarfile

        self.compression = f"tar and {self.compression}" if self.compression else "tar"
        stream.seek(0)
        archive = self.enter_context(tarfile.TarFile(fileobj=stream))
        files = itertools.islice(filter(tarfile.TarInfo.isfile, archive), _MOST_MEMBERS)
        member = self._choose({file.name: file for file in files})
        return cast(io.BufferedIOBase, archive.extractfile(member))

    def _choose(self, members: Mapping[str, Member]) -> Member:
        """The archive's one data file, or the one that `member` names."""
        names = [name for name in members if not _BESIDE.search(name)] or [*members]
        konect = {name: found[2] for name in names if (found := _KONECT.search(name))}
        if any(konect.values()):
            names = [name for name in names if konect.get(name, True)]
        if named := [name for name in members if self.member in (name, os.path.basename(name))]:
            names, self.member = named, None
        if len(names) != 1:
            flags = " or ".join(f"--table {shlex.quote(name[:200])}" for name in names[:12])
            advice = f"unpack the one to read or, for a graph, give {flags}"
            raise self._refusal(
                f"is a {self.compression} archive of {len(names)} files; "
                + (advice if names else "check that this is the right file")
            )
        self.inner_name = os.path.basename(names[0])
        return members[names[0]]

    def _refusal(self, problem: str) -> SourceError:
        return SourceError(f"{self.name} {problem}", fatal=True)


def _pieces(stream: io.BufferedIOBase, is_pipe: bool) -> Iterator[bytes]:
    # A pipe gives what it has, so that its lines are answered as they come.
    read = stream.read1 if is_pipe else stream.read
    while piece := read(PIECE_BYTES):
        yield piece
