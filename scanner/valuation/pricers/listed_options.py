"""Listed options: marked at their own premiums, and explained by their futures and volatilities.

An option takes its future's `anchor`, and so moves with the future's own quote. Any further move in
the premium counts as a change in volatility.
"""

import math
from datetime import date

import numpy as np

from rates.curves import CurveName
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, ListedOption
from rates.pricing.listed_options import Greeks
from scanner.market.book import QuoteCache
from scanner.market.fixings import Fixings
from scanner.market.option_marks import OptionHistory, OptionMarks, OptionModel
from scanner.settings import Settings
from scanner.valuation.deal_table import Legs
from scanner.valuation.errors import Errors, Lasting
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import (
    DealFlows,
    Delivery,
    Evidence,
    FinalPrice,
    Pricer,
    Settlement,
    Settling,
    Terms,
    Valuation,
    Values,
)
from scanner.valuation.pricers.futures import RateFuturePricer, conversion_is_due

_ROUNDING = 1e-9
_HALF_TICK = 0.00125  # A settlement may be rounded up by this.
_LEAST_SHORT_DELTA = 0.1  # A short option is margined as at least this much of a future.
_LARGEST_RISK_SHARE = (
    0.2  # A mark is a what-if if its volatility may be off by more than this share.
)
_NO_SMILE = "WHAT-IF: neither it nor its expiry is quoted, so its volatility is borrowed."
_STALE_EXPIRY = (
    "An option expired on a day with no price for its future. As its holder a strategy decided on "
    "the last price, and as its seller it was exercised against on the next."
)
_NO_FUTURE = "An option whose future was never quoted is closed at its last price."
_EARLY = (
    "An American option is exercised, by a strategy and against it, at the first close at which "
    "the interest on its gain is worth more than waiting."
)


class ListedOptionPricer(Pricer):
    lot = 1.0
    is_settled = uses_volatility = True
    last_payment = date.max  # The ledger settles the option.
    earliest_end = date.min
    lowest_price = 0.0

    def __init__(self, option: ListedOption, book: QuoteCache, history: OptionHistory) -> None:
        self.option, self._book, self._history = option, book, history
        self._future = RateFuturePricer(option.future, book)
        self.symbol, self.currency, self.index = option.symbol, option.currency, self._future.index
        self.rate_future, self.paid_upfront = option.future, option.paid_upfront
        self.cash_per_point = option.point_value
        self.margined_on = "" if option.paid_upfront else option.spec.exchange
        self._ends_with_future = option.last_trade_ns == option.future.last_trade_ns
        history.follow(option)

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return self._future.curves(state)

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        option, future = self.option, self._future.deal(moment, curves)
        marks = self._marks(moment)

        def formula(states: list[Legs], anchor: float) -> Values:
            prices = np.array([price for price, _ in future.formula(states, anchor)])
            if math.isnan(marks.future_price(option)):
                premium = marks.premium(option)
                premiums = np.full(len(prices), premium.mid if premium else 0.0)
            elif moment.time_ns < option.last_trade_ns:
                model = marks.model(option)
                premiums = model.greeks(option, prices, moment.time_ns).premium + model.residual
                premiums = premiums.clip(0)
            elif marks.time_ns < option.last_trade_ns or self._ends_with_future:
                premiums = (option.sign * (prices - option.strike)).clip(0)
            else:  # The option has become its future by now, or has lapsed.
                premiums = option.sign * (prices - option.strike) * self._expired_in_the_money()
            return [(premium, option.point_value) for premium in premiums.tolist()]

        return DealFlows(future.table, formula)

    def anchor(self, state: MarketState, last: float) -> float:
        price = self._future.own_mark(state)
        return 0.0 if math.isnan(price) else price - self._future.valuation(state).price

    def model(self, state: MarketState) -> OptionModel:
        return self._marks(state.moment).model(self.option)

    def greeks(self, state: MarketState) -> Greeks:
        """Return the Greeks at the option's mark, or zeros while the future has no price."""
        if math.isnan(price := self._future.own_mark(state)):
            return Greeks._make(np.zeros(len(Greeks._fields)))
        return self.model(state).greeks(self.option, price, state.time_ns)

    def by_future(self, state: MarketState) -> tuple[float, float]:
        greeks = self.greeks(state)
        return float(greeks.delta), float(greeks.gamma)

    def vega(self, state: MarketState) -> float:
        return float(self.greeks(state).vega)

    def zero_rate_per_quoted(self, price: float, rise: float, state: MarketState) -> float:
        deal, _, _, legs = self._future.priced(state)
        _, (higher, _), (lower, _) = deal.formula(legs, 0.0)
        return self._future.zero_rate_per_quoted(price, (higher - lower) / 2, state)

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        """Return the premium on the fitted smile, at the future's own price."""
        marks, option = self._marks(state.moment), self.option
        sigma, risk_share = marks.smile_sigma(option)
        model = OptionModel(sigma, marks.rate(option))
        greeks = model.greeks(option, marks.future_price(option), state.time_ns)
        off = 1e4 * sigma * risk_share * float(greeks.vega)
        return Valuation(float(greeks.premium), option.point_value), off

    def has_fair_price(self, state: MarketState) -> bool:
        return True

    def mark_errors(self, state: MarketState) -> Errors:
        if self.has_ended(state) or not (model := self.model(state)).risk_share:
            return Errors()
        # Half of the error's variance is the expiry's and half the strike's, so spreads keep some.
        off = 1e4 * model.sigma * model.risk_share * self.vega(state) / math.sqrt(2)
        series = self.option.future, self.option.expiry
        return Errors({Lasting(series): off, Lasting((*series, self.option.strike)): off})

    def is_over(self, now_ns: int, today: date) -> bool:
        return now_ns > self.option.last_trade_ns

    def has_ended(self, state: MarketState) -> bool:
        return self.is_over(state.time_ns, state.day)

    def own_quote(self, state: MarketState) -> Instrument | None:
        return self.option if self.option in state.listed else None

    def terms(self, state: MarketState) -> Terms:
        is_borrowed = self.model(state).risk_share > _LARGEST_RISK_SHARE
        return Terms(_NO_SMILE, Evidence.WHAT_IF) if is_borrowed else Terms("")

    def why_unmarked(self, state: MarketState) -> str:
        option, future = self.option, self.option.future
        if option.converts_to and conversion_is_due(state.day, at_close=False):
            return f"it became {option.converts_to.symbol}. Enter that"
        if not self.has_ended(state):
            return "" if future in state.listed else f"{future.symbol} has no recent quote"
        if self._ends_with_future:
            return self._future.why_unmarked(state)
        if self._history.price_at_expiry(option)[1] < option.expiry:
            return f"it expired on {option.expiry}. If it was exercised, enter its future"
        if self._expired_in_the_money():
            return (
                f"it expired in the money on {option.expiry}. Enter {future.symbol} at the "
                f"strike {'less' if option.is_put else 'plus'} the premium"
            )
        return ""

    def margin_price(self) -> float:
        return self._book.mark(self._book.ids.get(self.option, -1))

    def initial_margin(self, quantity: float, state: MarketState, settings: Settings) -> float:
        """Return the margin of the delta in futures. A buyer's is at most the unpaid premium."""
        delta = abs(self.by_future(state)[0])
        if quantity < 0:
            lots = quantity * max(delta, _LEAST_SHORT_DELTA)
            return self._future.initial_margin(lots, state, settings)
        owed = 0.0 if self.paid_upfront else quantity * self.mid(state) * self.option.point_value
        return min(self._future.initial_margin(quantity * delta, state, settings), owed)

    def notional(self, quantity: float) -> float:
        return self._future.notional(quantity)

    def final_price(
        self, now_ns: int, today: date, last_price: float, fixings: Fixings
    ) -> FinalPrice | None:
        """Return the cash settlement of an option that stops trading with its future."""
        price = self._book.mark(self._book.ids.get(self.option.future, -1))
        if not self._ends_with_future or math.isnan(price):
            return None
        final = self._future.final_price(now_ns, today, price, fixings)
        return final and final._replace(price=round(self.option.intrinsic(final.price), 9))

    def settlement(self, held: Settling, state: MarketState) -> Settlement | None:
        option, has_future = self.option, not math.isnan(self._future.own_mark(state))
        if option.converts_to and conversion_is_due(state.day, at_close=held.at_close):
            new = Delivery(option.converts_to, held.quantity, held.price)
            return Settlement(held.price, reason="conversion", delivery=new)
        if held.now_ns < option.last_trade_ns:
            if not (held.at_close and has_future and self._is_worth_exercising(state)):
                return None
            reason = "exercise" if held.quantity > 0 else "assignment"
            return Settlement(0.0, Evidence.QUOTED, _EARLY, reason, self._delivery(held))
        if not has_future:
            return Settlement(held.price, Evidence.STALE_MARKS, _NO_FUTURE)
        if self._ends_with_future:
            final = self.final_price(held.now_ns, state.day, held.price, state.moment.fixings)
            return final and Settlement(*final)
        return self._expiry(held, state)

    def _expiry(self, held: Settling, state: MarketState) -> Settlement | None:
        option, evidence, caveat = self.option, Evidence.QUOTED, ""
        price, priced_on = self._history.price_at_expiry(option)
        if priced_on < option.expiry:
            if state.day == option.expiry and not held.at_close:
                return None
            evidence, caveat = Evidence.STALE_MARKS, _STALE_EXPIRY
            if held.quantity < 0 or math.isnan(price):
                if self._future_quoted_on(state) <= option.expiry:
                    return None
                price = self._future.own_mark(state)
        delivery = self._delivery(held) if option.intrinsic(price) > _ROUNDING else None
        return Settlement(0.0, evidence, caveat, delivery=delivery)

    def _delivery(self, held: Settling) -> Delivery:
        return Delivery(self.option.future, self.option.sign * held.quantity, self.option.strike)

    def _expired_in_the_money(self) -> bool:
        return self.option.intrinsic(self._history.price_at_expiry(self.option)[0]) > _ROUNDING

    def _is_worth_exercising(self, state: MarketState) -> bool:
        """Return whether the model would exercise now, and the bid is no more than the gain."""
        option = self.option
        gain = option.intrinsic(self._future.own_mark(state))
        if not (gain and option.is_american and self._future_quoted_on(state) == state.day):
            return False
        greeks, premium = self.greeks(state), self._marks(state.moment).premium(option)
        bid = self.mid(state) - max(premium.half_spread if premium else 0.0, _HALF_TICK)
        return bool(greeks.early_exercise > 0 and not greeks.vega and bid <= gain + _ROUNDING)

    def _future_quoted_on(self, state: MarketState) -> date:
        return trade_date(int(state.quotes["mark_ns"][self._book.ids[self.option.future]]))

    def _marks(self, moment: Moment) -> OptionMarks:
        return moment.volatilities.of_options(self._history)
