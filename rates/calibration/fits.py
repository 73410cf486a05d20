"""What goes into a calibration, and what comes out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS
from rates.instruments import Instrument
from rates.models.registry import Parameters

MIN_RETURNS = 6
FITTED = "Fitted."  # The message of a good fit, which any caveat follows.


class Observation(NamedTuple):
    """Holds an instrument's latest quoted mid, its time, and its range since the last look."""

    mid: float
    time_ns: int
    high: float
    low: float


Quotes = Mapping[Instrument, Observation]


class QuoteFit(NamedTuple):
    """Holds a quoted normal volatility or gap, beside the fitted model's figure."""

    symbol: str
    market_bp: float
    model_bp: float
    error_bp: float  # The model's less the market's.


def quote_fits(
    instruments: Sequence[Instrument], market_bp: Floats, misses_bp: Floats
) -> tuple[QuoteFit, ...]:
    rows = zip(instruments, market_bp.tolist(), misses_bp.tolist(), strict=True)
    return tuple(QuoteFit(each.symbol, quote, quote + miss, miss) for each, quote, miss in rows)


class Estimate(NamedTuple):
    """Holds a method's result. `variance_error` is sigma squared's relative standard error."""

    parameters: Parameters
    error_bp: float
    variance_error: float
    observations: int
    caveat: str = ""
    quotes: tuple[QuoteFit, ...] = ()
    undetermined: Mapping[str, str] = {}


class Fit(NamedTuple):
    """Describes the latest fit.

    After a failed fit, every field but `ok` and `message` is from the last good fit. `error_bp` is
    the root mean square miss of a fit to `quotes`, or the standard error of sigma for an estimate
    from history. `error_bp` is None until something has been fitted. `undetermined` names each
    parameter that the quotes do not fix, with the reason.
    """

    parameters: Parameters
    error_bp: float | None
    ok: bool
    message: str
    observations: int = 0
    time_ns: int | None = None
    quotes: tuple[QuoteFit, ...] = ()
    undetermined: Mapping[str, str] = {}


def recent_mids(quotes: Quotes, time_ns: int, age_ns: int = 5 * DAY_NS) -> dict[Instrument, float]:
    oldest_ns = time_ns - age_ns
    return {key: quote.mid for key, quote in quotes.items() if quote.time_ns >= oldest_ns}
