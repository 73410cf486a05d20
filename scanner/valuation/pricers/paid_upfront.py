"""Bonds and caps, bought for cash and priced in percent of their face or notional."""

from dataclasses import replace
from datetime import date

from rates.curves import CurveName
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import CapVolatility, Instrument
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.market import Market
from rates.pricing.options import NormalVolatility
from rates.pricing.risk import BASIS_POINT
from scanner.valuation.factors import Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.pricers.base import (
    Dealing,
    Flow,
    Pricer,
    Source,
    Worth,
    curve_quotes_around,
    dealing_around_mark,
    thin_curve_caveat,
)
from scanner.valuation.pricers.rate_deals import index_of
from scanner.valuation.scene import Scene

_PERCENT = 0.01


class BondPricer(Pricer):
    """The price is dirty, and a trade settles on its own day."""

    paid_upfront = True
    has_basis = False
    currency = Currency.USD

    def __init__(self, bond: Bond) -> None:
        self._bond, self.last_payment = bond, bond.maturity
        coupon = f"{200 * bond.coupons[-1]:.3f}%" if any(bond.coupons) else "zero"
        self.symbol = f"UST {coupon} {bond.maturity}"

    def curves(self, scene: Scene) -> dict[Currency, CurveName]:
        return {self.currency: CurveName.TREASURY}

    def worth(self, factors: Factors, curves: dict[Currency, CurveName], offset: float) -> Worth:
        return Worth(100 * self._bond.value(factors.market(CurveName.TREASURY)), _PERCENT)

    def sources(self, scene: Scene) -> list[Source]:
        return [Source(scene.listed[each]) for each in self._neighbours(scene)]

    def dealing(self, scene: Scene) -> Dealing:
        yields = [dealing_around_mark(scene, each) for each in self._neighbours(scene)]
        widest = max(yields, key=lambda each: each.half_spread)
        market = scene.factors.market(CurveName.TREASURY)
        mid = 100 * self._bond.value(market)
        ask = 100 * self._bond.value(Market(market.curve.shifted(-widest.half_spread / 100)))
        caveat = "Bonds are dealt at the fitted Treasury curve, and repo costs what cash earns."
        thin = thin_curve_caveat(scene, CurveName.TREASURY, self._bond.maturity)
        return Dealing(mid, ask - mid, widest.assumed, f"{thin} {caveat}".lstrip())

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        return [(self.currency, quantity * f.amount) for f in self._bond.cash_flows(after, until)]

    def _neighbours(self, scene: Scene) -> list[Instrument]:
        return curve_quotes_around(scene, CurveName.TREASURY, self._bond.maturity)


class CapPricer(Pricer):
    paid_upfront = True
    uses_volatility = True

    def __init__(self, cap: Cap, assumed_half_spread_bp: float) -> None:
        self._cap, self._assumed_half_spread_bp = cap, assumed_half_spread_bp
        self.currency, self.last_payment = cap.currency, cap.periods[-1].end
        self._index = index_of(cap.currency, cap.periods[-1], overnight=cap.overnight)
        self._curve = CurveName.of(cap.currency, overnight=cap.overnight)
        kind = "FLOOR" if cap.floor else "CAP"
        self.symbol = f"{cap.currency}.{kind} {100 * cap.strike:.3f}% {self.last_payment}"

    def curves(self, scene: Scene) -> dict[Currency, CurveName]:
        return {self.currency: self._curve}

    def worth(self, factors: Factors, curves: dict[Currency, CurveName], offset: float) -> Worth:
        years = (self._cap.periods[-1].start - factors.day).days / 365
        volatility = factors.volatilities().normal(self.currency, years)
        market = factors.market(self._curve, self._index, volatility)
        return Worth(100 * self._cap.value(market), _PERCENT)

    def sources(self, scene: Scene) -> list[Source]:
        around: list[Instrument] = curve_quotes_around(scene, self._curve, self.last_payment)
        if around and (quote := self._nearest_quote(scene)):
            around.append(quote)
        return [Source(scene.listed[each]) for each in around]

    def dealing(self, scene: Scene) -> Dealing:
        if quote := self._nearest_quote(scene):
            _, half_spread_bp, assumed, _ = dealing_around_mark(scene, quote)
            caveat = "Caps and floors of every strike are dealt at the at-the-money volatility."
        else:
            half_spread_bp = self._assumed_half_spread_bp
            assumed = (CapVolatility(self.currency, Tenor(12), lognormal=False),)
            caveat = (
                "WHAT-IF: with no normal cap volatilities, caps are dealt at the model's sigma."
            )
        years = (self._cap.periods[-1].start - scene.day).days / 365
        volatility = scene.volatilities.normal(self.currency, years)
        market = scene.factors.market(self._curve, self._index, volatility)
        higher = NormalVolatility(volatility.sigma + half_spread_bp * BASIS_POINT)
        mid = 100 * self._cap.value(market)
        ask = 100 * self._cap.value(replace(market, volatility=higher))
        return Dealing(mid, ask - mid, assumed, caveat)

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        paid = self._cap.cash_flows(after, until, fixings.due_by(self._index, until))
        return [(self.currency, quantity * flow.amount) for flow in paid]

    def _nearest_quote(self, scene: Scene) -> CapVolatility | None:
        years = (self.last_payment - scene.day).days / 365
        quotes = [
            each
            for each in scene.listed
            if isinstance(each, CapVolatility)
            and each.currency is self.currency
            and not each.lognormal
        ]
        return min(quotes, key=lambda each: abs(each.tenor.years - years), default=None)
