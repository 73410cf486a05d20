"""CPU time a tick for `scan`, at ten times the contracts: python benchmarks/contracts.py.

Each market is simulated with 4 quarterlies in a strip and with 40, and the same number of ticks.
A tick should cost what the signals that depend on it cost, however many others there are.
Planning is shown apart: it is done for each trade date and new instrument, and not for each tick.
"""

import argparse
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from harness import machine, measure, one_at_a_time, store

import scanner
from feeds.simulator import Simulation, SimulationSettings
from scanner.signals.scanners import Scanners

MARKETS = {
    "Futures and FRAs": "usd_futures,eur_futures,fras",
    "With spreads and flies": "usd_futures,eur_futures,fras,combinations",
    "Parity, in which spot moves every signal": "usd_futures,eur_futures,fx_points",
}
QUARTERLIES = 4, 40
SETTINGS = {"sigma_usd": 0.01, "sigma_eur": 0.008, "record": "none"}


def scan_of(db):
    """A scan's CPU seconds without its planning, those of the planning, and its result."""
    copy, plan, planning = shutil.copy(db, db.with_suffix(".copy")), Scanners.plan, []

    def timed(*arguments):
        start = time.thread_time()
        plan(*arguments)
        planning.append(time.thread_time() - start)

    with patch.object(Scanners, "plan", timed):
        found = measure(lambda: scanner.scan(db=copy, **SETTINGS))
    return found.cpu_seconds - sum(planning), sum(planning), found.answer


def compare(folder, markets, ticks, repeats):
    dbs = [folder / f"{count}.duckdb" for count in QUARTERLIES]
    for db, count in zip(dbs, QUARTERLIES, strict=True):
        settings = SimulationSettings(days=1, ticks=ticks, quarterlies=count, markets=markets)
        store(db, one_at_a_time(Simulation(settings).batches()).to_batches(500_000))
    # By turns, so that both meet the same core speeds.
    rounds = [[scan_of(db) for db in dbs] for _ in range(repeats)]
    costs_ns = []
    for runs in zip(*rounds, strict=True):
        seconds, planning_seconds, result = min(runs, key=lambda run: run[0])
        count, signals = result.run.ticks, result.statistics["signals"]
        costs_ns.append((seconds * 1e9 / count, seconds * 1e9 / signals.sum()))
        print(
            f"  {len(signals):4} contracts compared, {signals.sum() / count:5.1f} signals a tick:"
            f"{costs_ns[-1][0]:6.0f} ns a tick,{costs_ns[-1][1]:5.0f} ns a signal,"
            f"{planning_seconds:6.2f} s of planning"
        )
    by_tick, by_signal = (many / few for few, many in zip(*costs_ns, strict=True))
    print(f"  CPU time a tick grows {by_tick:.2f} times, and a signal {by_signal:.2f} times")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ticks", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(f"Simulated ticks, no two at one time. {machine()}")
    for title, markets in MARKETS.items():
        print(title)
        with TemporaryDirectory() as folder:
            compare(Path(folder), markets, options.ticks, options.repeats)


if __name__ == "__main__":
    main()
