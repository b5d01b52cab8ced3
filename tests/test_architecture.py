"""Imports point one way, and the public surface stays as released."""

import ast
import dataclasses
import inspect
import subprocess
import sys

import pytest

import localcore
from tests.reference import ROOT

# A module may import from its own layer and the ones after it.
LAYERS = [
    "__init__ __main__",
    "cli",
    "studies experiments testing",
    "scripting verification witness_plot",
    "distributed",
    "estimator",
    "array_path certifying",
    "query whole_graph batches",
    "session",
    "fetcher",
    "lists",
    "stored_lists stored_values certificate_files",
    "cache registry budget turns listing textfiles plotting",
    "source records ids folders progress blocking outfiles printable spreadsheet secret_names",
    "arguments",
    "cores",
    "errors",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    upward = []
    for path in ROOT.glob("localcore/**/*.py"):
        own = path.relative_to(ROOT / "localcore").parts[0].removesuffix(".py")
        for name in imports(path):
            package, _, rest = name.partition(".")
            part = rest.partition(".")[0]
            if package == "localcore_adapters" or (
                package == "localcore"
                and part not in ("", "__version__")
                and DEPTH[part] < DEPTH[own]
            ):
                upward.append((own, name))
    assert upward == []


def test_the_mathematics_does_no_io():
    allowed = {"__future__", "collections", "dataclasses", "itertools", "math", "typing"}
    allowed |= {"functools", "heapq", "numpy", "localcore"}
    used = {
        name.partition(".")[0]
        for path in ROOT.glob("localcore/cores/*.py")
        for name in imports(path)
    }
    assert used <= allowed


def test_a_file_query_imports_nothing_heavy():
    script = (
        "import sys, localcore\n"
        "localcore.estimate('examples/lesmis.csv', ['Valjean'])\n"
        "print(*{'aiohttp', 'networkx', 'scipy', 'matplotlib', 'dask', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b""


@pytest.mark.parametrize(
    ("module", "names"),
    [
        (
            localcore,
            "CoreNumber Estimate Estimator HiddenVertex LocalcoreError MissingVertex Page "
            "PartialGraph SourceError core_numbers estimate experiments studies testing verify",
        ),
        (localcore.studies, "erdos_renyi_law evaluate sample worst_case_tree"),
        (localcore.experiments, "cluster effect exposure"),
        (localcore.testing, "AdapterContract serve"),
    ],
)
def test_public_names(module, names):
    assert sorted(module.__all__) == names.split()
    assert all(getattr(module, name) for name in module.__all__)


@pytest.mark.parametrize(
    ("owner", "names"),
    [
        (
            localcore.Estimator,
            "aclose certificate core core_many estimate estimate_many export stats",
        ),
        (localcore.PartialGraph, "add bounds hide wanted"),
    ],
)
def test_public_members(owner, names):
    assert [name for name in dir(owner) if not name.startswith("_")] == names.split()


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        (localcore.Estimate, "vertex delta degree k_hat k_breve fetches status"),
        (localcore.CoreNumber, "vertex degree lower upper exact fetches status"),
        (localcore.Page, "neighbors cursor truncated"),
    ],
)
def test_record_fields(record, fields):
    assert [field.name for field in dataclasses.fields(record)] == fields.split()


def test_the_estimators_arguments():
    parameters = inspect.signature(localcore.Estimator).parameters
    assert {name: parameter.default for name, parameter in parameters.items()} == {
        "source": inspect.Parameter.empty,
        "options": None,
        "cache": True,
        "cache_key": None,
        "concurrency": 16,
        "total_fetches": None,
        "total_seconds": None,
        "offline": False,
        "max_age": None,
        "refresh": False,
        "cache_dir": None,
    }
