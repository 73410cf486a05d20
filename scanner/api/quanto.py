"""The fair level of a rate that is paid in another currency at a fixed exchange rate."""

from dataclasses import dataclass

from rates.errors import UsageError
from rates.models.base import require_range
from rates.pricing.options import BlackVolatility, NormalVolatility
from rates.pricing.quanto import quanto_adjustment


@dataclass(frozen=True)
class QuantoResult:
    """Holds a quanto rate's fair level, and how far the correlation could move that level.

    Attributes:
        forward_percent: The ordinary forward rate.
        adjustment_bp: The fair rate less the forward.
        fair_percent: The fixed rate at which the quanto payment is worth nothing.
        lowest_bp: The adjustment at a correlation of +1.
        highest_bp: The adjustment at a correlation of −1.
    """

    forward_percent: float
    adjustment_bp: float
    fair_percent: float
    lowest_bp: float
    highest_bp: float


def quanto(
    forward_percent: float,
    years: float,
    *,
    fx_sigma: float,
    correlation: float,
    sigma: float | None = None,
    black_sigma: float | None = None,
    shift_percent: float = 0.0,
) -> QuantoResult:
    """Price a rate that is paid in another currency, such as Euribor paid in dollars.

    Args:
        forward_percent: The rate's ordinary forward, in its own currency.
        years: The time until the rate is fixed. The payment comes at the end of its period.
        fx_sigma: The exchange rate's lognormal volatility: 0.08 is 8% a year.
        correlation: The correlation of the rate with the price of the rate's own currency. For
            Euribor paid in dollars, the price is in dollars per euro.
        sigma: The rate's normal volatility: 0.01 is 100 bp a year.
        black_sigma: The rate's lognormal volatility, in place of `sigma`: 0.2 is 20% a year.
        shift_percent: The amount that is added to the rate before `black_sigma` applies.

    Returns:
        The fair rate, and its adjustment from the forward in basis points.

    Raises:
        UsageError: Both or neither of `sigma` and `black_sigma` are given, or a figure is out of
            range.
    """
    require_range("The forward", forward_percent, -100, 100, " It is in percent.")
    require_range("The shift", shift_percent, 0, 100, " It is in percent.")
    volatility: NormalVolatility | BlackVolatility
    if black_sigma is not None and sigma is None:
        volatility = BlackVolatility(black_sigma, shift_percent / 100)
    elif sigma is not None and black_sigma is None and not shift_percent:
        volatility = NormalVolatility(sigma)
    else:
        raise UsageError(
            "Give either the rate's normal volatility (--sigma), or its lognormal volatility "
            "(--black-sigma) with any shift."
        )
    adjustment_bp, lowest_bp, highest_bp = (
        1e4 * quanto_adjustment(forward_percent / 100, years, volatility, fx_sigma, each) + 0.0
        for each in (correlation, 1.0, -1.0)
    )
    fair_percent = forward_percent + adjustment_bp / 100
    return QuantoResult(forward_percent, adjustment_bp, fair_percent, lowest_bp, highest_bp)
