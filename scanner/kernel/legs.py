"""Reads a row's legs into the few terms from which prices.py prices it until a leg changes.

Over a chord of about a minute, each term is a straight line in time to within 1e-16.
"""

import math

from rates.dates.instants import YEAR_NS
from rates.instruments.fx import PIP
from rates.models.gaussian import (
    averaged_excess,
    compounded_exponent,
    continuous_adjustment,
    simple_adjustment,
    term_exponent,
)
from rates.parity import (
    TEXTBOOK_PERIOD_YEARS,
    continuous_rate,
    implied_euro_rate,
    textbook_21m_points,
)
from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import Formula, Record, Records

BP = 1e4
_BP_PER_PERCENT = 100.0
CHORD_NS = 2**36


@compiled
def read_legs(
    control: Record, models: Records, quotes: Records, legs: Records, row: Record
) -> None:
    spec, terms = row.spec, row.terms
    if terms.chord_start_ns != control.now_ns & -CHORD_NS:
        _linearise_convexity(models, legs, row, control.now_ns & -CHORD_NS)
    market, model = legs[at(spec.first_leg)], models[spec.model]
    row.good_until_ns, row.sigma = spec.expires_ns, model.sigma
    if market.instrument < 0:
        row.market_price = math.nan
        terms.rates_spread_bp = 0.0
    else:
        quote = _use(quotes, market, row)
        row.market_price = 100 - 100 * (market.intercept + market.scale * quote.mid)
        terms.rates_spread_bp = quote.half_spread * abs(market.scale) * BP
    if spec.formula == Formula.BASIS.value:
        _read_basis(model, quotes, legs, row)
    elif spec.formula == Formula.PARITY.value or spec.formula == Formula.TEXTBOOK.value:
        _read_parity(models[spec.source_model], model, quotes, legs, row)
        read_fx(control, quotes, legs, row)
    elif spec.formula == Formula.LINEAR.value:
        _read_linear(quotes, legs, row)
    elif spec.formula == Formula.STRIP.value:
        _read_strip(model, quotes, legs, row)
    else:
        raise ValueError("A signal has a formula that the kernel does not know.")


@compiled
def _use(quotes: Records, leg: Record, row: Record) -> Record:
    """Return a leg's quote, and make the row go stale no later than the quote does."""
    quote = quotes[at(leg.instrument)]
    row.good_until_ns = min(row.good_until_ns, quote.good_until_ns)
    return quote


@compiled
def _linearise_convexity(models: Records, legs: Records, row: Record, start_ns: int) -> None:
    """Fit a line in time to each future's z in 1 + d·futures = (1 + d·forward)·e^z."""
    spec = row.spec
    row.terms.chord_start_ns = start_ns
    for index in range(spec.first_leg, spec.first_leg + 1 + spec.rate_legs):
        leg = legs[at(index)]
        model = models[spec.model if index == spec.first_leg else spec.source_model]
        if leg.is_future and model.gaussian:
            leg.exponent = _exact_exponent(model, leg, spec.formula, start_ns)
            at_end = _exact_exponent(model, leg, spec.formula, start_ns + CHORD_NS)
            leg.exponent_per_ns = (at_end - leg.exponent) / CHORD_NS
        else:
            leg.exponent_per_ns = 0.0


@compiled
def _exact_exponent(model: Record, leg: Record, formula: int, now_ns: int) -> float:
    t1 = (leg.start_ns - now_ns) * (1 / YEAR_NS)
    if formula == Formula.TEXTBOOK.value:
        t2 = t1 + TEXTBOOK_PERIOD_YEARS
        adjustment = continuous_adjustment(model.sigma, model.mean_reversion, t1, t2)
        return TEXTBOOK_PERIOD_YEARS * adjustment
    t2 = (leg.end_ns - now_ns) * (1 / YEAR_NS)
    if leg.averaged:
        return averaged_excess(model.sigma, model.mean_reversion, t1, t2)
    if leg.compounded:
        return compounded_exponent(model.sigma, model.mean_reversion, t1, t2)
    return term_exponent(model.sigma, model.mean_reversion, t1, t2)


@compiled
def _read_parity(
    source: Record, model: Record, quotes: Records, legs: Records, row: Record
) -> None:
    """Read the rates of another currency, whose model is `source`, that imply the market's."""
    spec, terms = row.spec, row.terms
    market = leg = legs[at(spec.first_leg)]
    index = spec.first_leg
    continuous = convexity = convexity_per_ns = half_spread = 0.0
    while not leg.is_last_rate:
        index += 1
        leg = legs[at(index)]
        quote = _use(quotes, leg, row)
        if leg.seen_mid != quote.mid:
            leg.seen_mid = quote.mid
            leg.continuous = continuous_rate(
                leg.intercept + leg.scale * quote.mid, leg.accrual_years
            )
        per_year = leg.weight / leg.accrual_years
        continuous += leg.weight * leg.continuous
        convexity += per_year * leg.exponent
        convexity_per_ns += per_year * leg.exponent_per_ns
        half_spread += leg.weight * abs(leg.scale) * quote.half_spread

    accrual, exponent, per_ns = market.accrual_years, market.exponent, market.exponent_per_ns
    implied = implied_euro_rate(continuous - convexity, 1.0, 1.0, accrual, exponent)
    terms.implied, terms.price_at_zero = implied + 1 / accrual, 100 + 100 * (1 / accrual)
    terms.implied_per_ns = terms.implied * (per_ns - accrual * convexity_per_ns)
    if spec.formula == Formula.TEXTBOOK.value:
        terms.convexity, terms.convexity_per_ns = (exponent / accrual * BP, per_ns / accrual * BP)
    else:
        share = simple_adjustment(0.0, 1.0, exponent)
        terms.convexity, terms.convexity_per_ns = share * BP, (1 - share) * per_ns * BP
    terms.source_convexity = accrual * convexity * BP
    terms.source_convexity_per_ns = accrual * convexity_per_ns * BP
    terms.risk_share_if_cheap, terms.source_risk_share = model.variance_upper, source.variance_upper
    terms.rates_spread_bp += half_spread * BP


@compiled
def read_fx(control: Record, quotes: Records, legs: Records, row: Record) -> None:
    """Read the start and end FX rates and their half spread.

    The two rates make one forward-forward swap, so a quote that serves both ends, as spot does,
    nets out. The swap pays the table's width, or the width of the two-way tenors for its length if
    that is more. It never pays more than dealing its tenors would cost. A tenor's `scale` is the
    tenor's length over the swap's, per pip.
    """
    spec, terms = row.spec, row.terms
    index = spec.first_leg + spec.rate_legs + 1
    leg = legs[at(index)]
    _use(quotes, leg, row)
    terms.fx_start_weight, terms.fx_end_weight = leg.weight, leg.end_weight
    terms.fx_spread_weight = abs(leg.weight - leg.end_weight * terms.start_over_end)
    fx_start = fx_end = half_spread = quoted = lengths = 0.0
    while not leg.is_last:
        index += 1
        leg = legs[at(index)]
        quote = _use(quotes, leg, row)
        fx_start += leg.weight * quote.mid
        fx_end += leg.end_weight * quote.mid
        weight = abs(leg.weight - leg.end_weight * terms.start_over_end)
        half_spread += weight * quote.half_spread
        if quote.ask > quote.bid:
            quoted += weight * quote.half_spread
            lengths += weight * leg.scale
    own = quoted / lengths if lengths > 0.0 else 0.0
    half_spread = min(half_spread, max(spec.fx_dealer_half_spread, own))
    if spec.start_21m_weight != 0.0 or spec.end_21m_weight != 0.0:
        bend = _correction_21m(control, quotes)
        fx_start += spec.start_21m_weight * bend
        fx_end += spec.end_21m_weight * bend
    terms.fx_start, terms.fx_end, terms.fx_half_spread = fx_start, fx_end, half_spread


@compiled
def _correction_21m(control: Record, quotes: Records) -> float:
    """Return how far the textbook's 21M point lies off the straight line from 18M to 2Y."""
    at_18m, at_24m = quotes[control.bend_18m].mid, quotes[control.bend_24m].mid
    straight = at_18m + control.bend_share * (at_24m - at_18m)
    return float(textbook_21m_points(quotes[control.bend_15m].mid, at_18m, at_24m) - straight) * PIP


@compiled
def _read_forward(quotes: Records, legs: Records, row: Record) -> tuple[float, float]:
    """Return the decimal rate that the legs after the market add up to, and its half spread."""
    forward, half_spread = row.spec.forward_intercept, 0.0
    index = row.spec.first_leg
    while not legs[at(index)].is_last:
        index += 1
        leg = legs[at(index)]
        quote = _use(quotes, leg, row)
        forward += leg.weight * quote.mid
        half_spread += abs(leg.weight) * quote.half_spread
    return forward, half_spread


@compiled
def _read_linear(quotes: Records, legs: Records, row: Record) -> None:
    terms = row.terms
    terms.implied, half_spread = _read_forward(quotes, legs, row)
    terms.implied_per_ns = terms.convexity = terms.convexity_per_ns = 0.0
    terms.risk_share_if_rich = terms.risk_share_if_cheap = 0.0
    row.sigma = math.nan
    terms.rates_spread_bp += half_spread * BP


@compiled
def _read_basis(model: Record, quotes: Records, legs: Records, row: Record) -> None:
    """Read a forward rate and its cost.

    The cost is the wider of the table's and the quotes' widths, but no more than the legs would
    cost.
    """
    spec, terms = row.spec, row.terms
    forward, replication, quoted, quoted_weight = spec.forward_intercept, 0.0, 0.0, 0.0
    index = spec.first_leg
    while not legs[at(index)].is_last:
        index += 1
        leg = legs[at(index)]
        quote = _use(quotes, leg, row)
        forward += leg.weight * quote.mid
        replication += abs(leg.weight) * quote.half_spread
        weight = abs(leg.weight) if quote.ask > quote.bid else 0.0
        quoted += weight * quote.half_spread
        quoted_weight += weight
    adjustment, per_ns = _adjustment(legs[at(spec.first_leg)], forward, 0.0)
    terms.implied, terms.implied_per_ns = forward + adjustment, per_ns
    terms.convexity, terms.convexity_per_ns = adjustment * BP, per_ns * BP
    terms.risk_share_if_rich, terms.risk_share_if_cheap = model.variance_lower, model.variance_upper
    mean_bp = _BP_PER_PERCENT * quoted / quoted_weight if quoted_weight else 0.0
    terms.rates_spread_bp += min(replication * BP, max(spec.least_spread_bp, mean_bp))


@compiled
def _read_strip(model: Record, quotes: Records, legs: Records, row: Record) -> None:
    spec, terms = row.spec, row.terms
    rate, half_spread = _read_forward(quotes, legs, row)
    convexity = convexity_per_ns = 0.0
    for index in range(spec.first_leg + 1, spec.first_leg + 1 + spec.rate_legs):
        leg = legs[at(index)]
        per_year = leg.weight / (leg.scale * leg.accrual_years)
        convexity += per_year * leg.exponent
        convexity_per_ns += per_year * leg.exponent_per_ns
    adjustment, per_ns = _adjustment(legs[at(spec.first_leg)], rate - convexity, -convexity_per_ns)
    terms.implied, terms.implied_per_ns = (rate - convexity + adjustment, per_ns - convexity_per_ns)
    terms.convexity, terms.convexity_per_ns = (
        (adjustment - convexity) * BP,
        terms.implied_per_ns * BP,
    )
    terms.risk_share_if_rich = terms.risk_share_if_cheap = max(
        model.variance_lower, model.variance_upper
    )
    terms.rates_spread_bp += half_spread * BP


@compiled
def _adjustment(future: Record, forward: float, forward_per_ns: float) -> tuple[float, float]:
    """Return the adjustment that leads from a forward up to its future's rate, and its slope."""
    accrual = future.accrual_years
    if future.averaged:
        return future.exponent / accrual, future.exponent_per_ns / accrual
    excess = -simple_adjustment(0.0, 1.0, -future.exponent)
    level = forward + 1 / accrual
    return excess * level, excess * forward_per_ns + (1 + excess) * level * future.exponent_per_ns
