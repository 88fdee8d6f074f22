"""A real scheduler and real worker processes, on loopback."""

import socket
import subprocess
import sys
import time

import pytest
from distributed import Client

from tests.orbit_cases import config

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def free_address():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path):
    address, quiet = free_address(), {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    started = [
        subprocess.Popen(
            [*DASK, "scheduler", *LOOPBACK, "--port", address.rpartition(":")[2]], **quiet
        )
    ]
    try:
        for name in ("doomed", "spared"):
            worker = [
                *DASK,
                "worker",
                address,
                *LOOPBACK,
                "--no-nanny",
                "--nthreads",
                "1",
                "--name",
                name,
            ]
            started.append(subprocess.Popen(worker, **quiet))
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, started[1]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_the_table_is_whole_and_identical_though_a_worker_is_killed(cli, cluster, write, configs):
    address, client, doomed = cluster
    path = write("".join(config(1 + n / 300, 0.6, name=f"c{n}") for n in range(300)))
    arguments = ["evolve", str(path), "--stop", "+150yr", "--step", "50yr"]
    expected = cli(*arguments).out
    command = [sys.executable, "-m", "cometevo", *arguments, "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        while run.poll() is None and not all(client.processing().values()):
            time.sleep(0.01)
        assert run.poll() is None
        doomed.kill()
        assert run.communicate()[0] == expected
    assert run.returncode == 0
    for others in (
        ["perihelion-return", configs / "67p.toml", "--clones", 130],
        ["fate", configs / "29p.toml", "--stop", "+1kyr", "--clones", 20],
        ["secular", configs / "machholz.toml", "--stop", "+1kyr"],
        ["original-orbit", configs / "long-period.toml"],
        ["population", "--size", 500, "--passages", 5],
    ):
        assert cli(*others, "--scheduler", address).out == cli(*others).out != ""


@pytest.mark.parametrize(
    "address", [free_address(), "nonsense://127.0.0.1:1", "127.0.0.1:port"], ids=range(3)
)
def test_an_unreachable_scheduler_is_explained(cli, configs, address):
    outcome = cli("evolve", configs / "halley.toml", "--scheduler", address)
    assert (outcome.status, outcome.out) == (2, "")
    assert "cannot reach" in outcome.err and "dask scheduler" in outcome.err


def test_a_client_that_cannot_connect_is_closed_at_once(cli, configs, monkeypatch):
    clients, start = [], Client.start
    monkeypatch.setattr(
        Client, "start", lambda self, **kw: (clients.append(self), start(self, **kw))
    )
    cli("evolve", configs / "halley.toml", "--scheduler", "nonsense://127.0.0.1:1")
    assert [client.status for client in clients] == ["closed"]


def test_a_missing_extra_is_explained(cli, configs, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("evolve", configs / "halley.toml", "--scheduler", free_address())
    assert outcome.status == 2 and "[cluster]" in outcome.err
