"""In a real Jupyter kernel: the example notebook, progress and Ctrl-C."""

import os
import sys
import time

import nbformat
import networkx as nx
import pytest
from jupyter_client.manager import KernelManager

from tests.reference import ROOT

SLOW_SOURCE = """
import asyncio, localcore

asked = []

async def neighbors(v):
    asked.append(v)
    await asyncio.sleep(0.02)
    return [v - 1, v + 1]
"""
LONG_STEP = """
from localcore.output.progress import progress

async def neighbors(v):
    with progress("Computing") as advance:
        while True:  # It never gives way to the event loop.
            advance(1)
"""


class Kernel:
    def __init__(self, manager, client):
        self._manager, self._client = manager, client

    def run(self, code, interrupt_on=None):
        """The cell's outputs. It is interrupted at the first one that has that text."""
        outputs, waits = [], interrupt_on is not None

        def take(message):
            nonlocal waits
            content = message["content"]
            if output := content.get("data") or content.get("ename") or content.get("text"):
                outputs.append(output)
                if waits and interrupt_on in str(output):
                    waits = False
                    self._manager.interrupt_kernel()

        self._client.execute_interactive(code, stop_on_error=False, output_hook=take, timeout=60)
        return outputs


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernel")
    manager = KernelManager(connection_file=str(folder / "kernel.json"))
    manager.kernel_spec.argv[0] = sys.executable
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "adapters"]))
    own = {"LOCALCORE_CACHE": str(folder), "IPYTHONDIR": str(folder), "PYTHONPATH": paths}
    manager.start_kernel(cwd=str(ROOT / "examples"), env=os.environ | own)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(60)
        yield Kernel(manager, client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_example_notebook_shows_tables_and_pictures(kernel):
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in kernel.run(cell)]
    printed = "".join(each for each in outputs if isinstance(each, str))  # And any error's name.
    assert printed == f"{nx.k_core(nx.les_miserables_graph(), 8)}\n"
    assert sum("image/png" in each for each in outputs) == sum(".plot()" in c for c in cells) > 0
    tables = [each["text/html"] for each in outputs if "text/html" in each]
    assert any("Jean Valjean</td>" in table for table in tables)


@pytest.mark.parametrize(
    ("source", "work"),
    [(SLOW_SOURCE, "Requests"), (LONG_STEP, "Computing")],
    ids=["waits", "computes"],
)
def test_a_long_call_shows_progress_and_stops_at_ctrl_c(kernel, source, work):
    kernel.run(SLOW_SOURCE + source)
    *bars, cleared, error = kernel.run(
        "localcore.core_numbers(neighbors, [0], max_fetches=10**6)", interrupt_on=work
    )
    assert "<progress" in bars[0]["text/html"] and not cleared["text/html"]
    assert error == "KeyboardInterrupt"
    before = kernel.run("len(asked)")
    time.sleep(0.1)
    assert kernel.run("len(asked)") == before
