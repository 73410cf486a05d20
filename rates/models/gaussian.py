"""Hull-White convexity as scalar functions; Ho-Lee is the case of zero mean reversion.

The tick kernel compiles these functions, which therefore use only `math` and check nothing. Times
are years from now, `sigma` is the short rate's normal volatility a year, and rates are decimals.
The rate's period is [t1, t2].
"""

import math


def decay_integral(mean_reversion: float, years: float) -> float:
    """Return h(t) = (1 − e^(−at))/a, which is t when a is zero."""
    exponent = mean_reversion * years
    if abs(exponent) < 1e-12:
        return years
    return -math.expm1(-exponent) / mean_reversion


def squared_decay_integral(mean_reversion: float, years: float) -> float:
    """Return ∫₀^t h(u)² du."""
    x = mean_reversion * years
    if abs(x) < 0.02:
        # The closed form cancels to nothing as a goes to zero; its Taylor series does not.
        tail = 7 / 60 - x * (1 / 24 - x * (31 / 2520 - x * (1 / 320 - x * 127 / 181440)))
        return years * years * years * (1 / 3 - x * (1 / 4 - x * tail))
    h = decay_integral(mean_reversion, years)
    return (years - h - mean_reversion * h * h / 2) / (mean_reversion * mean_reversion)


def term_exponent(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    """Return z in 1 + d·futures = (1 + d·forward)·e^z, for a rate fixed at t1 (LIBOR, Euribor).

    z = σ² ∫₀^t1 h(t2−s)·(h(t2−s) − h(t1−s)) ds, as in Kirikos and Novak (1997).
    """
    if t1 <= 0.0:
        return 0.0
    to_start = decay_integral(mean_reversion, t1)
    over_period = decay_integral(mean_reversion, t2 - t1)
    variance_years = to_start * (1 - mean_reversion * to_start / 2)
    return sigma * sigma * over_period * (over_period * variance_years + to_start * to_start / 2)


def compounded_exponent(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    """Return z for a rate compounded through its period (SR3): Lesniewski (2017), equation 38.

    Inside the period t1 is negative, and only the part still to come is random.
    """
    accruing = squared_decay_integral(mean_reversion, max(t2 - max(t1, 0.0), 0.0))
    return term_exponent(sigma, mean_reversion, t1, t2) + sigma * sigma * accruing


def averaged_excess(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    """Return d·(futures − forward) for a rate averaged over its period (SR1, fed funds).

    The result is half of the growth in the variance of ∫₀^t r from t1 to t2. Under Ho-Lee the
    result is σ²·(t2³ − t1³)/6.
    """
    to_start = squared_decay_integral(mean_reversion, max(t1, 0.0))
    return sigma * sigma * (squared_decay_integral(mean_reversion, max(t2, 0.0)) - to_start) / 2


def continuous_adjustment(sigma: float, mean_reversion: float, t1: float, t2: float) -> float:
    """Return futures less forward for a continuously compounded rate: ½σ²·t1·t2 under Ho-Lee."""
    if t1 <= 0.0:
        return 0.0
    to_start = decay_integral(mean_reversion, t1)
    over_period = decay_integral(mean_reversion, t2 - t1)
    loading = over_period / (t2 - t1) if t2 > t1 else 1.0
    variance_years = to_start * (1 - mean_reversion * to_start / 2)
    return sigma * sigma * loading * (over_period * variance_years + to_start * to_start) / 2


def simple_adjustment(futures_rate: float, accrual_years: float, exponent: float) -> float:
    """Return futures less forward for a simple rate, given its exponent z."""
    z = exponent
    # The series is exact to rounding here, and far quicker.
    if abs(z) < 2e-3:
        share = z * (1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120)))))
    else:
        share = -math.expm1(-z)
    return share * (futures_rate + 1 / accrual_years)
