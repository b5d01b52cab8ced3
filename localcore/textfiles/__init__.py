"""Text files as people save them: any compression, encoding, line ending and delimiter."""

from localcore.textfiles.tables import read_rows, read_vertices

__all__ = ["read_rows", "read_vertices"]
