"""Listed futures: marked at their own quote, and explained by the curves."""

import math
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import ClassVar

from rates.conventions import CURRENCIES
from rates.curves import CurveName
from rates.curves.flows import Row
from rates.curves.overnight import accrued_so_far, mean_for_growth
from rates.dates.instants import years_until
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import FxFuture, ImmFra, Instrument, OvernightFixing, RateFuture
from rates.instruments.futures import EURODOLLAR_CONVERSION_DATE, EURODOLLAR_CONVERSION_SPREAD
from rates.pricing.deal_flows import Known, PointSource, Role, first_unfixed, floating_rows
from rates.pricing.floating import FloatingRates
from scanner.market.book import Fixing, QuoteCache
from scanner.market.fixings import Fixings
from scanner.settings import Settings
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.errors import Errors
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import (
    DealFlows,
    Delivery,
    Evidence,
    FinalPrice,
    Pricer,
    Settlement,
    Settling,
    Valuation,
    Values,
)
from scanner.valuation.pricers.fx_swaps import parity_rows
from scanner.valuation.pricers.refusals import index_of

_NOTIONAL_PER_POINT_VALUE = 1200  # A point is 1% for each month of the period.


def conversion_is_due(today: date, *, at_close: bool) -> bool:
    """Return whether the contracts that outlived LIBOR have become SR3."""
    return today > EURODOLLAR_CONVERSION_DATE or (at_close and today == EURODOLLAR_CONVERSION_DATE)


class FuturePricer(Pricer):
    _margin_setting: ClassVar[str]
    lot = 1.0
    is_settled = True
    last_payment = date.max  # The ledger settles the future.

    def __init__(self, future: RateFuture | FxFuture, book: QuoteCache) -> None:
        self.future, self._book = future, book
        self.symbol, self.currency = future.symbol, future.currency
        self.margined_on, self.earliest_end = future.spec.exchange, future.last_trade_date

    def own_mark(self, state: MarketState) -> float:
        """Return the mark from the future's own quotes alone, or NaN if it was never quoted."""
        index, marks = self._book.ids.get(self.future, -1), state.quotes["mark"]
        return marks.item(index) if index < len(marks) else math.nan

    def mark(self, state: MarketState) -> float:
        """Return `own_mark`, adjusted for the quotes of listed combinations on the future."""
        if not (root := self._book.spread_marks.get(index := self._book.ids.get(self.future, -1))):
            return self.own_mark(state)
        if (moved := state.kept.get(root)) is None:
            moved = state.kept[root] = root.marks(state.quotes)
        return float(moved.get(index, self.own_mark(state)))

    def anchor(self, state: MarketState, last: float) -> float:
        mark = self.mark(state)
        return last if math.isnan(mark) else mark - self.valuation(state).price

    def own_quote(self, state: MarketState) -> Instrument | None:
        return self.future if self.future in state.listed else None

    def mark_errors(self, state: MarketState) -> Errors:
        return Errors()

    def is_over(self, now_ns: int, today: date) -> bool:
        return now_ns > self.future.last_trade_ns

    def has_ended(self, state: MarketState) -> bool:
        return self.is_over(state.time_ns, state.day)

    def why_unmarked(self, state: MarketState) -> str:
        is_known = self.own_quote(state) or (self.has_ended(state) and self.own_mark(state) > 0)
        return "" if is_known else f"{self.symbol} has no recent quote"

    def margin_price(self) -> float:
        return self._book.agreed_mark(self.future)

    def initial_margin(self, quantity: float, state: MarketState, settings: Settings) -> float:
        if (each := self.future.spec.margin) is None:
            each = getattr(settings, self._margin_setting) * CURRENCIES[self.currency].per_dollar
        return each * abs(quantity)

    def vega(self, state: MarketState) -> float:
        """Return 0, since a future is marked at its own quote whatever the volatility."""
        return 0.0

    def settlement(self, held: Settling, state: MarketState) -> Settlement | None:
        final = self.final_price(held.now_ns, state.day, held.price, state.moment.fixings)
        return final and Settlement(*final)

    def final_price(
        self, now_ns: int, today: date, last_price: float, fixings: Fixings
    ) -> FinalPrice | None:
        if now_ns <= self.future.last_trade_ns:
            return None
        return self._last_price(
            last_price, f"A {self.future.root} is closed at its last price, not delivered."
        )

    def _last_price(self, price: float, caveat: str) -> FinalPrice:
        is_recent = self._book.quoted_to_expiry(self.future)
        return FinalPrice(
            price, Evidence.ASSUMED_SPREADS if is_recent else Evidence.STALE_MARKS, caveat
        )


class RateFuturePricer(FuturePricer):
    _margin_setting = "margin_rate_future"
    uses_volatility = True
    future: RateFuture
    index: Fixing

    def __init__(self, future: RateFuture, book: QuoteCache) -> None:
        super().__init__(future, book)
        period = ImmFra(future).period(future.period.start)
        self._leg = FloatingRates(future.currency, [period], overnight=future.overnight)
        self.index = (
            OvernightFixing.named(future.spec.index)
            if future.overnight
            else index_of(future.currency, future.period, overnight=False)
        )
        if future.converts_to:
            self.earliest_end = EURODOLLAR_CONVERSION_DATE
        self._curve, self.rate_future = CurveName.of_index(future.spec.index), future

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return {self.currency: self._curve}

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        future, model = self.future, moment.volatilities.estimates[self.currency].model
        table, rate_of = self._forward(moment)
        t1, t2 = (years_until(moment.time_ns, day) for day in future.period)

        def price(leg: float) -> float:
            rate = rate_of(leg)
            if t1 > 0 or (future.overnight and t2 > 0 and moment.day < future.period.end):
                rate += model.adjustment(rate, t1, t2, future.accrual_years, future.compounding)
            return 100 - 100 * rate

        def formula(states: list[Legs], anchor: float) -> Values:
            return [(price(leg) + anchor, future.point_value) for (leg,) in states]

        return DealFlows(table, formula)

    def zero_rate_per_quoted(self, price: float, rise: float, state: MarketState) -> float:
        return -self.future.unfixed_bp_value(state.day) / self.future.point_value / rise

    def fair(self, state: MarketState) -> tuple[Valuation, float]:
        """Return the price on the curve of swaps and FRAs alone, which no future is in."""
        deal, _, paths, _ = self.priced(state)
        fitted = state.rates.fitted(self._curve, futures=False)
        if fitted and PointSource(Role.FORWARD, self._curve) in deal.table.spans:
            paths = fitted.curve.path, *paths[1:]
        legs = deal.table.bumped(paths, state.day.toordinal())
        return Valuation(*deal.formula(legs[:1], 0.0)[0]), 0.0

    def why_unmarked(self, state: MarketState) -> str:
        if (new := self.future.converts_to) and conversion_is_due(state.day, at_close=False):
            return f"it became {new.symbol} on {EURODOLLAR_CONVERSION_DATE}. Enter that"
        return super().why_unmarked(state)

    def settlement(self, held: Settling, state: MarketState) -> Settlement | None:
        if (new := self.future.converts_to) and conversion_is_due(
            state.day, at_close=held.at_close
        ):
            price = round(held.price + EURODOLLAR_CONVERSION_SPREAD, 9)
            delivery = Delivery(new, held.quantity, price)
            return Settlement(held.price, reason="conversion", delivery=delivery)
        return super().settlement(held, state)

    def final_price(
        self, now_ns: int, today: date, last_price: float, fixings: Fixings
    ) -> FinalPrice | None:
        future = self.future
        if now_ns <= future.last_trade_ns:
            return None
        # The overnight rate for the last day comes out on the morning after it.
        due = future.last_trade_date
        if isinstance(self.index, OvernightFixing):
            due = self.index.calendar.add_days(due, 1)
        if future.last_trade_date not in fixings.published(self.index) and today <= due:
            return None
        if future.overnight and self._book.quoted_to_expiry(future):
            try:
                future.realised_percent(fixings.published(self.index))
            except DataError as error:
                caveat = f"{self.symbol} is settled at its last price. {error}"
                return self._last_price(last_price, caveat)
        is_published = future.last_trade_date in fixings.published(self.index)
        price = future.final_price(self._realised_percent(fixings, today))
        return FinalPrice(price, Evidence.QUOTED if is_published else Evidence.STALE_MARKS)

    def notional(self, quantity: float) -> float:
        return (
            abs(quantity) * self.future.point_value * _NOTIONAL_PER_POINT_VALUE / self.future.months
        )

    def _realised_percent(self, fixings: Fixings, today: date) -> float:
        return self.future.realised_percent(fixings.due_by(self.index, today))

    def _forward(self, moment: Moment) -> tuple[DealTable, Callable[[float], float]]:
        """Return the flows of one leg, and a function from that leg to the forward rate."""
        future, index, today = self.future, self.index, moment.day
        if today >= min(future.period.end, self._leg.periods[0].end):
            realised = self._realised_percent(moment.fixings, today) / 100
            return DealTable([Row(0, realised)], 1), float
        fixings = moment.known(index)
        if not isinstance(index, OvernightFixing):
            known = Known.of(self._leg, index, today, fixings)
            rows = partial(floating_rows, self._leg, known, self._curve, index, as_rates=True)
            return self.table(known, lambda: DealTable(rows(), 1)), float
        (start, end), accrual = future.period, future.accrual_years
        start = max(start, first_unfixed(index, today, fixings)) if start < today else start
        past, forward = (
            accrued_so_far(future, start, fixings),
            PointSource(Role.FORWARD, self._curve),
        )
        growth = self.table(
            start, lambda: DealTable([Row(0, 1.0, None, (forward, start), (forward, end))], 1)
        )
        if future.averaged:
            share = (end - start).days / future.period.days
            return growth, lambda leg: past + share * mean_for_growth(future, start, leg)
        return growth, lambda leg: ((1 + past * accrual) * leg - 1) / accrual


class FxFuturePricer(FuturePricer):
    _margin_setting = "margin_6e"
    future: FxFuture

    def __init__(self, future: FxFuture, book: QuoteCache) -> None:
        super().__init__(future, book)
        self.pair = future.pair

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return state.fx.money_curves(self.pair)

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        days = [max(self.future.delivery_date, moment.day)]
        key = moment.day, *curves.values()
        rows = parity_rows(self.pair, curves, moment.day, days)

        def formula(states: list[Legs], anchor: float) -> Values:
            # With no spot at all, the anchor is the whole price.
            rates = (legs[0] * legs[1] for legs in states)
            point_value = self.future.point_value
            return [((0.0 if math.isnan(rate) else rate) + anchor, point_value) for rate in rates]

        return DealFlows(self.table(key, lambda: DealTable(rows, 3)), formula)

    def notional(self, quantity: float) -> float:
        return abs(quantity) * self.future.point_value
