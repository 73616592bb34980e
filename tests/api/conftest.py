import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from navfusion.formats.exchange import pos_lines
from navfusion.formats.trajectory_csv import write_trajectory

_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def small_log(tmp_path, northbound):
    """`small_log(name)`: the run file of fixes that lie `east_m` beside their reference."""

    def write(name, east_m=0.5):
        folder, seconds = tmp_path / name, np.arange(40)
        folder.mkdir(parents=True)
        fixes = northbound(seconds, error_enu=(east_m, 0, 0), sd_m=0.01)
        (folder / "fixes.pos").write_text("\n".join(pos_lines(fixes)) + "\n")
        write_trajectory(folder / "reference.csv", northbound(seconds))
        (folder / "run.yaml").write_text(
            "gnss: {mode: fixes, fixes: fixes.pos}\n"
            "reference: {file: reference.csv}\n"
            "output: {report: false}\n"
        )
        return folder / "run.yaml"

    return write


@pytest.fixture
def cluster(tmp_path):
    """A client of a real `dask scheduler`, and its two `dask worker` processes by name."""
    from distributed import Client

    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *_LOOPBACK], cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", card)
        while not (card.exists() and card.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        workers = {name: start("worker", address, "--name", name, *options) for name in "ab"}
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers
