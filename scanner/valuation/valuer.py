"""Makes market states, and keeps the fixings, curve layouts and last good curves between them."""

import math
from datetime import date, timedelta
from weakref import WeakValueDictionary

from rates.conventions import VEHICLE_CURRENCY, conversion_pairs, find_index, future_on
from rates.curves import CurveBuilder, CurveName, FittedCurve, curve_of
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency, Period
from rates.errors import DataError, UsageError
from rates.instruments import (
    Combination,
    Instrument,
    OvernightFixing,
    RateFuture,
    SwaptionVolatility,
    TermFixing,
)
from rates.pricing.market import Market
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache
from scanner.market.models import Models
from scanner.market.policies import policy_of
from scanner.settings import Settings
from scanner.valuation.factors import Curves
from scanner.valuation.fixings import Fixings
from scanner.valuation.market_state import MarketState, money_curves
from scanner.valuation.pricers.base import Pricer
from scanner.valuation.pricers.combinations import CombinationPricer, Orderable
from scanner.valuation.pricers.factory import make_pricer
from scanner.valuation.tenor_basis import BasisHistory, has_tenor_basis, index_quoted_by

_NO_FORWARD = RateFuture | Fixing  # Quotes from which no forward rate can be dealt.


class Valuer:
    def __init__(self, book: QuoteCache, models: Models, settings: Settings, log: RunLog) -> None:
        self.book, self.settings, self.log = book, settings, log
        self.models = models
        self.fixings = Fixings(book, log, self._estimate_fixing)
        self._state: MarketState | None = None
        self._state_asked_ns = -1
        self._builders: dict[CurveName, tuple[date, list[Instrument], CurveBuilder]] = {}
        self._last_good: dict[CurveName, Curves] = {}
        self._last_rates: dict[Currency, float] = {}  # In the vehicle currency.
        # A pricer lives as long as a position or a market state's mark holds it.
        self._pricers: WeakValueDictionary[Orderable, Pricer] = WeakValueDictionary()
        self.basis_histories: dict[TermFixing, BasisHistory] = {}

    def state(self) -> MarketState:
        now_ns, state = self.log.now_ns, self._state
        if state and now_ns == self._state_asked_ns:
            return state
        self._state_asked_ns = now_ns
        tick_ns, day = max(self.book.quotes["time_ns"].tolist()), trade_date(now_ns)
        if state is None or (state.time_ns, state.day) != (tick_ns, day):
            self.fixings.capture()
            self._state = state = MarketState(
                tick_ns,
                day,
                self.book.snapshot(),
                self.book.listed(tick_ns, "mark_ns"),
                self.models.known_before(tick_ns),
                self.basis_histories,
                self,
            )
        return state

    def pricer(self, product: Orderable) -> Pricer:
        if (pricer := self._pricers.get(product)) is None:
            if isinstance(product, Combination):
                pricer = CombinationPricer(product, self.book)
            else:
                pricer = make_pricer(product, self.book, self.settings)
            self._pricers[product] = pricer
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
            if (spot := state.spot(pair)) > 0:
                self._last_rates[currency] = spot if pair.startswith(currency) else 1 / spot
                break
        return self._last_rates.get(currency, math.nan)

    def overnight_rate(self, state: MarketState, currency: Currency) -> float:
        """Return what cash earns tonight, as a decimal by the currency's day count."""
        if (index := OvernightFixing(currency)) in state.listed:
            return state.mark(index) / 100
        topic = f"{currency} funding"
        for name in money_curves(currency, bills_first=True):
            if fitted := state.fitted(name):
                source = f"the short end of the {name} curve"
                rate = find_index(currency, overnight=True) or f"{currency} overnight rate"
                self.log.assume(topic, f"With no {rate}, cash is financed at {source}.")
                return fitted.curve.forward(Period(state.day, state.day + timedelta(1)), currency)
        self.log.assume(f"no {topic}", f"With no {currency} rate quoted, cash earns nothing.")
        return 0.0

    def measure_tenor_basis(self) -> None:
        """At the close, note each tenor's basis, and its fixing's spread if it fixed today."""
        quoted = dict.fromkeys(filter(None, map(index_quoted_by, self.book.instruments)))
        if not (indices := list(filter(has_tenor_basis, quoted))):
            return
        # A market state keeps the histories that it was made with.
        state, histories = self.state(), dict(self.basis_histories)
        for index in indices:
            history = state.basis_history(index)._replace(last=state.tenor_basis(index))
            fixed_today = state.day in self.fixings.published(index) and index in state.listed
            if fixed_today and state.fitted(CurveName.of(index.currency, overnight=False)):
                history = history.with_spread(state.day, state.latest_fixing_spread(index))
            histories[index] = history
        self.basis_histories = histories

    def fit(self, state: MarketState, name: CurveName) -> FittedCurve | None:
        """Fit a curve to the state's quotes, or return None if they make none.

        It uses FRAs and swaps where there are any, so that their marks depend on no model.
        """
        own = state.by_curve[name]
        if all(isinstance(each, OvernightFixing) for each in own):
            return None
        futures = all(isinstance(each, _NO_FORWARD) for each in own)
        if futures and self._had_forward_quotes(name, state):
            return None  # To go over to futures would book the model's adjustment as a gain.
        listed = list(state.listed)
        try:
            day, laid_out_for, builder = self._builders.get(name, (None, None, None))
            policy = policy_of(name, self.settings, state.time_ns)
            if not builder or (day, laid_out_for, builder.policy) != (state.day, listed, policy):
                builder = CurveBuilder(
                    name,
                    state.day,
                    listed,
                    futures=futures,
                    interpolation=self.settings.interpolation,
                    extrapolate=True,
                    policy=policy,
                )
                self._builders[name] = state.day, listed, builder
            fitted = state.build(builder, name)
        except (DataError, UsageError) as error:
            self.log.warn(str(error))
            return None
        state.builders[name] = builder
        self._last_good[name] = Curves(fitted.curve, fitted.discount_curve)
        return fitted

    def _had_forward_quotes(self, name: CurveName, state: MarketState) -> bool:
        return any(
            curve_of(each) is name and not isinstance(each, _NO_FORWARD)
            for each, mark in zip(self.book.instruments, state.marks, strict=False)
            if not math.isnan(mark)
        )

    def swaption_marks(self, state: MarketState) -> dict[SwaptionVolatility, float]:
        """Return each swaption volatility's latest mark, however old, or NaN if it has had none."""
        marks = zip(self.book.instruments, state.marks, strict=False)
        return {each: bp for each, bp in marks if isinstance(each, SwaptionVolatility)}

    def last_curves(self, state: MarketState, name: CurveName) -> Curves | None:
        if name not in self._last_good:
            return None
        self.log.assume(
            f"old {name}", f"Without a {name} curve, first on {state.day}, marks use the last one."
        )
        return self._last_good[name].changed(lambda curve: curve.rolled(state.day))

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
        curve = state.curves(
            curve_of(index) or CurveName.of(index.currency, overnight=False)
        ).forward
        basis = state.tenor_basis(index) if isinstance(index, TermFixing) else 0.0
        spread = Market(curve, tenor_basis=basis).basis_on(period.start.toordinal())
        return 100 * (curve.forward(period, index.currency) + float(spread))
