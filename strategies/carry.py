"""What bonds and futures would earn in a year if the curve kept its shape, net of funding."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from rates.curves import CurveName
from rates.dates.value_dates import Period, days_in_year
from rates.instruments import OvernightFixing, RateFuture, TreasuryYield
from rates.pricing.bonds import Bond
from rates.pricing.market import Market
from rates.pricing.scenarios import aged
from strategies.context import Context
from strategies.hedges import dollar_strip
from strategies.products import Tradable

_HORIZON = timedelta(days=30)


def carry_a_year(context: Context, legs: Mapping[Tradable, float], treasury: Market) -> float:
    """Return the legs' coupons and roll down the curve, less their funding, at a yearly rate."""
    today, total = treasury.as_of, 0.0
    later = Market(aged(treasury.curve, today + _HORIZON))
    days_a_year = days_in_year(TreasuryYield.currency)
    growth = (1 + _overnight_rate(context, treasury) / days_a_year) ** _HORIZON.days
    for leg, quantity in legs.items():
        if isinstance(leg, Bond):
            paid = sum(flow.amount for flow in leg.cash_flows(today, later.as_of))
            gain = leg.value(later) + paid - growth * leg.value(treasury)
            total += quantity * gain * 365 / _HORIZON.days
    if any(isinstance(leg, RateFuture) for leg in legs):
        total += sum(legs.get(each, 0.0) * roll for each, roll in _rolls(context).items())
    return total


def _overnight_rate(context: Context, treasury: Market) -> float:
    """Return the rate at which the books finance cash tonight."""
    currency, today = TreasuryYield.currency, treasury.as_of
    if (fixing := OvernightFixing(currency)) in context.listed() and (
        quote := context.quote(fixing)
    ):
        return quote.mid / 100
    market = context.market(CurveName.of(currency, overnight=True)) or treasury
    return market.curve.forward(Period(today, today + timedelta(days=1)), currency)


def _rolls(context: Context) -> dict[RateFuture, float]:
    """Return each contract's gain a year from rolling down to the previous contract's price."""
    mids = {each: price.mid for each in dollar_strip(context) if (price := context.price(each))}
    if len(mids) < 2:
        return {}
    years = [each.period.start.toordinal() / 365 for each in mids]
    slopes = np.gradient(list(mids.values()), years)
    return {each: -slope * each.point_value for each, slope in zip(mids, slopes, strict=True)}
