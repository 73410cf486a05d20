"""A model's parameters from the volatilities of at-the-money caps, swaptions or both."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from rates.calibration.fits import Estimate, Quotes, quote_fits, recent_mids
from rates.calibration.least_squares import fit_model
from rates.calibration.option_targets import cap_targets, swaption_targets
from rates.conventions import INDICES, find_index
from rates.curves import CurveName, build_curve, curve_of
from rates.curves.interpolation import Floats
from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import CapVolatility, Instrument, SwaptionVolatility
from rates.models.base import MAX_SIGMA, Model
from rates.models.hull_white import HullWhite
from rates.models.registry import ModelKind, Parameters
from rates.pricing.market import Market

# The kinds of quote that each method fits.
OPTION_METHODS: dict[str, tuple[type, ...]] = {
    "caps": (CapVolatility,),
    "swaptions": (SwaptionVolatility,),
    "caps+swaptions": (CapVolatility, SwaptionVolatility),
}
_NAMES: dict[type, tuple[str, str]] = {
    CapVolatility: ("cap", "CAPVOL.3Y"),
    SwaptionVolatility: ("swaption", "SWAPTION.1Y.5Y"),
}
_QUOTE_ERROR_BP = 1.0  # Even an exact fit is no surer than a volatility quote's spread.


def is_option_input(instrument: Instrument, currency: Currency, method: str) -> bool:
    if isinstance(instrument, CapVolatility) and instrument.tenor.months <= 3:
        return False  # A cap leaves out its first quarter.
    is_wanted = isinstance(instrument, OPTION_METHODS[method])
    return is_wanted and getattr(instrument, "currency", None) is currency


class OptionFit:
    """Fits the latest quotes by least squares, with errors in basis points of normal volatility."""

    def __init__(self, currency: Currency, kind: ModelKind, given: Parameters, method: str) -> None:
        self._currency, self._kind, self._given, self._method = currency, kind, given, method

    def observe(self, time_ns: int, fresh: Quotes) -> bool:
        return any(is_option_input(each, self._currency, self._method) for each in fresh)

    def estimate(self, time_ns: int, quotes: Quotes) -> Estimate:
        mids = recent_mids(quotes, time_ns)
        inputs = [each for each in mids if is_option_input(each, self._currency, self._method)]
        caveat = self._require_some(inputs, mids)
        caps = [each for each in inputs if isinstance(each, CapVolatility)]
        caps.sort(key=lambda each: (each.tenor, each.lognormal))
        swaptions = [each for each in inputs if isinstance(each, SwaptionVolatility)]
        swaptions.sort(key=lambda each: (each.expiry.years, each.tenor.years))
        market, overnight = self._market(trade_date(time_ns), mids)
        targets = []
        if caps:
            targets.append(cap_targets({c: mids[c] for c in caps}, market, overnight=overnight))
        if swaptions:
            quoted = {each: mids[each] for each in swaptions}
            targets.append(swaption_targets(quoted, market, overnight=overnight))

        def misses_bp(model: Model) -> Floats:
            return np.concatenate([each.misses_bp(model.dynamics) for each in targets])

        fit = fit_model(
            self._kind,
            self._given,
            misses_bp,
            len(inputs),
            _QUOTE_ERROR_BP,
            shape=True,
            several_tenors=len({each.tenor for each in swaptions}) + bool(caps) > 1,
        )
        sigmas_bp = np.concatenate([each.sigmas_bp for each in targets])
        variance_error = 2 * max(fit.error_bp, _QUOTE_ERROR_BP) / float(sigmas_bp.mean())
        each_quote = quote_fits([*caps, *swaptions], sigmas_bp, fit.misses_bp)
        found = fit.parameters, fit.error_bp, variance_error, len(inputs)
        return Estimate(*found, caveat, each_quote, fit.undetermined)

    def _require_some(self, inputs: list[Instrument], mids: Mapping[Instrument, float]) -> str:
        """Raise DataError unless the quotes can be fitted. Return a caveat if a kind is missing."""
        kinds = set(map(type, inputs))
        absent = [_NAMES[kind] for kind in OPTION_METHODS[self._method] if kind not in kinds]
        caveat = f"No {' or '.join(name for name, _ in absent)} volatility is recent."
        if not inputs:
            raise DataError(f"{caveat} Ingest some, such as {self._currency}.{absent[0][1]}.")
        for each in inputs:
            if not 0 < mids[each] < 1e4 * MAX_SIGMA:
                raise DataError(
                    f"{each.symbol} is {mids[each] or 'zero'}, which is no volatility. "
                    "Check the quotes."
                )
        return caveat if absent else ""

    def _market(self, as_of: date, mids: Mapping[Instrument, float]) -> tuple[Market, bool]:
        curves = {curve_of(instrument) for instrument in mids}
        term_index = find_index(self._currency, overnight=False)
        last_fixing = INDICES[term_index].last_fixing if term_index else date.min
        has_term, has_overnight = (
            CurveName.of(self._currency, overnight=each) in curves for each in (False, True)
        )
        # Caps move to the overnight rate as a term rate is phased out.
        is_phased_out = last_fixing < date.max and has_overnight and not has_term
        overnight = as_of > last_fixing or is_phased_out
        # At the money the curve hardly matters, so any convexity model will do for its futures.
        name = CurveName.of(self._currency, overnight=overnight)
        fitted = build_curve(name, as_of, mids, model=HullWhite(), extrapolate=True)
        return Market(fitted.curve, fitted.discount_curve), overnight
