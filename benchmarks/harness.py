"""What the benchmarks share: simulated databases, and measuring a piece of work."""

import json
import os
import platform
import resource
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
from children import child, die_with_parent, run

from feeds.simulator import Simulation, SimulationSettings
from rates.ticks import TickBatch
from storage.database import open_database
from storage.ticks.imports import import_ticks

FIRST_TURN_SECONDS = 1.0


class Measure(NamedTuple):
    cpu_seconds: float
    seconds: float
    peak_mb: float
    answer: object = None


def simulated_batches(**settings):
    return Simulation(SimulationSettings(era="libor", **settings)).batches()


def one_at_a_time(batches):
    """No two ticks share a time, so that every engine recomputes after each."""
    table = pa.Table.from_batches(batches).combine_chunks()
    order = np.arange(len(table))
    time_ns = np.maximum.accumulate(table["time_ns"].to_numpy() - order) + order
    return table.set_column(0, table.field(0), pa.array(time_ns))


def store(db, batches):
    with open_database(db, create=True) as connection:
        import_ticks(connection, "benchmark", batches, simulated=True)


def store_simulated(db, settings):
    store(db, simulated_batches(**settings))


@contextmanager
def own_process():
    """Calls functions in a new process, so that their memory is their own."""
    with ProcessPoolExecutor(
        1, mp_context=get_context("spawn"), initializer=die_with_parent
    ) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


def apart(function, *arguments):
    with own_process() as call:
        return call(function, *arguments)


def in_turns(our_run, peer_command):
    """The mean of our runs, and the peer's one, which is paused for each of them.

    A shared core's speed can halve within a minute. This way both sides meet the same speeds.
    """
    with child(peer_command, stdout=subprocess.PIPE, text=True) as peer:
        if "started\n" not in peer.stdout:
            sys.exit(f"{peer_command[1]} did not start.")
        runs, paused_seconds, turn_seconds = [], 0.0, FIRST_TURN_SECONDS
        while not select.select([peer.stdout], [], [], turn_seconds)[0]:
            start = time.perf_counter()
            peer.send_signal(signal.SIGSTOP)
            try:
                runs.append(our_run())
            finally:
                peer.send_signal(signal.SIGCONT)
            turn_seconds = time.perf_counter() - start
            paused_seconds += turn_seconds
        if not (answer := peer.stdout.readline()):
            sys.exit(f"{peer_command[1]} ended with status {peer.wait()} and no answer.")
        theirs = Measure(*json.loads(answer))
    runs = runs or [our_run()]
    ours = runs[0]._replace(
        cpu_seconds=fmean(each.cpu_seconds for each in runs),
        seconds=fmean(each.seconds for each in runs),
    )
    return ours, theirs._replace(seconds=theirs.seconds - paused_seconds)


def measure(work, repeats=1):
    """The run that took the least CPU time, over all threads."""
    runs = []
    for _ in range(repeats):
        cpu, clock = time.process_time(), time.perf_counter()
        answer = work()
        runs.append(
            Measure(time.process_time() - cpu, time.perf_counter() - clock, peak_mb(), answer)
        )
    return min(runs, key=lambda each: each.cpu_seconds)


def raw_read(db):
    """DuckDB streaming a database's ticks as Arrow, in its quickest way. No replay can beat it."""
    query = f"SELECT {', '.join(TickBatch._fields)} FROM ticks"
    with duckdb.connect(db, read_only=True, config={"threads": 1, "memory_limit": "64MB"}) as link:
        return measure(lambda: sum(map(len, link.sql(query).to_arrow_reader(1 << 15))), repeats=3)


def unpack(commit, folder):
    """The source as it was at a commit."""
    root = Path(__file__).parent.parent
    archive = run(["git", "archive", commit], cwd=root, stdout=subprocess.PIPE, check=True)
    (source := folder / commit).mkdir()
    run(["tar", "-xC", source], input=archive.stdout, check=True)
    return source


def peak_mb():
    if sys.platform == "linux":  # There, ru_maxrss would count the parent's peak too.
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def machine():
    hardware = f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}"
    return f"{hardware}, Python {platform.python_version()}"
