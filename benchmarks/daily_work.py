"""The backtests whose time goes on the books. They use only the API that every release has.

Each is of the kind that replay_work.py has. The real histories are read from STIRSCAN_SHARED.
"""

import os
import shutil
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from replay_work import MODEL

import scanner
from strategies import Strategy

STRATEGIES = ["implied-euribor", "ed-fra-basis", "libor-in-arrears", "bond-gamma"]
FUTURES = ["EDM2007", "EDU2007", "EDZ2007", "EDH2008"]
FEW, MANY = 300, 3000
SECONDS = 2 * MANY + 10


def backtest(file, own, strategies, warm_up_end, **settings):
    """Return the backtest of a file, after a short one has loaded all the code that it needs."""
    if not (db := own / f"{file.name.partition('.')[0]}.duckdb").exists():
        scanner.ingest(file, db=db)
    copy = own / "copy.duckdb"
    scanner.backtest(strategies, db=shutil.copy(db, copy), end=warm_up_end, **settings)
    return partial(scanner.backtest, strategies, db=shutil.copy(db, copy), **settings)


def history(name):
    shared = os.environ.get("STIRSCAN_SHARED", Path(__file__).parents[2] / "shared")
    return Path(shared) / "data/market" / f"{name}.csv.gz"


def bond_gamma(inputs, own):
    return backtest(history("treasury_par_2006_2025"), own, "bond-gamma", "2006-04-01")


def libor_in_arrears(inputs, own):
    return backtest(history("libor_swaps_2000_2016"), own, "libor-in-arrears", "2001-03-01")


def four_strategies(inputs, own):
    return backtest(inputs / "traded.parquet", own, STRATEGIES, "2007-01-09", **MODEL)


class OpensTrades(Strategy):
    """Opens a trade each second until it has `count`, and later closes one each second."""

    count: int = 0

    def on_start(self):
        self.second = 0
        self.context.set_timer(timedelta(seconds=1))

    def on_timer(self):
        closes, number = divmod(self.second, SECONDS // 2)
        self.second += 1
        if number < self.count:
            (self.end if closes else self.begin)(str(number), FUTURES[number % len(FUTURES)])

    def begin(self, trade, future):
        self.context.order({future: 1}, trade=trade)

    def end(self, trade, future):
        self.context.close(trade)


class WorksOrders(OpensTrades):
    """Does the same with orders that rest far from the market."""

    def begin(self, trade, future):
        self.context.order({future: 1}, limits={future: 90.0}, trade=trade)

    def end(self, trade, future):
        self.context.cancel(trade)


def ordering(own, strategy, count):
    """Return the backtest of a strategy that sends so many orders, on a quote each second."""
    if not (file := own / "seconds.csv").exists():
        times = pd.date_range("2007-01-08T14:00Z", periods=SECONDS, freq="s")
        steps = np.random.default_rng(0).choice([-0.005, 0.0, 0.005], SECONDS, p=[0.05, 0.9, 0.05])
        bids = (95 + steps.cumsum()).round(3)
        quotes = {"time": times, "bid": bids, "ask": bids + 0.005, "bid_size": 500, "ask_size": 500}
        books = pd.concat(pd.DataFrame(quotes | {"symbol": each}) for each in FUTURES)
        books.sort_values("time").to_csv(file, index=False)
    return backtest(file, own, strategy, "2007-01-08T14:01", count=count)


def no_orders(inputs, own):
    return ordering(own, OpensTrades, 0)


def few_trades(inputs, own):
    return ordering(own, OpensTrades, FEW)


def many_trades(inputs, own):
    return ordering(own, OpensTrades, MANY)


def few_orders(inputs, own):
    return ordering(own, WorksOrders, FEW)


def many_orders(inputs, own):
    return ordering(own, WorksOrders, MANY)
