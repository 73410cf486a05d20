"""FX swaps and outrights, in base currency bought for the far date, priced at the far rate."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from rates.conventions import PAIRS
from rates.curves import CurveName
from rates.curves.flows import Row
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, fx_spot_date
from rates.instruments import FxForward, FxSpot, Instrument
from rates.instruments.fx import pair_currencies
from rates.pricing.deal_flows import PointSource, Role, discounting
from scanner.market.fixings import Fixings
from scanner.market.fx_curve import Weights, weighted_sum
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.errors import Errors, Lasting
from scanner.valuation.hedges import Hedge, rates_hedge
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import DealFlows, Evidence, Payment, Pricer, Terms, Values
from strategies.products import FxSwap

# How far off a night's interest may be: with no curve, and with a curve but no FX points.
_UNKNOWN_RATE, _UNKNOWN_BASIS = 0.1, 0.005
_NEAR_THE_MARKET = 0.01
_BETWEEN_TENORS = Terms("FX swaps between the quoted tenors are dealt at interpolated points.")


def parity_rows(
    pair: str, curves: dict[Currency, CurveName], today: date, days: Sequence[date]
) -> Iterator[Row[PointSource]]:
    """Yield three legs for each day.

    The first two legs multiply to the day's forward rate by interest parity. The third leg is the
    day's discount factor in the quote currency.
    """
    base, quote = (
        PointSource(Role.FORWARD, curves[currency]) for currency in pair_currencies(pair)
    )
    spot_date, paid_in = fx_spot_date(today, pair), curves[pair_currencies(pair)[1]]
    for at, day in enumerate(days):
        yield Row(
            3 * at, 1.0, (PointSource(Role.SPOT, pair), today), (base, day), (base, spot_date)
        )
        yield Row(3 * at + 1, 1.0, None, (quote, spot_date), (quote, day))
        yield Row(3 * at + 2, 1.0, discounting(paid_in, day))


class FxSwapPricer(Pricer):
    def __init__(self, swap: FxSwap) -> None:
        self._swap, self.last_payment, self.pair = swap, swap.far, swap.pair
        self._base, self.currency = pair_currencies(swap.pair)
        dates = f"{swap.near}/{swap.far}" if swap.near_euros else swap.far
        self.symbol = f"{swap.pair} {dates}"

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return state.fx.money_curves(self.pair)

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        swap, days = self._swap, self._days(moment.day)

        def price(legs: Legs) -> float:
            far = legs[0] * legs[1]
            if len(days) == 1:
                return far
            return far - swap.near_euros * legs[5] / legs[2] * (legs[3] * legs[4] - swap.near_rate)

        def formula(states: list[Legs], anchor: float) -> Values:
            return [(price(legs) + anchor, legs[2]) for legs in states]

        key, rows = (moment.day, *curves.values()), parity_rows(self.pair, curves, moment.day, days)
        return DealFlows(self.table(key, lambda: DealTable(rows, 3 * len(days))), formula)

    def anchor(self, state: MarketState, last: float) -> float:
        """Return the quoted far rate less the model's, which is the FX basis.

        The basis is 0 for a far date before spot. With no forwards quoted, the basis keeps its last
        value until the far date becomes the spot date, and is then 0.
        """
        if self._swap.far < fx_spot_date(state.day, self.pair):
            return 0.0
        if self._weights(state):
            return self.mid(state) - self.valuation(state).price
        return 0.0 if self._swap.far == fx_spot_date(state.day, self.pair) else last

    def has_fair_price(self, state: MarketState) -> bool:
        is_spot = self._days(state.day) == [fx_spot_date(state.day, self.pair)]
        return is_spot or super().has_fair_price(state)

    def refusal(self, state: MarketState) -> str:
        return (
            "" if self._weights(state) else f"spot and the forwards do not reach {self._swap.far}"
        )

    def terms(self, state: MarketState) -> Terms:
        quoted_days = state.fx.points(self.pair).days
        is_quoted = all(day.toordinal() in quoted_days for day in self._days(state.day))
        return Terms("", Evidence.QUOTED) if is_quoted else _BETWEEN_TENORS

    def inputs(self, state: MarketState) -> list[Instrument]:
        return [*self._weights(state), *(super().inputs(state) if self._lent(state) else ())]

    def mid(self, state: MarketState) -> float:
        near_share = -self._shares(state).get(self._swap.near, 0.0) if self._swap.near_euros else 0
        return state.fx.rate(self._weights(state)) + near_share * self._swap.near_rate

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        spot, spot_date = FxSpot(self.pair), fx_spot_date(state.day, self.pair)
        shares = self._shares(state).items()
        days = abs(sum(share * max((day - spot_date).days, 0) for day, share in shares))
        points = FxForward(Tenor(max(round(days * 12 / 365), 1)), True, self.pair)
        pips = PAIRS[self.pair].pip * days / 365 / points.tenor.years
        return {spot: self._weights(state).get(spot, 0.0), points: pips}

    def make_hedge(self, state: MarketState) -> Hedge:
        curve, swap, name = (
            state.fx.points(self.pair),
            self._swap,
            self.curves(state)[self.currency],
        )
        hedge, has_curves = (
            Hedge(self._weights(state)),
            all(map(state.rates.fitted, self.curves(state).values())),
        )
        if not hedge.weights:
            return hedge
        per_day = state.fx.spot(self.pair) * (_UNKNOWN_BASIS if has_curves else _UNKNOWN_RATE) / 360
        for day, share in self._shares(state).items():
            early_days = max(curve.days[0] - day.toordinal(), 0)  # Before spot there are no points.
            errors = curve.errors(day.toordinal() + early_days)
            hedge.errors.add(
                Errors(
                    {
                        Lasting((self.pair, len(errors), *curve.days)): errors,
                        (self.pair, "early"): early_days * per_day,
                    }
                ),
                share,
            )
        # A near rate away from the market makes the swap a loan of the quote currency too.
        if lent := self._lent(state):
            loan = DealTable([Row(0, 1.0, discounting(name, d)) for d in (swap.near, swap.far)], 1)
            hedge.add(rates_hedge(state, name, loan, np.array([-lent, lent])))
            if not state.rates.fitted(name):
                hedge.errors[name] = lent * (swap.far - swap.near).days * _UNKNOWN_RATE / 360
        return hedge

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        swap, payments = self._swap, []
        if swap.near_euros and after < swap.near <= until:
            euros = quantity * swap.near_euros
            payments += [(self._base, -euros), (self.currency, euros * swap.near_rate)]
        if after < swap.far <= until:
            payments += [(self._base, quantity), (self.currency, -cost)]
        return payments

    def _days(self, today: date) -> list[date]:
        """Return the far date, and the near date too if the near date is still to come."""
        swap = self._swap
        return [swap.far, swap.near] if swap.near_euros and swap.near > today else [swap.far]

    def _shares(self, state: MarketState) -> dict[date, float]:
        """Return the price's change for a rise of 1 in the forward rate of each of the dates."""
        far, *near = self._days(state.day)
        discount = state.rates.curves(self.curves(state)[self.currency]).discount.discount
        return {far: 1.0} | {
            day: -self._swap.near_euros * discount(day) / discount(far) for day in near
        }

    def _outright(self, state: MarketState, day: date) -> Weights:
        """Return the quotes' weights in a day's FX rate, which before spot follows interest."""
        curve = state.fx.points(self.pair)
        if curve.days and day.toordinal() < curve.days[0]:
            return weighted_sum([(state.fx.over_spot(self.pair, day), curve.nodes[0])])
        return curve.weights(day.toordinal()) or {}

    def _weights(self, state: MarketState) -> Weights:
        """Return each quote's weight in the price, or nothing if the curve does not reach.

        The two ends are netted, so that spot's spread is not crossed twice.
        """
        if (weights := state.kept.get(key := (self, "weights"))) is None:
            weights = state.kept[key] = {}
            if self._outright(state, self._swap.far) and not math.isnan(state.fx.spot(self.pair)):
                shares = self._shares(state).items()
                weights |= weighted_sum((each, self._outright(state, day)) for day, each in shares)
        return dict(weights)

    def _lent(self, state: MarketState) -> float:
        """Return what a near rate that is far from the market lends, in the price's units."""
        swap = self._swap
        if len(self._days(state.day)) < 2 or not (near := self._outright(state, swap.near)):
            return 0.0
        away = state.fx.rate(near) - swap.near_rate
        is_loan = abs(away) > _NEAR_THE_MARKET * state.fx.rate(near)
        return -self._shares(state)[swap.near] * away if is_loan else 0.0
