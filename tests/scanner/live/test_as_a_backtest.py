"""A live run stores exactly what a backtest of the same ticks does."""

import json
import signal
import time
from contextlib import nullcontext
from datetime import date

import pandas as pd
import pytest

import scanner
from scanner.jobs.live import LiveOptions, run_live
from scanner.live.between_marks import BetweenMarks
from tests.scanner.live.rigging import STRATEGIES, query, stamped_now, tables, until

FUTURE = f"SR3Z{date.today().year + 1}"
BUYER = f"""
from strategies import Strategy

class Buyer(Strategy):
    def on_start(self):
        self.context.watch_quotes("{FUTURE}")

    def on_quote(self, quote):
        self.context.order({{"{FUTURE}": 1}})
"""


def test_a_replay_at_full_speed_and_a_backtest_of_its_record(market, stirscan, start, db):
    feed = f"replay:{market.file}"
    shown = stirscan("live", *STRATEGIES, "--feed", feed, "--speed", "max", "--json")
    live = json.loads(shown.stdout)
    assert (live["ticks"], live["simulated"]) == (len(market.rows), True)
    assert tables(db) == market.backtest
    again = start("backtest", *STRATEGIES, "--json").json()
    assert (again["pnl"], again["strategies"]) == (live["pnl"], live["strategies"])
    assert again["simulated"]
    assert tables(db, run=2) == market.backtest


def test_four_kinds_of_feed_merge_into_the_same_run(market, start, server, tmp_path, db):
    shares = [[], [], [], []]
    for row in market.rows:
        shares[sum(row.split(b",")[1]) % 4].append(row)
    for name, rows in zip(("replayed", "piped", "tailed"), shares, strict=False):
        (tmp_path / f"{name}.csv").write_bytes(market.header + b"".join(rows))
    feeds = ["replay:replayed.csv", "-", "tail:tailed.csv", server.spec]
    process = start(
        *("live", *STRATEGIES, *(f"--feed={feed}" for feed in feeds), "--speed=max", "--json"),
        stdin=tmp_path / "piped.csv",
    )
    with server.accept() as connection:
        connection.sendall(b"".join(shares[3]))
        until(lambda: f"{len(market.rows):,} simulated ticks" in process.err)
        assert process.send(signal.SIGTERM).json()["late"] == 0
    assert tables(db) == market.backtest


def test_a_fill_after_the_last_tick_is_repeated_by_the_printed_command(start, server, tmp_path, db):
    (tmp_path / "buyer.py").write_text(BUYER)
    process = start(
        "live", "buyer.py:Buyer", "--feed", server.spec, "--set=mark_every=1s", "--json"
    )
    with server.accept() as connection:
        for step in range(3):
            connection.sendall(stamped_now(f"{FUTURE},96.{step}0,96.{step}1"))
            time.sleep(0.1)
        time.sleep(1.3)
        live = process.send(signal.SIGINT).json()
    assert [fill[3:5] for fill in tables(db)["fills"]] == [(1, 96.01), (1, 96.11), (1, 96.21)]
    assert live["pnl"] == pytest.approx((19.5 + 9.5 - 0.5) * 25 - 3 * 2.10)
    assert ("mark",) in query(db, "SELECT subject FROM live_log WHERE kind = 'job'")
    assert start(*live["backtest"], "--json").json()["pnl"] == live["pnl"]
    assert tables(db, run=2) == tables(db, run=1)


def test_a_warm_up_learns_from_history_and_does_not_trade_on_it(market, start, tmp_path, db):
    cut = next(at for at, row in enumerate(market.rows) if row[11:13] == b"13")
    (tmp_path / "past.csv").write_bytes(market.header + b"".join(market.rows[:cut]))
    (tmp_path / "rest.csv").write_bytes(market.header + b"".join(market.rows[cut:]))
    scanner.ingest(tmp_path / "past.csv", db=db)
    command = ("live", *STRATEGIES, "--feed=replay:rest.csv", "--speed=max", "--json")
    warm = start(*command).json()
    start(*command, "--warm-up=0").wait()
    start(*warm["backtest"]).wait()
    assert warm["ticks"] == len(market.rows) - cut

    first_ns = pd.Timestamp(market.rows[cut].split(b",")[0].decode()).value
    stored, cold = tables(db), tables(db, run=2)
    assert min(fill[0] for fill in market.backtest["fills"]) < first_ns
    assert min(row[0] for row in stored["fills"] + stored["signals"]) >= first_ns
    assert (stored["signals"][0][8], cold["signals"][0][8]) == ("ok", "warming")
    assert tables(db, run=3) == stored


def test_the_screens_pnl_is_what_a_mark_would_give_and_changes_nothing(market, db, monkeypatch):
    figures = []

    def look(session):
        if session.trading.ticks:
            figures.append(BetweenMarks(session.trading.engine).prepare()())

    monkeypatch.setattr("scanner.live.session.LOOK_SECONDS", 0.0)
    options = LiveOptions([f"replay:{market.file}"], speed="max")
    result = run_live(STRATEGIES, {}, db, options, nullcontext(look)).result
    assert tables(db) == market.backtest
    assert figures[-1]["bond-gamma"]["unmarked"] != 0
    for name, marked in result.pnl.groupby("strategy").last().iterrows():
        assert figures[-1][name]["pnl"] == pytest.approx(marked["pnl"], abs=1e-6)
        assert figures[-1][name]["margin"] == marked["margin"]
