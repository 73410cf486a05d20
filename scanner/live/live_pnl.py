"""P&L at the latest quotes, for the screen.

A mark is an event of the run. If the screen caused a mark, a backtest would no longer repeat the
run. So this module values a copy of the books, away from the engine's thread.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import NamedTuple, cast

from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency
from rates.pricing.risk import BASIS_POINT
from scanner.books.holdings import Holding
from scanner.books.ledger import Ledger
from scanner.desk.rate_risk import RateRisk, Rung
from scanner.desk.revaluation import Held
from scanner.engine.engine import Engine
from scanner.log import RunLog
from scanner.market.book import QuoteCache
from scanner.valuation.booked_deals import has_ended
from scanner.valuation.valuer import Valuer
from strategies.products import Product

# By strategy: its last row of P&L, with `pnl` and the risk brought up to date, `unmarked` for what
# that adds to the attribution, and `fills`.
Figures = dict[str, dict[str, float]]


class LiveBook(NamedTuple):
    """Holds all the strategies' holdings together, and their ladder by contract.

    A holding is a symbol, its quantity and mark, and its value, DV01 and gamma in the run's money.
    """

    holdings: list[tuple[str, float, float, float, float, float]]
    ladder: list[Rung]


class _Held(NamedTuple):
    name: str
    marked: dict[str, float]
    cash: dict[Currency, float]
    delivered: dict[str, float]
    holdings: list[Holding]
    fills_risk: float


class LivePnl:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        book, log = QuoteCache([], engine.settings), RunLog(lambda *_: None)
        self._valuer = Valuer(book, engine.models, engine.settings, log)
        self._holdings: list[Holding] = []

    def prepare(self) -> Callable[[], Figures]:
        """Copy the books and quotes, and return a function that computes the P&L from the copy.

        Call this method on the engine's thread, and the returned function on any one other thread.
        """
        engine, valuer, now_ns = self.engine, self._valuer, self.engine.log.now_ns
        instruments, quotes = engine.book.instruments[:], engine.book.quotes.copy()
        published = engine.valuer.fixings.published
        fixings = {each: dict(published(each)) for each in engine.book.fixings.values()}
        basis_histories = engine.valuer.basis_histories
        # Until a day's first mark, its interest and payments are not in the cash.
        marks = engine.log.recent.get("pnl")
        same_day = not marks or marks[-1]["day"] == trade_date(now_ns)
        held = [
            _Held(
                runner.account.name,
                {"pnl": 0.0} | runner.account.latest | {"fills": runner.account.ledger.fill_count},
                dict(runner.account.ledger.cash),
                dict(runner.account.ledger.delivered),
                [replace(each) for each in runner.account.ledger.holdings],
                runner.account.ledger.fills_risk.bound,
            )
            for runner in engine.runners
        ]

        def value() -> Figures:
            book = valuer.book
            if added := instruments[len(book.instruments) :]:
                book.extend([each.symbol for each in added])
            book.quotes[:], valuer.log.now_ns = quotes, now_ns
            valuer.basis_histories = basis_histories
            for fixing, by_day in fixings.items():
                cast(dict[date, float], valuer.fixings.published(fixing)).update(by_day)
            self._holdings = [holding for each in held for holding in each.holdings]
            return {each.name: each.marked | (self._now(each) if same_day else {}) for each in held}

        return value

    def book(self) -> LiveBook:
        """Return the risk of the last valued copy. Call this on the thread that did the valuing."""
        valuer, state, net = self._valuer, self._valuer.state(), dict[Product, Held]()
        for each in self._holdings:
            if not has_ended(each.product, valuer, state):
                pricer = valuer.pricer(each.product)
                anchor = pricer.anchor(state, each.mark.anchor)
                rate = valuer.exchange_rate(state, pricer.currency)
                _, _, quantity, cost, *_ = net.get(each.product) or (None, None, 0.0, 0.0)
                sums = quantity + each.quantity, cost + each.cost
                net[each.product] = Held(each.product, pricer, *sums, anchor, rate)
        held = [each for each in net.values() if each.quantity]
        risk, rows = RateRisk(held, valuer, state, ["contract"]), []
        for one, dv01, gamma in zip(held, risk.dv01.tolist(), risk.gamma.tolist(), strict=True):
            valuation = one.pricer.valuation(state, one.anchor)
            value = one.exchange_rate * valuation.of(one.quantity, one.cost)
            rows.append((one.pricer.symbol, one.quantity, valuation.price, value, dv01, gamma))
        return LiveBook(sorted(rows, key=lambda row: -abs(row[4])), risk.ladders()[0])

    def _now(self, held: _Held) -> dict[str, float]:
        valuer, ledger = self._valuer, Ledger(held.name, self._valuer)
        state = ledger.revalue()
        ledger.cash, ledger.delivered = held.cash, held.delivered
        ledger.holdings = dict.fromkeys(held.holdings)
        for holding in held.holdings:
            holding.pricer = valuer.pricer(holding.product)
        risk, dv01 = ledger.risk(), ledger.dv01  # Each holding's is as of its last revaluation.
        for holding in held.holdings:
            pricer = holding.pricer
            if state.day < pricer.last_payment:
                valuation = pricer.valuation(state, pricer.anchor(state, holding.mark.anchor))
                holding.mark = holding.mark._replace(valuation=valuation)
        now = {
            "pnl": ledger.pnl,
            "model_risk": held.fills_risk + ledger.model_risk,
            "unmarked": ledger.pnl - held.marked["pnl"],
            "dv01": dv01,
            "gamma_per_bp2": risk.gamma * BASIS_POINT**2,
            "margin": ledger.margin,
        }
        return now if math.isfinite(now["pnl"]) else {}
