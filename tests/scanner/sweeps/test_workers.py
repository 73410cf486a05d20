"""Real processes and a real Dask cluster on loopback, with workers killed midway."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

import scanner
from scanner.sweeps.processes import DIED
from scanner.sweeps.runner import Progress
from storage.database import open_database

GRID = {"size": [-3, -1, 2, 3, 7]}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, which nothing restarts."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    file, started = folder / "scheduler.json", []

    def start(*arguments):
        command = [Path(sys.executable).with_name("dask"), *arguments, *LOOPBACK]
        started.append(subprocess.Popen([*command, "--scheduler-file", file], cwd=folder))

    def add_worker():
        start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder)

    try:
        start("scheduler", "--port", "0")
        add_worker()
        add_worker()
        with distributed.Client(scheduler_file=str(file), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads(file.read_text())["address"], started, folder, add_worker
    finally:
        for process in started:
            process.kill()
            process.wait()


class Elsewhere(Progress):
    """Once the sweep is under way, the strategy's file is gone and the database is locked."""

    def __init__(self, db, stack):
        self.db, self.stack = db, stack

    def begin(self, stage, total, stored):
        self.db.with_name("swing.py").unlink(missing_ok=True)
        self.stack.enter_context(open_database(self.db))


@pytest.mark.long
def test_every_kind_of_worker_gives_the_same_though_one_is_killed(
    swing, cluster, tmp_path, dislocated_template
):
    db, strategy = swing
    address, (_, *workers), folder, _ = cluster
    note, source = tmp_path / "died", (tmp_path / "swing.py").read_text()

    def run(**how):
        (tmp_path / "swing.py").write_text(source)
        fixed = {"fails_at": 7, "dies_at": 2, "death_note": str(note), "end": "2025-02-14"}
        with ExitStack() as stack:
            progress = Elsewhere(db, stack)
            result = scanner.sweep(
                strategy, GRID, db=db, fresh=True, progress=progress, **fixed, **how
            )
        return result.outcomes, result.folds

    note.write_text("not this time")
    serial = run()
    assert [isinstance(each, str) for each in serial[0]] == [False] * 4 + [True]
    assert len(serial[1]) == 4

    note.unlink()
    assert run(workers=2) == serial
    assert note.read_text().isdigit()

    note.unlink()
    assert run(scheduler=address) == serial
    assert [each.pid for each in workers if each.poll() == -9] == [int(note.read_text())]
    assert len(list(folder.rglob("stirscan-*"))) == 1  # Only the dead worker's ticks are left.

    market = shutil.copy(dislocated_template, tmp_path / "market.duckdb")
    built_in = partial(scanner.sweep, "implied-euribor", {"entry_edge_bp": [0.25, 1.5]}, db=market)
    outcomes = built_in().outcomes
    assert all(outcome.fills for outcome in outcomes)
    assert built_in(scheduler=address, fresh=True).outcomes == outcomes


@pytest.mark.long
def test_a_cluster_that_loses_its_workers_and_then_its_scheduler(swing, cluster):
    """One point kills both workers. The sweep waits, and goes on with one that joins later."""
    db, strategy = swing
    address, (scheduler, *workers), _, add_worker = cluster

    class Operator(Progress):
        def tell(self, message):
            assert message.startswith("Waiting for a worker")
            add_worker()

    options = {"db": db, "dies_at": 1, "folds": 2, "end": "2025-01-15", "progress": Operator()}
    result = scanner.sweep(strategy, {"size": [1, 2, 3]}, scheduler=address, **options)
    assert result.outcomes[0] == DIED
    assert list(result.finished) == [1, 2]
    assert result.walk_forward["out_of_sample_pnl"].notna().sum() == 2
    assert [each.wait(10) for each in workers] == [-9, -9]

    class Outage(Progress):
        def advance(self, label, result):
            scheduler.kill()

    options["progress"] = Outage()
    with pytest.raises(scanner.StirscanError, match="Lost the Dask scheduler"):
        scanner.sweep(strategy, {"size": range(4, 12)}, scheduler=address, **options)


@pytest.mark.long
def test_a_point_that_always_kills_its_worker_fails_alone(swing):
    db, strategy = swing
    result = scanner.sweep(
        strategy, {"size": [1, 2, 3]}, db=db, workers=2, dies_at=1, folds=0, end="2025-01-15"
    )
    assert result.outcomes[0] == DIED
    assert list(result.finished) == [1, 2]


def test_an_address_with_no_scheduler_is_named(swing, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("scanner.sweeps.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(scanner.StirscanError, match="Cannot reach a Dask scheduler"):
            scanner.sweep(swing[1], GRID, db=swing[0], scheduler=address)


@pytest.mark.parametrize("address", ["127.0.0.1", "tcp://127.0.0.1:port", "ftp://127.0.0.1:1"])
def test_a_malformed_address_is_refused_at_once(address, tmp_path):
    cluster = pytest.importorskip("scanner.sweeps.cluster")
    with pytest.raises(scanner.UsageError, match="takes an address such as"):
        cluster.Cluster(address, tmp_path, print)
