"""NumPy's .npz and .npy, and MATLAB's .mat: a sparse or dense matrix, or a table of edges."""

import dataclasses
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from localcore.errors import import_extra
from localcore.textfiles.containers import check_unpacked_size, damaged
from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import choose_part
from localcore_adapters.files.readers.entries import Entries
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.columns import ColumnsTable
from localcore_adapters.rows.names import named_pairs

_WIDEST_TABLE = 5
_TRY_MAT = "import sys, scipy.io; scipy.io.loadmat(sys.argv[1], appendmat=False)"


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    sparse = import_extra("scipy.sparse", "studies")
    check_unpacked_size(file)
    with damaged(file, reading.format), warnings.catch_warnings(action="ignore"):
        found = _mat(file.path) if reading.format == "mat" else _npz(file.path, sparse)
    weights = np.ravel(found.get(options.weight or "", ()))
    found = {
        name: array
        for name, array in found.items()
        if array.ndim == 2 and min(array.shape) > 1
        if array.dtype.kind in "biufc" or _is_table(array, _WIDEST_TABLE)
    }
    if not found:
        raise file.error(
            None,
            "it holds no matrix and no array of pairs (arrays of Python objects are never "
            "unpickled); save one with scipy.sparse.save_npz",
        )
    # Features and labels come beside a graph, and are neither square nor pairs.
    scores = {
        name: 10 * (_is_table(array, 2) or array.shape[0] == array.shape[1])
        + 5 * sparse.issparse(array)
        for name, array in found.items()
    }
    array = found[choose_part(file, "array", scores, options, reading)]
    if _is_table(array, _WIDEST_TABLE) or (options.columns and not sparse.issparse(array)):
        columns = [*_columns(array)]
        # Weights may be a vector of their own, as `edge_weight` is beside `edge_index`.
        beside = [weights] * (len(columns) == 2 and len(weights) == len(columns[0]))
        table = ColumnsTable(file.name, [], columns + beside, options.where)
        table.keeps_case, table.weight = True, 2 if beside else None
        return reading.pipeline.rows(table, (0, 1) if beside and not options.columns else None)
    if options.where or options.columns:
        raise file.error(None, "this is a matrix, so drop --columns and --where")
    if sparse.issparse(array) and array.shape[0] == array.shape[1] and not options.bipartite:
        options = dataclasses.replace(options, bipartite=False)  # As in Matrix Market.
    with damaged(file, reading.format):
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
        if sparse.issparse(array):
            matrix = sparse.coo_array(array)
            places = np.column_stack([matrix.row, matrix.col])[matrix.data != 0]
            values = matrix.data[matrix.data != 0]
        else:
            is_entry = np.nan_to_num(array) != 0
            places, values = np.argwhere(is_entry), np.asarray(array[is_entry])
    values = values.astype(np.uint8) if values.dtype == bool else values
    entries = Entries(reading, places, values, first=int(reading.format == "mat"))
    return entries.chunks(file, array.shape, [], [], options, reading)


def _is_table(array: Any, widest: int) -> bool:
    """Whether it is narrow, and begins with two columns of ids: text, or not only 0 and 1."""
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufU":
        return False
    is_narrow = min(array.shape) == 2 or min(array.shape) <= min(widest, max(array.shape) - 1)
    if not is_narrow or array.dtype.kind == "U":
        return bool(is_narrow)
    ends = np.nan_to_num(_columns(array)[:2])
    return bool(ends.max() > 1 and not (ends % 1).any())


def _columns(array: Any) -> Any:
    """The table's columns. A wide array, such as an `edge_index`, has them as its rows."""
    return array if array.shape[0] < array.shape[1] else array.T


def _npz(path: str, sparse: Any) -> dict[str, Any]:
    if not zipfile.is_zipfile(path):
        return {"array": np.load(path, mmap_mode="r", allow_pickle=False)}
    arrays = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
    if "format" in arrays:
        return {"matrix": sparse.load_npz(path)}
    for prefix in [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]:
        starts, indices = arrays.pop(prefix + "indptr"), arrays.pop(prefix + "indices")
        data = arrays.pop(prefix + "data", np.full(len(indices), np.nan, np.float32))  # No weights.
        size = len(starts) - 1
        shape = arrays.pop(prefix + "shape", (size, max(size, int(indices.max(initial=0)) + 1)))
        matrix = sparse.csr_array((data, indices, starts), shape=tuple(shape))
        arrays[prefix.rstrip("._") or "matrix"] = matrix
    vectors = [name for name, array in arrays.items() if array.ndim == 1]
    for pair in named_pairs(vectors)[:1] or [(0, 1)] * (vectors[:2] == ["row", "col"]):
        names = [vectors[place] for place in pair]
        arrays[",".join(names)] = np.column_stack([arrays[name] for name in names])
    return arrays


def _mat(path: str) -> dict[str, Any]:
    """The variables, and the fields of structs such as SuiteSparse's ``Problem.A``."""
    # scipy's compiled reader can crash on a damaged file, so another process tries it first.
    trial = subprocess.run([sys.executable, "-P", "-c", _TRY_MAT, path], capture_output=True)
    if trial.returncode < 0:
        raise ValueError("it crashes scipy's reader")
    variables = import_extra("scipy.io", "studies").loadmat(path, appendmat=False)
    for name, value in list(variables.items()):
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            variables |= {f"{name}.{field}": value[field].item() for field in value.dtype.names}
    return {name: value for name, value in variables.items() if hasattr(value, "dtype")}
