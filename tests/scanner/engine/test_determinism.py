"""Results depend on the past ticks, and on nothing else."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from rates.ticks import TickBatch
from scanner import simulate
from scanner.configuration import BUILT_IN
from tests.replays import Replay, Ticks, simulated

TABLES = ("signals", "episodes", "gap_statistics", "fills", "pnl", "trades", "metrics", "events")
MARKET = {"world": "naive", "era": "libor", "gaps_per_day": 2, "days": 7, "ticks": 60_000}
LIBOR_ERA = [name for name in BUILT_IN if name != "strip"]
SETTINGS = {"sigma_usd": 0.01, "mark_every": "8h", "record": "30m"}

# A host's zone takes a process of its own, but one can serve all three commands.
BACKTEST = """
import sys
from scanner.cli.main import build_app

app = build_app()
app(["ingest", *sys.argv[1:]], standalone_mode=False)
print("DOCUMENT")
app(["backtest", "implied-euribor", "--json"], standalone_mode=False)
app(["export", "fills", "-o", "fills.csv"], standalone_mode=False)
"""


def run(ticks, *strategies, **options):
    return Replay(ticks, *(strategies or LIBOR_ERA), **SETTINGS | options)


def rows(replay, table):
    frame = getattr(replay, table)
    keys = [key for key in ("time_ns", "start_ns", "scanner", "contract") if key in frame]
    return (
        frame.sort_values(keys, kind="stable", ignore_index=True) if "scanner" in frame else frame
    )


@pytest.fixture(scope="module")
def ticks():
    return simulated(**MARKET)[1]


@pytest.fixture(scope="module")
def whole(ticks):
    replay = run(ticks)
    assert set(replay.fills["strategy"]) == set(LIBOR_ERA)
    return replay


@pytest.mark.parametrize("batch_rows", [7, 4001])
def test_batch_size_changes_nothing(ticks, whole, batch_rows):
    cut = run(ticks, batch_rows=batch_rows)
    for table in TABLES:
        pd.testing.assert_frame_equal(rows(cut, table), rows(whole, table), check_exact=True)


def test_ids_row_order_and_an_unrelated_instrument_change_nothing(ticks, whole):
    random = np.random.default_rng(0)
    new_ids = random.permutation(len(ticks.symbols)).astype(np.int32)
    symbols = [ticks.symbols[old] for old in np.argsort(new_ids)]
    batch = ticks.batch._replace(instrument=new_ids[ticks.batch.instrument])
    extra = TickBatch._make(column[::50] for column in batch)
    extra = extra._replace(instrument=np.full(len(extra.bid), len(symbols), np.int32))
    both = TickBatch._make(map(np.concatenate, zip(batch, extra, strict=True)))
    shuffled = Ticks([*symbols, "EUR.CAPVOL.7Y.BLACK"], both).where(
        np.lexsort((random.permutation(len(symbols) + 1)[both.instrument], both.time_ns))
    )
    other = run(shuffled)
    for table in ("signals", "episodes", "fills", "trades"):
        pd.testing.assert_frame_equal(rows(other, table), rows(whole, table), check_exact=True)


@pytest.mark.parametrize(
    "symbol", ["UST.PAR.7Y", "USD.CAPVOL.7Y", "USD.ARREARS.7Y", "USD.LIBOR.1M"]
)
def test_a_quote_that_no_scanner_reads_changes_no_signal(symbol):
    rows = [("2025-01-06T12:00", "EURUSD.6M.PTS", 90), ("2025-01-06T12:00", "EURUSD.1Y.PTS", 200)]
    rows += [("2025-01-06T12:00", each, 96.0) for each in ("SR3U2025", "ERU2025")]
    rows += [(f"2025-01-06T12:0{n}", "EURUSD", spot) for n, spot in ((0, 1.0), (1, 1.1), (3, 1.1))]
    alone, beside = (
        Replay(rows + extra).engine.scanners.rows.specs[0].legs
        for extra in ([], [("2025-01-06T12:02", symbol, 4.0)])
    )
    assert [leg.lots for leg in beside] == [leg.lots for leg in alone]


@pytest.mark.parametrize("share", [0.45, 0.9])
def test_nothing_before_a_time_changes_when_data_after_it_does(ticks, whole, share):
    times_ns = ticks.batch.time_ns
    cut_ns = times_ns[int(share * len(times_ns))]
    later = times_ns > cut_ns
    jolt = np.where(later, 1.001, 1.0)
    changed = Ticks(
        ticks.symbols, ticks.batch._replace(bid=ticks.batch.bid * jolt, ask=ticks.batch.ask * jolt)
    )
    other = run(changed.where(~later | (ticks.batch.instrument % 3 > 0)))
    for table in ("signals", "fills", "pnl", "metrics"):
        ours, theirs = (rows(each, table).query(f"time_ns <= {cut_ns}") for each in (whole, other))
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_dtype=False)
    assert other.pnl["pnl"].iloc[-1] != whole.pnl["pnl"].iloc[-1]


@pytest.mark.parametrize("name", LIBOR_ERA)
def test_a_strategy_does_the_same_alone_as_in_company(ticks, whole, name):
    alone = run(ticks, name)
    for table in ("fills", "pnl"):
        together = rows(whole, table).query("strategy == @name").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows(alone, table), together, check_exact=True)


def test_a_warm_up_trades_and_records_nothing_but_is_remembered(ticks, whole):
    start = pd.Timestamp("2007-01-12T09:00Z")
    warmed = run(ticks, trade_from="2007-01-12T09:00", record="all")
    for table in ("signals", "fills", "pnl", "metrics"):
        assert rows(warmed, table)["time_ns"].min() >= start.value
    assert warmed.episodes["start_ns"].min() >= start.value
    assert "warming" not in set(warmed.signals.query("contract == 'ERM2007'")["status"])
    counted = warmed.gap_statistics[["signals", "blocked"]].sum(axis=None)
    assert counted == len(warmed.signals.query("status != 'no-market'"))


@pytest.mark.long
def test_file_order_and_the_hosts_time_zone_change_nothing(tmp_path):
    simulate(tmp_path / "all.csv", world="dislocated", days=2, ticks=50_000, start="2025-03-07")
    frame = pd.read_csv(tmp_path / "all.csv", dtype=str)
    futures = frame["symbol"].str.match("SR3|ER")
    frame[futures].sort_values("symbol", kind="stable").to_csv(tmp_path / "a.csv", index=False)
    frame[~futures].to_csv(tmp_path / "b.csv", index=False)
    outputs = []
    for zone, files in (("UTC", ["all.csv"]), ("Pacific/Auckland", ["b.csv", "a.csv"])):
        env = {"TZ": zone, "STIRSCAN_DB": f"{len(files)}.duckdb"}
        printed = subprocess.check_output(
            [sys.executable, "-c", BACKTEST, *files], cwd=tmp_path, env=os.environ | env, text=True
        )
        outputs.append((printed.partition("DOCUMENT")[2], (tmp_path / "fills.csv").read_text()))
    assert outputs[0] == outputs[1]
    assert "attribution" in outputs[0][0]
    assert outputs[0][1].count("\n") > 6
