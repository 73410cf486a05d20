"""The gap between a currency future and the forward for its delivery date."""

from rates.models.base import MAX_YEARS, require_mean_reversion, require_range, require_sigma
from rates.models.gaussian import decay_integral, squared_decay_integral


def fx_futures_log_adjustment(
    years: float,
    sigma_usd: float,
    sigma_eur: float,
    mean_reversion: float,
    fx_sigma: float,
    usd_eur_correlation: float,
    fx_usd_correlation: float,
) -> float:
    """Return ln(futures / forward) for dollars per euro, due in `years`, margined in dollars.

    Both short rates are Hull-White and spot is lognormal with volatility `fx_sigma`. The result is
    the covariance of the log forward with the dollar bank account (Amin and Jarrow, 1991): (σ_usd²
    − ρ·σ_usd·σ_eur)·∫h² + ρ_fx·σ_fx·σ_usd·∫h. The result is zero at and after delivery.
    """
    require_range("years", years, -MAX_YEARS, MAX_YEARS)
    require_sigma(sigma_usd, "sigma_usd")
    require_sigma(sigma_eur, "sigma_eur")
    require_mean_reversion(mean_reversion)
    require_range("fx_sigma", fx_sigma, 0, 2, " 0.08 is 8% a year.")
    require_range("usd_eur_correlation", usd_eur_correlation, -1, 1)
    require_range("fx_usd_correlation", fx_usd_correlation, -1, 1)
    years = max(years, 0.0)
    squared = squared_decay_integral(mean_reversion, years)
    # ∫h, written so that nothing is divided by the mean reversion.
    plain = decay_integral(mean_reversion, years) ** 2 / 2 + mean_reversion * squared
    return sigma_usd * (
        (sigma_usd - usd_eur_correlation * sigma_eur) * squared
        + fx_usd_correlation * fx_sigma * plain
    )
