"""What the benchmarks share: simulated databases, and measuring a piece of work."""

import os
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

from feeds.simulator import Simulation, SimulationSettings
from storage.database import open_database
from storage.ticks.imports import import_ticks


class Measure(NamedTuple):
    cpu_seconds: float
    seconds: float
    peak_mb: float
    answer: object = None


def simulated_batches(**settings):
    return Simulation(SimulationSettings(era="libor", **settings)).batches()


def store(db, batches):
    with open_database(db, create=True) as connection:
        import_ticks(connection, "benchmark", batches, simulated=True)


def store_simulated(db, settings):
    store(db, simulated_batches(**settings))


def apart(function, *arguments):
    """In a process of its own, so that its memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(work, repeats=1):
    """The run that took the least CPU time, over all threads."""
    runs = []
    for _ in range(repeats):
        cpu, clock = time.process_time(), time.perf_counter()
        answer = work()
        runs.append(
            Measure(time.process_time() - cpu, time.perf_counter() - clock, peak_mb(), answer)
        )
    return min(runs, key=lambda run: run.cpu_seconds)


def peak_mb():
    if sys.platform == "linux":  # There, ru_maxrss would count the parent's peak too.
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def machine():
    hardware = f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}"
    return f"{hardware}, Python {platform.python_version()}"
