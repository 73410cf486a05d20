"""The volatilities of 5,000 options against loops of QuantLib: python benchmarks/option_chain.py

The chain is simulated: 50 expiries of 50 strikes, calls and puts, on a smile, paid up front.
QuantLib has no American option in the normal model, so it is given Black's with a large shift.
"""

import math
import time

import numpy as np
import QuantLib as ql
from harness import machine

from rates.pricing.listed_options import implied_sigmas, option_premiums

PRICE, RATE, SHIFT = 96.0, 0.04, 1000.0
TODAY = ql.Date(15, 1, 2026)


def chain():
    days, scores, puts = (
        each.ravel()
        for each in np.meshgrid(
            np.arange(1, 51) * 28, np.linspace(-2, 2, 50), [False, True], indexing="ij"
        )
    )
    return days, PRICE + scores * np.sqrt(days / 365), puts, 0.01 * (1 + 0.04 * scores**2)


def european_loop(rows):
    kinds, solve = (ql.Option.Call, ql.Option.Put), ql.bachelierBlackFormulaImpliedVol
    return [
        solve(kinds[put], strike, PRICE, days / 365, premium, math.exp(-RATE * days / 365)) / 100
        for days, strike, put, premium in rows
    ]


def american_loop(rows):
    """Barone-Adesi and Whaley's approximation is its quickest American price."""
    ql.Settings.instance().evaluationDate, count = TODAY, ql.Actual365Fixed()
    quote, kinds, solver = ql.SimpleQuote(0.001), (ql.Option.Call, ql.Option.Put), ql.Brent()
    flat = ql.BlackConstantVol(TODAY, ql.NullCalendar(), ql.QuoteHandle(quote), count)
    process = ql.BlackProcess(
        ql.QuoteHandle(ql.SimpleQuote(PRICE + SHIFT)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, count)),
        ql.BlackVolTermStructureHandle(flat),
    )
    engine, found = ql.BaroneAdesiWhaleyApproximationEngine(process), []
    for days, strike, put, premium in rows:
        payoff = ql.PlainVanillaPayoff(kinds[put], strike + SHIFT)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
        option.setPricingEngine(engine)

        def miss(sigma, option=option, premium=premium):
            quote.setValue(100 * sigma / (PRICE + SHIFT))
            return option.NPV() - premium

        try:
            found.append(solver.solve(miss, 1e-7, 0.01, 0.003, 0.03))
        except RuntimeError:
            found.append(math.nan)
    return found


def least_cpu_seconds(sides, repeats):
    """In turns, so that the sides meet the same load."""
    best = [math.inf] * len(sides)
    for _ in range(repeats):
        for at, side in enumerate(sides):
            start = time.process_time()
            side()
            best[at] = min(best[at], time.process_time() - start)
    return best


days, strikes, puts, sigmas = chain()
print(f"{machine()}, QuantLib {ql.__version__}")
for name, loop, repeats in ("European", european_loop, 30), ("American", american_loop, 3):
    terms = {"put": puts, "rate": RATE, "american": name == "American"}
    premiums = option_premiums(PRICE, strikes, days / 365, sigmas, **terms)
    rows = list(zip(*(each.tolist() for each in (days, strikes, puts, premiums)), strict=True))
    sides = (
        lambda p=premiums, t=terms: implied_sigmas(p, PRICE, strikes, days / 365, **t),
        lambda loop=loop, rows=rows: loop(rows),
    )
    apart_bp = 1e4 * np.nanmedian(np.abs(sides[0]() - sides[1]()))
    ours, theirs = least_cpu_seconds(sides, repeats)
    print(
        f"  {len(rows):,} {name} options: {1e3 * ours:.1f} ms, {ours / theirs:.3f} of QuantLib's "
        f"{1e3 * theirs:.1f} ms. The median difference is {apart_bp:.2g} bp."
    )
