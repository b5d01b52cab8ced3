import csv
import os

import pytest

from localcore.errors import SourceError
from localcore.testing import AdapterContract
from localcore_adapters.files import open_source
from tests.adapters.files.helpers import write


class TestContract(AdapterContract):
    def source(self, graph, folder):
        path = folder / "edges.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("source", "target"), *graph.edges])
        return open_source(path, {"ignore_case": False})


@pytest.mark.parametrize(
    ("asked", "suggested"),
    [
        ("valjean", "Valjean"),
        (" Valjean ", "Valjean"),
        ("MCÉLIECE", "McÉliece"),
        ("padded", " padded "),
        ("07", "7"),
        ("42", "0042"),
        ("Val", None),
        ("", None),
    ],
)
async def test_near_matches(tmp_path, asked, suggested):
    adapter = open_source(write(tmp_path, 'Valjean,McÉliece / 7," padded " / Valjean,0042'), {})
    await adapter.fingerprint()
    assert adapter.suggest(asked) == suggested


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in ("pipe", "pipe or a device"), ("*", "no data file"), ("x", "no such file"):
        with pytest.raises(SourceError, match=message):
            open_source(tmp_path / name, {})
