"""A model's parameters from the premiums of listed options."""

import math

import numpy as np

from rates.calibration.fits import Estimate, QuoteFit, Quotes
from rates.calibration.least_squares import fit_model
from rates.calibration.smile_variances import fit_smile_model, period_years, rate_scale
from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import Instrument, ListedOption, RateFuture
from rates.models.base import Model
from rates.models.registry import ModelKind, Parameters
from rates.pricing.option_chains import SESSION_NS, Chains, ExpirySmile, Premium, fit_chains

LISTED_OPTIONS_METHOD = "options"
SMILE_MODEL = "smile"

_LIFE_NS = 5 * DAY_NS
_FEWEST_YEARS = 1 / 12  # A shorter option prices a meeting or two, and says little of the years on.
_QUOTE_ERROR_BP = 1.0


def is_listed_option(instrument: Instrument, currency: Currency) -> bool:
    return isinstance(instrument, ListedOption) and instrument.currency is currency


class PremiumBook:
    """Keeps one currency's latest premiums, each with the price that its future had then."""

    def __init__(self, currency: Currency) -> None:
        self._currency = currency
        self._premiums: dict[ListedOption, Premium] = {}
        self._futures: dict[RateFuture, tuple[float, int]] = {}

    def observe(self, fresh: Quotes) -> bool:
        """Record the new quotes, and return whether there is a premium among them."""
        has_premium = False
        for each, quote in fresh.items():
            if isinstance(each, RateFuture) and each.currency is self._currency:
                self._futures[each] = quote.mid, quote.time_ns
        for each, quote in fresh.items():
            if isinstance(each, ListedOption) and each.currency is self._currency:
                price = self._price(each.future, quote.time_ns)
                self._premiums[each], has_premium = Premium(quote.mid, price, quote.time_ns), True
        return has_premium

    def chains(self, time_ns: int) -> Chains:
        """Return the smiles of the premiums of the last five days."""
        oldest_ns = time_ns - _LIFE_NS
        self._premiums = {
            option: each
            if math.isfinite(each.future_price)
            else each._replace(future_price=self._price(option.future, each.time_ns))
            for option, each in self._premiums.items()
            if each.time_ns >= oldest_ns
        }
        futures = {key: mid for key, (mid, at_ns) in self._futures.items() if at_ns >= oldest_ns}
        return fit_chains(self._premiums, futures)

    def _price(self, future: RateFuture, time_ns: int) -> float:
        price, at_ns = self._futures.get(future, (math.nan, time_ns))
        return price if abs(time_ns - at_ns) < SESSION_NS else math.nan


class ListedOptionFit:
    """Fits the model `smile` to whole smiles, and any other to the volatilities at the money."""

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters) -> None:
        self._currency, self._kind, self._given = currency, kind, given
        self._book = PremiumBook(currency)

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        return self._book.observe(fresh)

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        chains = self._book.chains(time_ns)
        if not chains.smiles:
            raise DataError(
                f"No listed option in {self._currency} has a recent premium with time value. "
                "Ingest some with their futures, such as SR3Z2026.20261211.C96.25."
            )
        estimate = fit_to_chains(self._kind, self._given, chains)
        if count := len(chains.left_out):
            caveat = f"Bad premiums left out: {count:,}. `stirscan vols` names them."
            return estimate._replace(caveat=caveat)
        return estimate


def fit_to_chains(kind: ModelKind, given: Parameters, chains: Chains) -> Estimate:
    """Return the parameters that some smiles, of which there must be one, give a model."""
    smiles = list(chains.smiles.values())
    smiles = [each for each in smiles if each.years >= _FEWEST_YEARS] or smiles
    if kind == SMILE_MODEL:
        return fit_smile_model(given, smiles)
    sigmas_bp = 1e4 * np.array([each.atm_sigma for each in smiles])
    # Misses are in proportion to the premium, so a long option counts for more, as it does in an
    # adjustment.
    weights = np.sqrt([each.years for each in smiles])
    weights /= math.sqrt(weights @ weights / len(weights))

    def misses_bp(model: Model) -> Floats:
        return weights * (1e4 * np.array([_sigma(model, each) for each in smiles]) - sigmas_bp)

    several = len({each.options[0].months_ahead for each in smiles}) > 1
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


def _sigma(model: Model, smile: ExpirySmile) -> float:
    """Return the normal volatility that a model gives a future until its options expire."""
    t1, t2 = period_years(smile)
    variance = model.dynamics.fixing_variance(min(smile.years, t1), t1, t2)
    return rate_scale(smile) * math.sqrt(variance / smile.years)
