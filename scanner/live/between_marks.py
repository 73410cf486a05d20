"""P&L at the latest quotes, for the screen.

A mark is an event of the run, so the screen may not cause one: a backtest would no longer repeat
the run. This values a copy instead, away from the engine's thread.
"""

import copy
import math
from collections.abc import Callable
from datetime import date
from typing import NamedTuple, cast

from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency
from rates.pricing.risk import BASIS_POINT
from scanner.books.holdings import Position
from scanner.engine.engine import Engine
from scanner.log import RunLog
from scanner.market.book import Book
from scanner.valuation.marks import worth_in
from scanner.valuation.valuer import Valuer
from strategies.products import Product

# By strategy: its last row of P&L, with `pnl` and the risk brought up to date, `unmarked` for what
# that adds to the attribution, and `fills`.
Figures = dict[str, dict[str, float]]


class _Held(NamedTuple):
    name: str
    marked: dict[str, float]
    cash: dict[Currency, float]
    positions: list[tuple[Product, Position]]


class BetweenMarks:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        book, log = Book([], engine.settings), RunLog(lambda *_: None)
        self._valuer = Valuer(book, engine.models, engine.settings, log)

    def prepare(self) -> Callable[[], Figures]:
        """Call this on the engine's thread, and what it returns on any one other."""
        engine, valuer, now_ns = self.engine, self._valuer, self.engine.log.now_ns
        instruments, quotes = engine.book.instruments[:], engine.book.quotes.copy()
        published = engine.valuer.fixings.published
        fixings = {each: dict(published(each)) for each in engine.book.fixings.values()}
        # Until a day's first mark, its interest and payments are not in the cash.
        marks = engine.log.recent.get("pnl")
        same_day = not marks or marks[-1]["day"] == trade_date(now_ns)
        held = [
            _Held(
                desk.account.name,
                {"pnl": 0.0} | desk.account.latest | {"fills": desk.account.ledger.fill_count},
                dict(desk.account.ledger.cash),
                [(product, copy.copy(each)) for product, each in desk.account.ledger.positions()],
            )
            for desk in engine.desks
        ]

        def value() -> Figures:
            book = valuer.book
            if added := instruments[len(book.instruments) :]:
                book.extend([each.symbol for each in added])
            book.quotes, valuer.log.now_ns = quotes, now_ns
            for fixing, by_day in fixings.items():
                cast(dict[date, float], valuer.fixings.published(fixing)).update(by_day)
            return {each.name: each.marked | (self._now(each) if same_day else {}) for each in held}

        return value

    def _now(self, held: _Held) -> dict[str, float]:
        valuer, scene = self._valuer, self._valuer.scene()
        now = dict.fromkeys(("pnl", "dv01", "gamma_per_bp2"), 0.0)
        for currency, cash in held.cash.items():
            now["pnl"] += cash and cash * valuer.exchange_rate(scene, currency)
        for product, position in held.positions:
            pricer, risk = valuer.pricer(product), position.risk
            offset = pricer.offset(scene, position.mark.offset)
            worth = worth_in(scene.factors, pricer, pricer.curves(scene), offset)
            rate = valuer.exchange_rate(scene, pricer.currency)
            now["pnl"] += rate * worth.of(position.quantity, position.cost)
            now["dv01"] += rate * risk.dv01
            now["gamma_per_bp2"] += rate * risk.gamma * BASIS_POINT**2
        now["unmarked"] = now["pnl"] - held.marked["pnl"]
        return now if math.isfinite(now["pnl"]) else {}
