"""stirscan and its peers on the same simulated ticks, in one run. See docs/evidence/speed.md.

    python benchmarks/compare.py [--ticks 3000000] [--only peers,resting,scale,start-up]

The peers install from PyPI into environments of their own, under --peers.
"""

import argparse
import math
import shutil
import sys
import time
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import children
import numba
import numpy as np
from exchange_session import books, session_batches
from harness import (
    apart,
    in_turns,
    machine,
    measure,
    one_at_a_time,
    own_process,
    raw_read,
    simulated_batches,
    store,
    store_simulated,
)
from replay_work import MODEL

import scanner
from rates.dates.instants import midnight_ns
from rates.instruments import FxForward, RateFuture, parse_symbol
from strategies import Strategy

HERE = Path(__file__).parent
PEERS = {"nautilus": "nautilus_trader==1.221.0", "hftbacktest": "hftbacktest==2.4.4"}
RUNS = 3  # Of each contest with a peer. The lowest ratio is the result.
STRATEGIES = ["implied-euribor", "ed-fra-basis", "libor-in-arrears", "bond-gamma"]
SCANNED = {"world": "dislocated", "days": 1, "markets": "usd_futures,eur_futures,fx_points,fras"}
TRADED = {"world": "naive", "days": 8, "gaps_per_day": 1, "quarterlies": 12}


class Spreads(Strategy):
    def on_start(self):
        self.count, self.total = 0, 0.0
        self.context.watch_quotes()

    def on_quote(self, quote):
        self.count += 1
        self.total += quote.ask - quote.bid

    def on_stop(self):
        self.context.record("count", self.count)
        self.context.record("total", self.total)


@numba.njit
def add_spread(state, quote):
    state[0] += 1
    state[1] += quote.ask - quote.bid
    return False


class CompiledSpreads(Strategy):
    def on_start(self):
        self.state = np.zeros(2)
        self.context.watch_rule(add_spread, self.state)

    def on_stop(self):
        self.context.record("count", self.state[0])
        self.context.record("total", self.state[1])


class Works(Strategy):
    """Always has an order resting, which the kernel reprices as its signal moves."""

    def on_start(self):
        self.context.set_timer(timedelta(minutes=1))

    def on_timer(self):
        signal = self.context.signal("basis", "ERZ2007")
        if signal and not self.context.is_working():
            legs = {leg: 10 * lots for leg, lots in signal.legs.items()}
            self.context.work(signal, legs, edge_bp=0.5, timeout=timedelta(days=1))


WORK = {
    "works": [Works],
    "scan": [],
    "session": [],
    "strategies": STRATEGIES,
    "spreads": [Spreads],
    "compiled": [CompiledSpreads],
}


def prepare(folder, name, settings):
    is_session = name == "session"
    batches = session_batches(**settings) if is_session else simulated_batches(**settings)
    table, plan = one_at_a_time(batches), session_plan if is_session else peers_plan
    store(folder / f"{name}.duckdb", table.to_batches(500_000))
    symbols = table["symbol"].chunk(0)
    np.savez(
        folder / f"{name}.npz",
        time_ns=table["time_ns"].to_numpy(),
        instrument=symbols.indices.to_numpy(),
        bid=table["bid"].to_numpy(),
        ask=table["ask"].to_numpy(),
        **plan([parse_symbol(each) for each in symbols.dictionary.to_pylist()]),
    )
    return len(table), len(symbols.dictionary)


def session_plan(instruments):
    """Each combination's legs, and the basis points that a rise of 1 in each adds to its gap."""
    ids = {each.symbol: number for number, each in enumerate(instruments)}
    terms, legs = [], []
    for symbol, lots in books().items():
        if len(lots) > 1:
            spare = 3 - len(lots)
            terms.append([1.0, *(-100.0 * each for each in lots.values()), *[0.0] * spare])
            legs.append([ids[each] for each in (symbol, *lots, *[symbol] * spare)])
    return as_plan(terms, legs, instruments)


def peers_plan(instruments, today=date(2007, 1, 8)):
    """The dates and legs of each Euribor contract, worked out for the peers beforehand."""
    points = sorted(
        (each.value_date(today), n)
        for n, each in enumerate(instruments)
        if isinstance(each, FxForward)
    )
    terms, legs = [], []
    for euribor in [each for each in instruments if getattr(each, "root", "") == "ER"]:
        dollar, shares = RateFuture("ED", euribor.year, euribor.month), []
        ids = [instruments.index(each) for each in (euribor, dollar, parse_symbol("EURUSD"))]
        for day in euribor.period:
            before, after = (
                max(p for p in points if p[0] <= day),
                min(p for p in points if p[0] >= day),
            )
            ids += [before[1], after[1]]
            shares.append((day - before[0]).days / max((after[0] - before[0]).days, 1))
        times_ns = map(midnight_ns, (*euribor.period, dollar.period.end))
        accruals = euribor.period.accrual_years, dollar.period.accrual_years
        terms.append([*times_ns, *accruals, *shares, MODEL["sigma_usd"], MODEL["sigma_eur"]])
        legs.append(ids)
    return as_plan(terms, legs, instruments)


def as_plan(terms, legs, instruments):
    uses = [[number in each for each in legs] for number in range(len(instruments))]
    return {"terms": np.array(terms, float), "legs": np.array(legs), "uses": np.array(uses)}


@cache
def warm_up(folder):
    scanner.backtest([*STRATEGIES, CompiledSpreads], db=folder / "small.duckdb")


def ours(db, work):
    """From opening the database to the stored results, once the kernel is loaded."""
    copy = db.with_suffix(".copy")

    def run():
        result = scanner.backtest(WORK[work], db=copy, **MODEL)
        if work in ("scan", "session"):
            chosen = "scanner == 'parity' and contract.str.startswith('ER')"
            gaps = result.statistics.query(chosen if work == "scan" else "scanner == 'strip'")
            return [int(gaps["signals"].sum()), float(gaps["signals"] @ gaps["mean_bp"])]
        if work in ("spreads", "compiled"):
            return list(result.metrics.query("strategy != ''")["value"])
        if work == "works":
            orders, run = result.resting_orders, result.run
            rested_seconds = (orders["ended"] - orders["entered"]).sum().total_seconds()
            assert rested_seconds > 0.9e-9 * (run.last_ns - run.first_ns)
            return len(orders)
        assert result.summary["fills"].all() or work == "implied-euribor", (
            "Every strategy must trade."
        )
        return result.run.ticks

    warm_up(db.parent)
    shutil.copy(db, copy)
    found = measure(run)
    copy.unlink()
    return found


def peer_command(home, name, ticks, work):
    python = home / name / "bin" / "python"
    if not python.exists():
        children.run([sys.executable, "-m", "venv", home / name], check=True)
    children.run(
        [python, "-m", "pip", "install", "-q", PEERS[name]], check=True, capture_output=True
    )
    return [python, HERE / "peers" / f"with_{name}.py", ticks, work]


def show(label, ticks, found, *others):
    print(
        f"  {label:<34}{ticks / found.cpu_seconds:>12,.0f} ticks a CPU second"
        f"{found.seconds:8.2f} s{found.peak_mb:>7,.0f} MB",
        *others,
    )


def contest(db, work, command):
    """Our measure and a peer's, from the run in which our lead by CPU time is the least."""
    runs = []
    for _ in range(RUNS):
        with own_process() as call:
            call(warm_up, db.parent)
            runs.append(in_turns(partial(call, ours, db, work), command))
        own, theirs = runs[-1]
        if not np.allclose(own.answer, theirs.answer, rtol=1e-9, atol=1e-3):
            sys.exit(f"{command[1].name} answers {theirs.answer}, and stirscan {own.answer}.")
    ratios = [theirs.cpu_seconds / own.cpu_seconds for own, theirs in runs]
    return *runs[np.argmin(ratios)], sorted(ratios)


def against_peers(folder, options):
    markets = {"scanned": SCANNED, "traded": TRADED, "session": {}}
    contests = [
        ("scan, both scanners", "scanned", "scan", dict.fromkeys(PEERS, "parity")),
        ("scan, an exchange session", "session", "session", dict.fromkeys(PEERS, "combinations")),
        ("backtest, four strategies", "traded", "strategies", {"nautilus": "empty"}),
        ("a strategy on every quote", "scanned", "spreads", {"nautilus": "spreads"}),
        ("the same, compiled", "scanned", "compiled", {"nautilus": "spreads"}),
    ]
    sizes = {}
    for title, market, work, rivals in contests:
        if options.work not in (None, work):
            continue
        if market not in sizes:
            settings = markets[market] | {"ticks": options.ticks}
            sizes[market] = apart(prepare, folder, market, settings)
        (ticks, instruments), db = sizes[market], folder / f"{market}.duckdb"
        stored = f"{db.stat().st_size / ticks:.1f} bytes each in the database"
        print(f"{title}: {ticks:,} ticks of {instruments} instruments, {stored}")
        for name, their_work in rivals.items():
            command = peer_command(options.peers, name, folder / f"{market}.npz", their_work)
            own, theirs, (lowest, *others) = contest(db, work, command)
            show("stirscan", ticks, own)
            verdict = (
                f" same answer; {lowest:.1f}x by CPU, {theirs.seconds / own.seconds:.1f}x by clock;"
                f" the other runs {' and '.join(f'{each:.1f}x' for each in others)}"
            )
            show(f"{name}, {their_work}", ticks, theirs, verdict)
        if market == "session":
            show("DuckDB, only reading", ticks, apart(raw_read, db))


def scan_of(folder, ticks):
    db = folder / "long.duckdb"
    settings = SCANNED | {"ticks": ticks, "days": math.ceil(ticks / 2e6)}
    apart(store_simulated, db, settings)
    found = apart(ours, db, "scan")
    db.unlink()
    show(f"scan of {ticks:,}", ticks, found)
    return found


def scale(folder, options):
    print("Ten times the ticks")
    short, long = (scan_of(folder, ticks) for ticks in (10_000_000, 100_000_000))
    print(f"  CPU time grows {long.cpu_seconds / short.cpu_seconds:.1f}-fold")


def resting(folder, options):
    market = SCANNED | {"ticks": options.ticks, "trades": True}
    apart(store_simulated, db := folder / "trades.duckdb", market)
    with own_process() as call:
        runs = [[call(ours, db, work).cpu_seconds for work in ("scan", "works")] for _ in range(5)]
    scan, working = np.mean(runs, axis=0)
    print(f"With an order always working: {scan / working:.2f} of a scan's speed")


def start_up(folder, options):
    def seconds(*command):
        start = time.perf_counter()
        children.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    stirscan = Path(sys.executable).with_name("stirscan")
    commands = [
        (sys.executable, "-c", "import duckdb, pandas"),
        (stirscan, "--help"),
        *((stirscan, name, "--db", folder / "small.duckdb") for name in ("runs", "data", "scan")),
    ]
    base, *others = np.min([[seconds(*each) for each in commands] for _ in range(5)], axis=0)
    print(f"Start-up against importing duckdb and pandas ({base:.2f} s)")
    for command, taken in zip(commands[1:], others, strict=True):
        print(f"  {command[1]:<8}{taken / base:.2f}x")


def main():
    parts = {
        "peers": against_peers,
        "resting": resting,
        "scale": scale,
        "start-up": start_up,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ticks", type=int, default=3_000_000)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--work", choices=WORK, help="only this contest with the peers")
    parser.add_argument("--peers", type=Path, default=HERE.parent / ".peers")
    options = parser.parse_args()
    print(f"Simulated ticks unless marked real. {machine()}")
    with TemporaryDirectory() as folder:
        store_simulated(Path(folder) / "small.duckdb", {"days": 1, "ticks": 5000})
        for name in options.only.split(","):
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
