"""A model's parameters from the premiums of listed options."""

import math
from collections.abc import Sequence

import numpy as np

from rates.calibration.fits import Estimate, QuoteFit, Quotes
from rates.calibration.least_squares import fit_model
from rates.calibration.option_moments import PremiumBook, SmileMoments
from rates.calibration.smile_variances import fit_smile_model
from rates.curves.interpolation import Floats
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import Instrument, ListedOption
from rates.models.base import Model
from rates.models.registry import ModelKind, Parameters

LISTED_OPTIONS_METHOD = "options"
SMILE_MODEL = "smile"

_FEWEST_YEARS = 1 / 12  # A shorter option prices a meeting or two, and says little of the years on.
_QUOTE_ERROR_BP = 1.0


def is_listed_option(instrument: Instrument, currency: Currency) -> bool:
    return isinstance(instrument, ListedOption) and instrument.currency is currency


class ListedOptionFit:
    """Fits the model `smile` to whole smiles, and other models to at-the-money volatilities."""

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters) -> None:
        self._currency, self._kind, self._given = currency, kind, given
        self._book = PremiumBook(currency)

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        return self._book.observe(fresh)

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        chains = self._book.moments(time_ns)
        if not chains.smiles:
            raise DataError(
                f"No listed option in {self._currency} has a recent premium with time value. "
                "Ingest some with their futures, such as SR3Z2026.20261211.C96.25."
            )
        estimate = fit_to_smiles(self._kind, self._given, chains.smiles)
        if chains.left_out:
            caveat = f"Bad premiums left out: {chains.left_out:,}. `stirscan vols` names them."
            return estimate._replace(caveat=caveat)
        return estimate


def fit_to_smiles(kind: ModelKind, given: Parameters, smiles: Sequence[SmileMoments]) -> Estimate:
    """Return a model's parameters as fitted to one or more smiles."""
    smiles = [each for each in smiles if each.years >= _FEWEST_YEARS] or smiles
    if kind == SMILE_MODEL:
        return fit_smile_model(given, smiles)
    sigmas_bp = 1e4 * np.array([each.atm_sigma for each in smiles])
    # Misses are in proportion to the premium, so a long option counts for more, as it does in an
    # adjustment.
    weights = np.sqrt([each.years for each in smiles])
    weights /= math.sqrt(weights @ weights / len(weights))

    def misses_bp(model: Model) -> Floats:
        misses: Floats = 1e4 * np.array([_sigma(model, each) for each in smiles]) - sigmas_bp
        return np.multiply(weights, misses)

    several = len({each.months_ahead for each in smiles}) > 1
    fit = fit_model(
        kind, given, misses_bp, len(smiles), _QUOTE_ERROR_BP, shape=True, several_tenors=several
    )
    rows = zip(smiles, sigmas_bp.tolist(), (fit.misses_bp / weights).tolist(), strict=True)
    quotes = tuple(QuoteFit(each.name, bp, bp + miss, miss) for each, bp, miss in rows)
    error_bp = math.sqrt(sum(each.error_bp**2 for each in quotes) / len(quotes))
    variance_error = 2 * max(fit.error_bp, _QUOTE_ERROR_BP) / float(sigmas_bp.mean())
    return Estimate(
        fit.parameters, error_bp, variance_error, len(smiles), "", quotes, fit.undetermined
    )


def _sigma(model: Model, smile: SmileMoments) -> float:
    """Return the normal volatility that a model gives a future until its options expire."""
    variance = model.dynamics.fixing_variance(min(smile.years, smile.t1), smile.t1, smile.t2)
    return smile.scale * math.sqrt(variance / smile.years)
