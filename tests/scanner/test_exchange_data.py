"""Runs on what the exchanges list: ICE's €STR future, a holiday's delivery, a front month alone."""

from datetime import date

import pandas as pd
import pytest

import scanner
from strategies import Strategy
from tests.replays import Replay
from tests.scanner.signals.test_other_pairs import STILL, rows_of


def test_ices_estr_future_is_scanned_alone_or_beside_cmes():
    cme = rows_of("ESR", "futures")
    ice = [(t, "ER3U2026", bid + 0.03, ask + 0.03) for t, s, bid, ask, *_ in cme if "ESR" in s]
    for rows in (cme, [row for row in cme if "ESR" not in row[1]]):
        signals = Replay([*rows, *ice], **STILL).signals
        gaps = signals[signals["scanner"] == "parity"].groupby("contract")["gap_bp"].last()
        expected = {"ER3U2026": 3} | ({"ESRU2026": 0} if rows is cme else {})
        assert dict(gaps) == pytest.approx(expected, abs=0.05)


class Hold(Strategy):
    def on_start(self):
        self.context.watch_price("ZQZ2021")

    def on_price(self, quote):
        self.context.order({quote.instrument: 1})


def test_a_run_on_the_front_month_alone_is_not_told_to_ingest_it(tmp_path):
    days = pd.bdate_range(date(2021, 11, 29), periods=8).strftime("%Y-%m-%d")
    times = [f"{day}T14:0{minute}Z" for day in days[3:] for minute in "01"]
    quotes = pd.DataFrame({"time": times, "symbol": "ZQZ2021", "bid": 99.915, "ask": 99.92})
    scanner.ingest(
        [quotes, pd.DataFrame({"date": days, "USD.EFFR": 0.08})],
        db=tmp_path / "a.duckdb",
        rates="percent",
    )
    run = scanner.backtest([Hold], db=tmp_path / "a.duckdb")
    assert len(run.fills)
    assert "Ingest" not in run.events.to_csv()
