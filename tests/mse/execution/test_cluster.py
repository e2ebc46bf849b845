"""Real processes on loopback, each in a folder of its own."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
import tomli_w
import xarray as xr
from distributed import Client

import mse
from mse.core.machine.processes import end_process_tree
from mse.execution import cluster
from tests.processes import POSIX_ONLY, is_alive, wait_for
from tests.support import FITTED, NOISY, table

PLUG_IN = """
import os
import time
from pathlib import Path

import mse
from neighbour import SHARE

class Slow(mse.Rule):
    def advise(self, estimate, data, context):
        from tools.units import SCALE

        # While a test holds the gate shut, only the first batch can finish.
        gate = Path(os.environ.get("GATE", "no gate"))
        while context.replicate >= 5 and gate.exists():
            gate.with_name(f"waiting-{os.getpid()}").touch()
            time.sleep(0.01)
        return mse.Advice(catch=SCALE * SHARE * estimate.ssb[-1])
"""


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """Holds a run part-way until this file is removed."""
    monkeypatch.setenv("GATE", str(tmp_path / "gate"))
    (tmp_path / "gate").touch()
    return tmp_path / "gate"


def waiting_at(gate):
    return [int(file.name.partition("-")[2]) for file in gate.parent.glob("waiting-*")]


def start(stack, folder, *arguments):
    folder.mkdir(exist_ok=True)
    log = stack.enter_context((folder / "log.txt").open("w", encoding="utf-8"))
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments], cwd=folder, stdout=log, stderr=log
    )
    stack.callback(kill, process)
    return process


def kill(process):
    if process.poll() is None:
        end_process_tree(process.pid)
    process.wait()


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """A study with a local plug-in and a data file, and its results from one process."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "slow.py").write_text(PLUG_IN, encoding="utf-8")
    (folder / "neighbour.py").write_text("SHARE = 0.2\n", encoding="utf-8")
    (folder / "tools").mkdir()
    (folder / "tools" / "units.py").write_text("SCALE = 1.1\n", encoding="utf-8")
    (folder / "m.csv").write_text("value\n0.3\n", encoding="utf-8")
    procedures = {"slow": FITTED | {"rule": "slow.py:Slow"}}
    keys = table(NOISY, procedures=procedures, replicates=40)
    keys["stock"] = keys["stock"] | {"natural_mortality": {"file": "m.csv"}}
    (folder / "study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return folder / "study.toml", mse.run(folder / "study.toml", workers=1, progress=False).dataset


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(
    serial, gate, tmp_path, monkeypatch
):
    study, out, card = serial[0], tmp_path / "out", tmp_path / "scheduler.json"
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        start(
            stack,
            tmp_path / "s",
            "dask",
            "scheduler",
            *loopback,
            "--port",
            "0",
            "--scheduler-file",
            card,
        )
        wait_for(lambda: card.exists() and card.read_text(encoding="utf-8").rstrip().endswith("}"))
        address = json.loads(card.read_text(encoding="utf-8"))["address"]
        options = "dask", "worker", address, *loopback, "--nthreads", "1", "--no-nanny"
        workers = [start(stack, tmp_path / name, *options) for name in ("one", "two")]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        run = start(
            stack, tmp_path / "c", "mse", "run", study, "--out", out, "--scheduler", address
        )
        wait_for(lambda: any(out.glob(".batches/*.npz")) and len(waiting_at(gate)) == 2)
        assert all(client.processing().values())
        kill(workers[0])
        gate.unlink()
        assert run.wait(180) == 0
        xr.testing.assert_equal(mse.open_results(out).dataset, serial[1])

        monkeypatch.setattr(cluster, "product_version", lambda: "0.0.1")
        with pytest.raises(mse.InputError, match=r"a worker has another version .*\(0\.0\.1\)"):
            mse.run(study, scheduler=client, progress=False)


def test_a_killed_client_resumes_and_a_changed_file_is_noticed(serial, gate, tmp_path):
    study, out = serial[0], tmp_path / "out"
    with ExitStack() as stack:
        start(stack, tmp_path, "mse", "run", study, "--out", out, "--workers", "1")
        wait_for(lambda: any(out.glob(".batches/*.npz")))
        with pytest.raises(mse.InputError, match="another run is writing"):
            mse.run(study, out, workers=1, progress=False)
    assert not (out / "results.nc").exists()
    gate.unlink()
    xr.testing.assert_equal(mse.run(study, out, workers=1, progress=False).dataset, serial[1])
    for name, old, new in (
        ("slow.py", "0.01", "0.02"),
        ("neighbour.py", "2", "1"),
        ("tools/units.py", "1.1", "1.2"),
        ("m.csv", "3", "4"),
    ):
        text = (file := study.parent / name).read_text(encoding="utf-8")
        file.write_text(text.replace(old, new), encoding="utf-8")
        with pytest.raises(mse.InputError, match="data or code differ"):
            mse.run(study, out, workers=1, progress=False)
        file.write_text(text, encoding="utf-8")


@POSIX_ONLY
@pytest.mark.parametrize("when", ["starting", "simulating"])
def test_ctrl_c_with_two_workers_gives_one_line_and_leaves_no_process(serial, gate, tmp_path, when):
    study, out = serial[0], tmp_path / "out"
    # The tests may have been started with Ctrl-C ignored, as a job in the background is.
    script = (
        "import signal, mse.cli.app as a; signal.signal(2, signal.default_int_handler); a.main()"
    )
    with (
        subprocess.Popen(
            [sys.executable, "-c", script, "run", study, "--out", out, "--workers", "2"],
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        ) as run,
        ExitStack() as stack,
    ):
        stack.callback(kill, run)
        if when == "starting":
            wait_for(lambda: len(psutil.Process(run.pid).children()) >= 2)
        else:
            wait_for(lambda: len(waiting_at(gate)) == 2)
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        lines = run.communicate(timeout=180)[1].splitlines()
    assert [line for line in lines if not line.startswith(("Simulated", "Compiling"))] == [
        "Error: stopped by Ctrl-C. The same command resumes."
    ]
    assert run.returncode == 1
    assert not any(map(is_alive, waiting_at(gate)))
    gate.unlink()
    xr.testing.assert_equal(mse.run(study, out, workers=1, progress=False).dataset, serial[1])


def test_the_local_cluster_listens_on_loopback_only():
    with cluster.connected(2, None, batches=2) as client:
        sockets = psutil.Process().net_connections()
        for pid in client.run(os.getpid).values():
            sockets += psutil.Process(pid).net_connections()
    assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
