"""Makes market states, and keeps what is learnt between them: fixings, curves and their habits."""

import math
from datetime import date, timedelta
from weakref import WeakValueDictionary

from rates.conventions import VEHICLE_CURRENCY, conversion_pairs, find_index, future_on
from rates.curves import CurveName, curve_of
from rates.curves.fit import CurveFit
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, Period
from rates.errors import DataError, UsageError
from rates.instruments import (
    Combination,
    Instrument,
    OvernightFixing,
    RateFuture,
    TermFixing,
)
from rates.pricing.market import Market
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache, listed_of
from scanner.market.fits import Fitter, MarketBoard, forward_quotes, is_forward_quote
from scanner.market.fixings import Fixings
from scanner.market.fx_rates import FxRates
from scanner.market.models import Models
from scanner.market.option_marks import OptionHistory
from scanner.market.rate_curves import Curves, RateCurves, money_curves
from scanner.market.tenor_basis import BasisHistory
from scanner.market.volatilities import Volatilities
from scanner.settings import Settings
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.pricers.combinations import CombinationPricer, Orderable
from scanner.valuation.pricers.factory import make_pricer


class Valuer:
    def __init__(self, book: QuoteCache, models: Models, settings: Settings, log: RunLog) -> None:
        self.book, self.settings, self.log = book, settings, log
        self.models = models
        self.fixings = Fixings(book, log, self._estimate_fixing)
        self.options = OptionHistory(book)
        self._state: MarketState | None = None
        self._state_asked_ns = -1
        self._fitters = {each: Fitter(settings, self.fixings.published) for each in (True, False)}
        self._last_good: dict[CurveName, Curves] = {}
        self._last_rates: dict[Currency, float] = {}  # In the vehicle currency.
        # A pricer lives as long as a position or a market state's mark holds it.
        self._pricers: WeakValueDictionary[Orderable, Pricer] = WeakValueDictionary()
        self._recent_pricers: dict[Orderable, Pricer] = {}  # Of this state. It is quicker to read.
        self.basis_histories: dict[TermFixing, BasisHistory] = {}

    def state(self) -> MarketState:
        now_ns, state, book = self.log.now_ns, self._state, self.book
        if state and now_ns == self._state_asked_ns:
            return state
        self._state_asked_ns = now_ns
        tick_ns, day = book.last_tick_ns(), trade_date(now_ns)
        if state is None or (state.time_ns, state.day) != (tick_ns, day):
            self.fixings.capture()
            self.options.capture()
            listed, estimates = book.listed(tick_ns, "mark_ns"), self.models.known_before(tick_ns)
            board = MarketBoard(
                tick_ns, day, book.snapshot(), listed, estimates, self.models.learnt
            )
            rates = RateCurves(board, self.basis_histories, self)
            marks: dict[Instrument, float] = {
                each: book.mark(index) for each, index in book.volatilities.items()
            }
            self._recent_pricers = {}
            self._state = state = MarketState(
                rates,
                Volatilities(rates, marks),
                FxRates(rates, book.ids, self.settings),
                self.fixings,
            )
        return state

    def pricer(self, product: Orderable) -> Pricer:
        if pricer := self._recent_pricers.get(product):
            return pricer
        if (pricer := self._pricers.get(product)) is None:
            if isinstance(product, Combination):
                pricer = CombinationPricer(product, self.book)
            else:
                pricer = make_pricer(product, self.book, self.options, self.settings)
            self._pricers[product] = pricer
        self._recent_pricers[product] = pricer
        return pricer

    def exchange_rate(self, state: MarketState, currency: Currency) -> float:
        """Return what one unit is worth in the run's currency; NaN until that has been quoted."""
        if currency is self.settings.currency:
            return 1.0
        return self._in_vehicle(state, currency) / self._in_vehicle(state, self.settings.currency)

    def _in_vehicle(self, state: MarketState, currency: Currency) -> float:
        if currency == VEHICLE_CURRENCY:
            return 1.0
        for pair in conversion_pairs(currency):
            if (spot := state.fx.spot(pair)) > 0:
                self._last_rates[currency] = spot if pair.startswith(currency) else 1 / spot
                break
        return self._last_rates.get(currency, math.nan)

    def overnight_rate(self, state: MarketState, currency: Currency) -> float:
        """Return what cash earns tonight, as a decimal by the currency's day count."""
        if (index := OvernightFixing(currency)) in state.listed:
            return state.mark(index) / 100
        for name in money_curves(currency, bills_first=True):
            if fitted := state.rates.fitted(name):
                if (topic := f"{currency} funding") not in self.log.assumptions:
                    source = f"the short end of the {name} curve"
                    rate = find_index(currency, overnight=True) or f"{currency} overnight rate"
                    self.log.assume(topic, f"With no {rate}, cash is financed at {source}.")
                return fitted.curve.forward(Period(state.day, state.day + timedelta(1)), currency)
        sentence = f"With no {currency} rate quoted, cash earns nothing."
        self.log.assume(f"no {currency} funding", sentence)
        return 0.0

    def fit(self, rates: RateCurves, name: CurveName, *, futures: bool) -> CurveFit | None:
        """Fit a curve to one moment's quotes, or return None if they make none."""
        own = rates.by_curve[name]
        has_forwards = bool(forward_quotes(own))
        if not futures:
            if not (has_forwards and listed_of(RateFuture, own)):
                return rates.fitted(name)
            own = tuple(each for each in own if not isinstance(each, RateFuture))
        if not has_forwards and all(isinstance(each, OvernightFixing) for each in own):
            return None
        if not has_forwards and self._had_forward_quotes(name, rates.board):
            return None  # To go over to futures would book the model's adjustment as a gain.
        overnight = None
        if name is CurveName.of(name.currency, overnight=False):
            overnight = rates.fitted(CurveName.of(name.currency, overnight=True), futures=futures)
        try:
            fitted = self._fitters[futures].fit(rates.board, name, own, overnight, rates.caught_up)
        except (DataError, UsageError) as error:
            self.log.warn(str(error))
            return None
        if futures:
            self._last_good[name] = Curves(fitted.curve, fitted.discount_curve)
        return fitted

    def _had_forward_quotes(self, name: CurveName, board: MarketBoard) -> bool:
        return any(
            curve_of(each) is name and is_forward_quote(each)
            for each, mark in zip(
                self.book.instruments, board.quotes["mark"].tolist(), strict=False
            )
            if not math.isnan(mark)
        )

    def last_curves(self, rates: RateCurves, name: CurveName) -> Curves | None:
        if name not in self._last_good:
            return None
        day = rates.board.day
        self.log.assume(
            f"old {name}", f"Without a {name} curve, first on {day}, marks use the last one."
        )
        return Curves(*(curve.rolled(day) for curve in self._last_good[name]))

    def _estimate_fixing(self, index: Fixing, day: date, earlier_percent: float | None) -> float:
        root = future_on(index.currency, overnight=False)
        if root and isinstance(index, TermFixing) and index.tenor.months == 3:
            # A future that expired on the fixing is its best record, and keeps hedges matched.
            future = RateFuture(root, day.year, day.month)
            if future.last_trade_date == day and self.book.quoted_to_expiry(future):
                return 100 - self.book.mark(self.book.ids[future])
        if earlier_percent is not None:
            return earlier_percent
        state = self.state()
        tonight = Period(state.day, state.day + timedelta(days=1))
        period = index.period(state.day) if isinstance(index, TermFixing) else tonight
        curve = state.rates.curves(
            curve_of(index) or CurveName.of(index.currency, overnight=False)
        ).forward
        basis = state.rates.tenor_basis(index) if isinstance(index, TermFixing) else 0.0
        spread = Market(curve, tenor_basis=basis).basis_on(period.start.toordinal())
        return 100 * (curve.forward(period, index.currency) + float(spread))
