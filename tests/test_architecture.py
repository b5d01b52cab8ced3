"""Imports point one way, and the public surface stays as released."""

import ast
import dataclasses
import inspect
import operator
import subprocess
import sys

import pytest

import localcore
from tests.public_types import raised_classes, returned_classes
from tests.reference import ROOT

# A module may import from its own layer and the ones after it.
LAYERS = [
    "__init__ __main__",
    "cli",
    "studies experiments testing sync comparing extracting forecasting",
    "distributed",
    "estimator partial_graph",
    "proofs",
    "engine",
    "cache",
    "sources",
    "textfiles output",
    "likely",
    "search",
    "kernels",
    "weights",
    "errors records",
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
    allowed |= {"array", "fractions", "functools", "heapq", "statistics", "zlib"}
    allowed |= {"numpy", "localcore"}
    used = {
        name.partition(".")[0]
        for folder in ("likely", "search", "kernels")
        for path in ROOT.glob(f"localcore/{folder}/*.py")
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
            "Estimator Page PartialGraph SidePage approximate charge_extra_request community "
            "compare core_numbers estimate experiments extract forecast innermost studies testing "
            "verify",
        ),
        (localcore.studies, "erdos_renyi_law evaluate sample worst_case_tree"),
        (localcore.experiments, "cluster effect exposure"),
        (localcore.testing, "AdapterContract serve"),
    ],
)
def test_public_names(module, names):
    """The classes of results and errors are public too: the next test finds them."""
    derived = {each.__name__ for each in returned_classes() | raised_classes()}
    assert set(module.__all__) - derived == set(names.split()) - derived
    assert all(getattr(module, name) for name in module.__all__)


@pytest.mark.parametrize("find", [returned_classes, raised_classes])
def test_what_public_calls_return_or_raise_is_in_localcore(find):
    found = find()
    assert {localcore.Band, localcore.Exposure} <= found or localcore.InvalidCertificate in found
    assert [each for each in found if getattr(localcore, each.__name__, None) is not each] == []


@pytest.mark.parametrize(
    ("owner", "names"),
    [
        (
            localcore.Estimator,
            "aclose approximate approximate_many "
            "certificate community core core_many estimate estimate_many "
            "export innermost invalidate stats",
        ),
        (
            localcore.PartialGraph,
            "add approximate bounds certificate export frontier hide invalidate load save wanted",
        ),
    ],
)
def test_public_members(owner, names):
    assert [name for name in dir(owner) if not name.startswith("_")] == names.split()


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        (localcore.Estimate, "vertex delta degree k_hat k_breve fetches status as_of"),
        (localcore.CoreNumber, "vertex degree lower upper exact fetches status as_of"),
        (localcore.Page, "neighbors cursor truncated weights repeats"),
    ],
)
def test_record_fields(record, fields):
    assert [field.name for field in dataclasses.fields(record)] == fields.split()


SIGNATURES = """
Estimator(source, *, options=None, cache=True, cache_key=None, concurrency=16,
    total_fetches=None, total_seconds=None, offline=False, max_age=None, refresh=False,
    cache_dir=None, snapshot=None, labels=None, labels_encoding=None)
Estimator.estimate(self, vertex, delta=2, induced=False, *, max_fetches=None, max_seconds=None)
Estimator.estimate_many(self, vertices=None, delta=2, induced=False, *, max_fetches=None,
    max_seconds=None)
Estimator.core(self, vertex, *, max_fetches=None, max_seconds=None, at_least=None)
Estimator.core_many(self, vertices=None, *, max_fetches=None, max_seconds=None, at_least=None)
Estimator.certificate(self, vertex)
Estimator.invalidate(self, vertices=None, older_than=None)
PartialGraph.add(self, vertex, neighbors, complete=True)
PartialGraph.hide(self, vertex)
PartialGraph.invalidate(self, vertex)
PartialGraph.bounds(self, vertex)
PartialGraph.wanted(self, vertex, *more, at_least=None, approximate=False, tolerance=0.1, seed=0)
PartialGraph(direction='either', weight=False)
Estimator.innermost(self, seeds=None, top=None, max_fetches=None, max_seconds=None)
Estimator.community(self, vertex, k=None, max_fetches=None, max_seconds=None)
innermost(source, seeds=None, top=None, max_fetches=None, max_seconds=None, **settings)
community(source, vertex, k=None, max_fetches=None, max_seconds=None, **settings)
estimate(source, vertices=None, delta=2, induced=False, *, max_fetches=None, max_seconds=None,
    client=None, **settings)
core_numbers(source, vertices=None, *, max_fetches=None, max_seconds=None, at_least=None,
    client=None, **settings)
compare(source, vertices=None, *, before, before_options=None, max_fetches=None,
    max_seconds=None, plot=None, **settings)
verify(certificate, source=None, *, options=None, concurrency=16, cache_dir=None)
studies.sample(source, *, method=None, size=None, seed=0, start=None, chains=None, burn_in=None,
    distinct=False, delta=None, max_fetches=None, max_seconds=None, summary=None, plot=None,
    on_rows=None, client=None, frame=None, group_by=None, frame_encoding=None, **settings)
studies.evaluate(source, *more_sources, out=None, size=None, seed=0, max_delta=None,
    queries=None, plot_format='png', raw_csv=False, **settings)
studies.worst_case_tree(branching, levels, *, joined=False)
studies.erdos_renyi_law(mean_degree, delta)
experiments.cluster(source, vertices=None, *, seed, degree_biased=False, p=None,
    max_fetches=None, **settings)
experiments.exposure(source, vertices=None, *, k, p, clusters=None, kind=None, arm='treated',
    trials=2000, seed=None, degree_biased=False, max_fetches=None, plot=None, client=None,
    clusters_encoding=None, **settings)
experiments.effect(source, assignment, outcomes, *, k, p, kind='core', min_probability=0.05,
    trials=2000, seed=0, outcome_column=None, assignment_encoding=None, outcomes_encoding=None,
    **settings)
testing.serve(source, *, options=None, latency=0.0, page_size=None, rate_limit=None,
    rate_window=1.0, private=(), fault_rate=0.0, faults=('error', 'throttle', 'reset', 'cut',
    'stall'), seed=0, parse_id=None)
"""


@pytest.mark.parametrize(
    "pinned", SIGNATURES.replace("\n    ", " ").strip().splitlines(), ids=lambda s: s.split("(")[0]
)
def test_public_signatures(pinned):
    name = pinned.partition("(")[0]
    parameters = inspect.signature(operator.attrgetter(name)(localcore)).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    assert f"{name}{bare}" == pinned
