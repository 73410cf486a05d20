"""Fits the model `smile` to the variance and the skewness of each expiry's whole smile."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rates.calibration.fits import Estimate, QuoteFit
from rates.calibration.option_moments import SmileMoments
from rates.curves.interpolation import Floats
from rates.errors import DataError
from rates.models.base import MAX_SIGMA
from rates.models.quadrature import rule, tail_weights
from rates.models.registry import Parameters, make_model
from rates.models.smile import MOST_SKEW, SmileModel

_KNOT_YEARS = {"shape": (0.5, 1, 1.5, 2, 3, 4, 6), "growth": (0.5, 1, 2, 3, 4)}
# How far the log of each multiple is expected to wander in a year, before any quote is seen.
_USUAL_WANDER = {"shape": 0.4, "growth": 0.15}
# These are shares of a volatility.
_LEAST_ERROR = 0.01
_UNQUOTED_ERROR = 0.1  # Times the share of the variance that lies beyond the quoted strikes.
_LARGEST_LOG_MULTIPLE = math.log(50)
_PANEL_YEARS = 4.0  # The rule for so many years is scaled to each option's life.
_IN_PERIOD = np.array([0.5 - math.sqrt(1 / 12), 0.5 + math.sqrt(1 / 12)])


def fit_smile_model(given: Parameters, smiles: Sequence[SmileMoments]) -> Estimate:
    """Return whichever of sigma, shape, growth and skew are not given.

    Raises:
        DataError: The smiles' volatility is beyond any market's.
    """
    from scipy.optimize import least_squares

    start, lives = make_model("smile", given), _Lives(smiles)
    assert isinstance(start, SmileModel)
    sigmas = np.array([each.whole_sigma for each in smiles])
    unquoted = 1 - np.array([each.quoted_share for each in smiles])
    errors = (_LEAST_ERROR + _UNQUOTED_ERROR * unquoted) / np.sqrt(lives.years.clip(max=1.0))
    reaches = {"shape": lives.maturities.max(), "growth": lives.years.max()}
    knots = {
        key: years[: np.searchsorted(years, reaches[key] - 0.25) + 1]
        for key, years in _KNOT_YEARS.items()
        if key not in given and len(smiles) > 1
    }

    def model_at(logs: Floats) -> SmileModel:
        """Return the model for the log of sigma, followed by the steps in the multiples' logs."""
        steps, found = iter(logs[1:].tolist()), {}
        for key, years in knots.items():
            levels = np.cumsum([next(steps) for _ in years]).clip(max=_LARGEST_LOG_MULTIPLE)
            found[key] = tuple(zip(years, np.exp(levels).round(12).tolist(), strict=True))
        sigma = start.sigma if "sigma" in given else math.exp(logs[0])
        return replace(start, sigma=sigma, **found)  # type: ignore[arg-type]

    usual = [
        _USUAL_WANDER[key] * math.sqrt(span)
        for key, years in knots.items()
        for span in np.diff((0, *years))
    ]

    def misses(logs: Floats) -> Floats:
        return np.append(np.log(lives.sigmas(model_at(logs)) / sigmas) / errors, logs[1:] / usual)

    if not sigmas.max() < MAX_SIGMA / 2:
        raise DataError("No plausible sigma fits the premiums. Check their units.")
    first = np.append(math.log(np.median(sigmas)), np.zeros(len(usual)))
    highest = np.append(math.log(MAX_SIGMA), np.full(len(usual), np.inf))
    model = model_at(least_squares(misses, first, bounds=(-np.inf, highest), ftol=1e-6).x)

    parameters: dict[str, float | str] = {"sigma": round(model.sigma, 8)}
    for key in knots:
        parameters[key] = ",".join(f"{years:g}:{each:.4f}" for years, each in getattr(model, key))
    # The skew of a long expiry is what matters.
    weights = (lives.years * (1 - unquoted)) ** 2 + 1e-12
    slopes, seen = lives.skewness_slopes(model), [each.skewness for each in smiles]
    skew = (weights * slopes) @ seen / (weights @ slopes**2)
    parameters["skew"] = round(float(np.clip(skew, -MOST_SKEW, MOST_SKEW)), 4)

    fitted = lives.sigmas(model)
    rows = zip(smiles, (1e4 * sigmas).tolist(), (1e4 * fitted).tolist(), strict=True)
    quotes = tuple(QuoteFit(each.name, bp, own, own - bp) for each, bp, own in rows)
    misses = np.hypot(fitted / sigmas - 1, errors)
    variance_error = 2 * float(np.average(misses, weights=lives.years**2))
    error_bp = 1e4 * math.sqrt(np.mean((fitted - sigmas) ** 2))
    kept = {"correlation": "options on single futures cannot show it, so it keeps its default"}
    loose = {key: why for key, why in kept.items() if key not in given}
    return Estimate(parameters, error_bp, variance_error, len(smiles), "", quotes, loose)


class _Lives:
    """Holds the times in each option's life at which the future's volatility is summed."""

    def __init__(self, smiles: Sequence[SmileMoments]) -> None:
        self.years = np.array([each.years for each in smiles])
        t1, t2 = np.transpose([(each.t1, each.t2) for each in smiles])
        points, weights = (each / _PANEL_YEARS for each in rule(0.0, _PANEL_YEARS))
        self._weights, self._tails = weights, tail_weights(0.0, _PANEL_YEARS) / _PANEL_YEARS
        # By expiry, then by time in its life, then by maturity in its future's period.
        self._times = np.outer(self.years, points)[:, :, None]
        self.maturities = (t1[:, None] + np.outer(t2 - t1, _IN_PERIOD))[:, None, :]
        self._scales = ((t2 - t1) * [each.scale for each in smiles])[:, None]

    def sigmas(self, model: SmileModel) -> Floats:
        return np.asarray(np.sqrt(self._volatilities(model) ** 2 @ self._weights))

    def skewness_slopes(self, model: SmileModel) -> Floats:
        """Return each rate's skewness at expiry for a `skew` of 1."""
        volatilities = self._volatilities(model)
        third = 6 * (volatilities * (volatilities**2 @ self._tails)) @ self._weights
        return np.asarray(third / self.sigmas(model) ** 3 * np.sqrt(self.years))

    def _volatilities(self, model: SmileModel) -> Floats:
        means = model.forward_volatility(self._times, self.maturities).mean(axis=2)
        return np.asarray(self._scales * means)
