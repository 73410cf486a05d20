"""Made-up chains of options, priced by formulas that share no code with the product."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from rates.instruments import ListedOption, RateFuture
from rates.pricing.option_chains import Premium

NOW = "2026-01-15T17:00:00Z"
NOW_NS = pd.Timestamp(NOW).value
PRICE = 96.3
NORMAL = NormalDist()
FLAT = ((1.0, 0.0, 1.0),)
# Chance, mean and deviation of each part: the price has a long tail downwards.
SKEWED = ((0.8, 0.15, 0.7), (0.2, -0.6, 1.6))


def call_value(move, deviation, mixture=FLAT):
    """The undiscounted call, struck `move` above the forward, on a mixture of normals."""
    total = 0.0
    for chance, mean, width in mixture:
        score = (mean * deviation - move) / (width * deviation)
        total += chance * width * deviation * (score * NORMAL.cdf(score) + NORMAL.pdf(score))
    return total


def chain(year=2026, month=12, sigma=0.01, mixture=FLAT, reach=3.0, root="SO3", **series):
    """Futures-style premiums on one expiry, at strikes within `reach` deviations of the money."""
    sample = ListedOption.of_month(root, year, month, 96.0, **series)
    deviation = 100 * sigma * sample.years_left(NOW_NS) ** 0.5
    premiums = {}
    for strike in np.arange(88.0, 104.0, 0.125).tolist():
        if abs(move := strike - PRICE) <= reach * deviation:
            call = call_value(move, deviation, mixture)
            for is_put in False, True:
                option = ListedOption(sample.future, sample.expiry, is_put, strike)
                premiums[option] = Premium(call + is_put * move, PRICE, NOW_NS)
    return premiums


def strip(root="SO3", count=13):
    return {RateFuture(root, 2026, 3).later(3 * step): PRICE for step in range(count)}


def tick_frame(premiums, futures, time=NOW):
    rows = [(time, each.symbol, premium.mid) for each, premium in premiums.items()]
    rows += [(time, each.symbol, price) for each, price in futures.items()]
    return pd.DataFrame(rows, columns=["time", "symbol", "price"])
