"""A row's implied price, gap and spread cost at this instant.

Most ticks change only a size, or spot. They are priced from what legs.py last kept of the legs.
"""

from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import Formula, Record, Records
from scanner.kernel.legs import BP, CHORD_NS, read_fx, read_legs

# It moves an FX swap's spread by under 0.0001 bp, and spares reading the legs again.
_RATIO_TOLERANCE = 1e-5


@compiled
def price_row(
    control: Record, models: Records, quotes: Records, legs: Records, row: Record, repriced: bool
) -> None:
    """Price a row. `repriced` says that one of its legs has just changed."""
    now_ns = control.now_ns
    if repriced or row.terms.chord_start_ns != now_ns & -CHORD_NS or row.good_until_ns < now_ns:
        read_legs(control, models, quotes, legs, row)
    price_from_terms(control, quotes, legs, row, now_ns)


@compiled
def price_from_terms(
    control: Record, quotes: Records, legs: Records, row: Record, now_ns: int
) -> None:
    """Price a row whose legs are as they were last read, apart from its `fx_quote`."""
    elapsed_ns = float(now_ns & (CHORD_NS - 1))
    if row.spec.fx_quote < 0:
        _price_from_rates(row, elapsed_ns)
    else:
        _price_through_fx(control, quotes, legs, row, elapsed_ns)
    row.gap_bp = 100 * (row.market_price - row.implied_price)


@compiled
def _price_from_rates(row: Record, elapsed_ns: float) -> None:
    terms = row.terms
    row.implied_price = 100 - 100 * (terms.implied + terms.implied_per_ns * elapsed_ns)
    row.convexity_bp = row.model_part_bp = terms.convexity + terms.convexity_per_ns * elapsed_ns
    if_rich, if_cheap = terms.risk_share_if_rich, terms.risk_share_if_cheap
    share = if_rich if row.market_price > row.implied_price else if_cheap
    row.volatility_risk_bp = abs(row.convexity_bp) * share
    row.spread_bp = terms.rates_spread_bp


@compiled
def _price_through_fx(
    control: Record, quotes: Records, legs: Records, row: Record, elapsed_ns: float
) -> None:
    terms = row.terms
    quote = quotes[at(row.spec.fx_quote)]
    fx_start = terms.fx_start + terms.fx_start_weight * quote.mid
    fx_end = terms.fx_end + terms.fx_end_weight * quote.mid
    if not abs(fx_start - terms.start_over_end * fx_end) < _RATIO_TOLERANCE:
        terms.start_over_end = fx_start / fx_end
        read_fx(control, quotes, legs, row)
    per_fx_start = (terms.implied + terms.implied_per_ns * elapsed_ns) / fx_end
    level = per_fx_start * fx_start  # The implied rate plus 1/d.
    half_spread = terms.fx_half_spread + terms.fx_spread_weight * quote.half_spread
    convexity_bp = terms.convexity + terms.convexity_per_ns * elapsed_ns
    if row.spec.formula == Formula.PARITY.value:
        convexity_bp *= level
    source_bp = (terms.source_convexity + terms.source_convexity_per_ns * elapsed_ns) * level
    row.implied_price = terms.price_at_zero - 100 * level
    row.convexity_bp, row.model_part_bp = convexity_bp, convexity_bp - source_bp
    row.volatility_risk_bp = (
        convexity_bp * terms.risk_share_if_cheap + source_bp * terms.source_risk_share
    )
    row.spread_bp = terms.rates_spread_bp + half_spread * BP * per_fx_start
