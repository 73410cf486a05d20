"""Bonds, bought for cash and priced in percent of their face."""

from bisect import bisect_right
from datetime import date

import numpy as np

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import Instrument, TreasuryYield
from rates.pricing.bonds import Bond
from rates.pricing.deal_flows import discounting
from scanner.market.fixings import Fixings
from scanner.valuation.deal_table import DealTable, Legs
from scanner.valuation.market_state import MarketState, Moment
from scanner.valuation.pricers.base import PERCENT, DealFlows, Payment, Pricer, Terms, Values
from scanner.valuation.pricers.refusals import curve_refusal, what_if

_CURVE = CurveName.TREASURY
_TERMS = Terms("Bonds are dealt at the fitted Treasury curve, and repo costs what cash earns.")
_SLOPES = np.array([100.0])


class BondPricer(Pricer):
    """Prices a bond on the Treasury curve. The price is dirty, and a trade settles that day."""

    paid_upfront = True
    has_basis = False
    currency = Currency.USD

    def __init__(self, bond: Bond) -> None:
        self._bond, self.last_payment = bond, bond.maturity
        coupon = f"{200 * bond.coupons[-1]:.3f}%" if any(bond.coupons) else "zero"
        self.symbol = f"UST {coupon} {bond.maturity}"

    def curves(self, state: MarketState) -> dict[Currency, CurveName]:
        return {self.currency: _CURVE}

    def deal(self, moment: Moment, curves: dict[Currency, CurveName]) -> DealFlows:
        def make() -> DealTable:
            unpaid = self._bond.cash_flows(moment.day, date.max)
            rows = [(0, amount, discounting(_CURVE, day), None, None) for day, amount in unpaid]
            return DealTable(rows, 1)

        table = self.table(bisect_right(self._bond.payment_dates, moment.day), make)
        return DealFlows(table, _formula, _slopes)

    def refusal(self, state: MarketState) -> str:
        return curve_refusal(state, _CURVE, self.last_payment)

    def terms(self, state: MarketState) -> Terms:
        return _TERMS.unless(what_if(state, _CURVE, self.last_payment))

    def likes(self, state: MarketState) -> dict[Instrument, float]:
        tenor = Tenor(12 * max(round((self.last_payment - state.day).days / 365), 1))
        return {TreasuryYield(tenor, zero=False): self.hedge(state).per_percent}

    def payments(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Payment]:
        return [(self.currency, quantity * f.amount) for f in self._bond.cash_flows(after, until)]


def _formula(states: list[Legs], anchor: float) -> Values:
    return [(100 * value, PERCENT) for (value,) in states]


def _slopes(legs: Legs, anchor: float) -> Floats:
    return _SLOPES
