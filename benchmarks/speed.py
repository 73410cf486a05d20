"""This source's speed against a release's, by CPU time over all threads, less start-up.

python benchmarks/speed.py [--only session,scan,sweep] [--ticks 20000000] [--release 22c44eb]
"""

import argparse
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import children
import pyarrow as pa
import pyarrow.parquet as pq
from compare import SCANNED, TRADED
from exchange_session import session_batches
from harness import apart, machine, one_at_a_time, raw_read, simulated_batches, unpack

HERE = Path(__file__).parent


class Row(NamedTuple):
    """`work` is MODULE:FUNCTION, of the kind that replay_work.py has, and `input` is in INPUTS.

    With `base`, the row is the time of `work` over that of `base`, both in this source and both
    less that of `idle`.
    """

    title: str
    work: str
    input: str = ""
    turns: int = 5
    base: str = ""
    idle: str = ""


ROWS = {
    "session": Row("Scan of an exchange session", "replay_work:session_scan", "session", turns=3),
    "bonds": Row("bond-gamma, real history", "daily_work:bond_gamma", turns=2),
    "arrears": Row("libor-in-arrears, real history", "daily_work:libor_in_arrears", turns=2),
    "four": Row("The benchmark's four strategies", "daily_work:four_strategies", "traded", turns=3),
    "scan": Row("The benchmark's scan", "replay_work:benchmark_scan", "scanned", turns=9),
    "sweep": Row("32 volatilities, one worker", "replay_work:volatility_sweep", "swept", turns=1),
    **{
        name: Row(
            f"Ten times the {what}",
            f"daily_work:many_{name}",
            base=f"daily_work:few_{name}",
            idle="daily_work:no_orders",
        )
        for name, what in (("trades", "open trades"), ("orders", "working orders"))
    },
}

# Both versions ingest the same files, whose ticks are from this version's simulator.
INPUTS = {
    "small": lambda _: simulated_batches(days=1, ticks=5000),
    "session": lambda options: session_batches(options.ticks),
    "scanned": lambda _: one_at_a_time(simulated_batches(**SCANNED, ticks=3_000_000)).to_batches(),
    "traded": lambda _: one_at_a_time(simulated_batches(**TRADED, ticks=3_000_000)).to_batches(),
    "swept": lambda _: simulated_batches(world="naive", days=10, ticks=1_500_000),
}


def write_input(folder, name, options):
    kinds = dict.fromkeys(("bid", "ask", "bid_size", "ask_size"), pa.float64())
    schema = pa.schema({"time": pa.timestamp("ns", "UTC"), "symbol": pa.string(), **kinds})
    with pq.ParquetWriter(folder / f"{name}.parquet", schema) as writer:
        for batch in INPUTS[name](options):
            writer.write(pa.record_batch(batch.columns[:6], schema.names).cast(schema))


@contextmanager
def timer(source, inputs, own):
    """A function that times a piece of work, in a process that has imported one version."""
    own.mkdir()
    command = [sys.executable, HERE / "peers/with_source.py", source, inputs, own]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    cache = {"XDG_CACHE_HOME": str(own)} if source.is_relative_to(inputs) else {}
    with children.child(command, env=os.environ | cache, **pipes) as child:

        def seconds(work):
            print(work, file=child.stdin, flush=True)
            return float(child.stdout.readline() or sys.exit(f"{work} failed in {source}."))

        seconds("replay_work:warm_up")
        yield seconds


def compare(row, ours, theirs):
    """The median seconds of each side, and of their ratio. Each turn of theirs is amid two of ours.

    A shared core's speed can halve within a minute, and this way both meet the same speeds.
    """

    def seconds(side, work):
        return side(work) - (side(row.idle) if row.idle else 0.0)

    own, other = [seconds(ours, row.base or row.work)], []
    for _ in range(row.turns):
        other.append(seconds(ours if row.base else theirs, row.work))
        own.append(seconds(ours, row.base or row.work))
    ratios = (2 * each / (own[turn] + own[turn + 1]) for turn, each in enumerate(other))
    return median(own), median(other), median(ratios)


def show_limit(db, seconds):
    read = apart(raw_read, db)
    ticks, size = read.answer, db.stat().st_size
    print(
        f"The session's {ticks:,} ticks take {size / ticks:.1f} bytes each in the database. In a "
        f"CPU second, scan replays {ticks / seconds / 1e6:.1f} million, and DuckDB alone reads "
        f"{ticks / read.cpu_seconds / 1e6:.1f} million."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default=",".join(ROWS))
    parser.add_argument("--ticks", type=int, default=20_000_000, help="of the exchange session")
    parser.add_argument("--release", default="22c44eb")
    options = parser.parse_args()
    rows, own_seconds = {name: ROWS[name] for name in options.only.split(",")}, {}
    print(f"CPU seconds. {machine()}\n{'':<44}{'Now':>8}{options.release:>10}")
    with TemporaryDirectory() as name:
        folder = Path(name)
        for each in {"small", *(row.input for row in rows.values() if row.input)}:
            apart(write_input, folder, each, options)
        with (
            timer(HERE.parent.resolve(), folder, folder / "ours") as ours,
            timer(unpack(options.release, folder), folder, folder / "theirs") as theirs,
        ):
            for name, row in rows.items():
                own_seconds[name], other, ratio = compare(row, ours, theirs)
                if row.base:
                    figures = f"{other:8.2f}{'':10}{ratio:7.1f} times the time"
                else:
                    figures = f"{own_seconds[name]:8.2f}{other:10.2f}{ratio:7.1f} times as fast"
                print(f"{row.title:<44}{figures}", flush=True)
        if "session" in rows:
            show_limit(folder / "ours/session.duckdb", own_seconds["session"])


if __name__ == "__main__":
    main()
