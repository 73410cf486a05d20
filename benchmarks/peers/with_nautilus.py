"""NautilusTrader, with its ticks already in memory as its own objects."""

import numpy as np
from nautilus_trader.backtest.engine import BacktestEngine, BacktestEngineConfig
from nautilus_trader.config import LoggingConfig, RiskEngineConfig
from nautilus_trader.model.currencies import EUR, USD
from nautilus_trader.model.data import QuoteTick
from nautilus_trader.model.enums import AccountType, OmsType
from nautilus_trader.model.identifiers import InstrumentId, Symbol, Venue
from nautilus_trader.model.instruments import CurrencyPair
from nautilus_trader.model.objects import Money, Price, Quantity
from nautilus_trader.trading.strategy import Strategy
from parity import Gaps, load, report

DECIMALS = 6

ticks, work = load()
venue = Venue("SIM")
ids = [InstrumentId(Symbol(f"I{n}"), venue) for n in range(ticks["instrument"].max() + 1)]
numbers = {each: number for number, each in enumerate(ids)}


class Subscriber(Strategy):
    def on_start(self):
        self.count, self.total = 0, 0.0
        for each in ids:
            self.subscribe_quote_ticks(each)

    def answer(self):
        return [self.count, self.total]


class Empty(Subscriber):
    def on_quote_tick(self, tick):
        pass

    def answer(self):
        return engine.iteration


class Spreads(Subscriber):
    def on_quote_tick(self, tick):
        self.count += 1
        self.total += tick.ask_price.as_double() - tick.bid_price.as_double()


class Scan(Subscriber):
    def on_start(self):
        super().on_start()
        self.gaps = Gaps(ticks, work)

    def on_quote_tick(self, tick):
        mid = (tick.bid_price.as_double() + tick.ask_price.as_double()) / 2
        self.gaps.update(numbers[tick.instrument_id], mid, tick.ts_event)

    def answer(self):
        return [self.gaps.count, self.gaps.total_bp]


engine = BacktestEngine(
    BacktestEngineConfig(
        logging=LoggingConfig(bypass_logging=True),
        risk_engine=RiskEngineConfig(bypass=True),
        run_analysis=False,
    )
)
engine.add_venue(venue, OmsType.NETTING, AccountType.MARGIN, [Money(1e6, USD)], base_currency=USD)
for number, each in enumerate(ids):
    step = Price(10**-DECIMALS, DECIMALS)
    engine.add_instrument(
        CurrencyPair(each, each.symbol, EUR, USD, DECIMALS, 0, step, Quantity(1, 0), 0, 0)
    )
    own = np.flatnonzero(ticks["instrument"] == number)
    one = Quantity(1, 0)
    quotes = [
        QuoteTick(each, Price(bid, DECIMALS), Price(ask, DECIMALS), one, one, time_ns, time_ns)
        for time_ns, bid, ask in zip(
            *(ticks[name][own].tolist() for name in ("time_ns", "bid", "ask")), strict=True
        )
    ]
    if quotes:
        engine.add_data(quotes, sort=number == len(ids) - 1)
strategy = {"empty": Empty, "spreads": Spreads, "parity": Scan, "combinations": Scan}[work]()
engine.add_strategy(strategy)
report(lambda: engine.run() or strategy.answer())
