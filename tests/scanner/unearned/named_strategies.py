"""Strategies that are written out, for the tests that are about one deal."""

from datetime import date

from rates.dates.value_dates import Period
from rates.pricing.fras import Fra
from strategies import FxSwap, Strategy


def holding(legs, *, times=1):
    """It orders the legs at each of the market's first instants, and keeps them."""

    class Holding(Strategy):
        def on_start(self):
            self.times_ns = set()
            self.context.watch_quotes()

        def on_quote(self, quote):
            if len(self.times_ns) < times and quote.time_ns not in self.times_ns:
                self.times_ns.add(quote.time_ns)
                self.context.order(legs, trade="kept")

    return Holding


def period(start, end):
    return Period(date.fromisoformat(start), date.fromisoformat(end))


def ois(currency, start, end):
    return Fra(currency, period(start, end), 0.0, 1.0, "end", True)


def fx_swap(pair, near, far, near_rate):
    return FxSwap(*period(near, far), 1.0, near_rate, pair)


def outright(pair, day):
    return FxSwap.outright(date.fromisoformat(day), pair)
