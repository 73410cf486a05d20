"""One instrument as a source of rate moves."""

from dataclasses import dataclass

from rates.conventions import index_spec
from rates.dates.instants import DAY_NS, YEAR_NS, midnight_ns
from rates.dates.value_dates import Currency, days_in_year
from rates.instruments import (
    ImmFra,
    Instrument,
    ParSwap,
    RateFuture,
    RollingFra,
    TermFixing,
    TreasuryYield,
)
from rates.models.base import GaussianModel

UNIT_SIGMA = 0.01  # The sigma of the model that `sensitivity` is given.

_LOADING_LIFE_NS = 7 * DAY_NS
_FUTURES_STEP = 0.005 / 100


@dataclass(slots=True, eq=False)
class RateSeries:
    """Describes a quoted rate whose moves show the short rate's volatility.

    A series with a lower `rank` is a better witness of that volatility.
    """

    rank: int
    t1: float  # Years from now, or from 1970 where the dates are `fixed`.
    t2: float
    compounding_years: float
    year_share: float  # Of 365 days, the year that the rate is quoted for.
    fixed: bool = False
    is_price: bool = False
    last_ns: int = 2**63 - 1
    _loading: float = 0.0
    _loading_until_ns: int = -(2**63)

    @property
    def rounding_variance(self) -> float:
        """Return the variance that rounding to ticks adds to a change between two prices."""
        return _FUTURES_STEP**2 / 6 if self.is_price else 0.0

    def sensitivity(self, quote: float, time_ns: int, unit_model: GaussianModel) -> float:
        """Return the quoted rate's move for a move of 1 in the short rate."""
        if time_ns >= self._loading_until_ns:
            now = (time_ns + _LOADING_LIFE_NS // 2) / YEAR_NS if self.fixed else 0.0
            t1 = max(self.t1 - now, 0.0)
            volatility = unit_model.rate_volatility(t1, t1 + self.t2 - self.t1)
            self._loading = self.year_share * volatility / UNIT_SIGMA
            self._loading_until_ns = time_ns + _LOADING_LIFE_NS
        rate = (100 - quote if self.is_price else quote) / 100
        return self._loading * (1 + rate * self.compounding_years)


def series_of(instrument: Instrument, currency: Currency) -> RateSeries | None:
    """Return an instrument's series, or None if it shows nothing of the currency's volatility.

    Overnight fixings are left out, because they sit still between policy meetings and then spike.
    """
    if getattr(instrument, "currency", None) is not currency:
        return None
    money_market = days_in_year(currency) / 365
    match instrument:
        case RateFuture():
            # The next months barely move between meetings, so they understate the volatility.
            return _imm_series(0 if instrument.months == 3 else 3, instrument, is_price=True)
        case ImmFra():
            return _imm_series(1, instrument.future, is_price=False)
        case RollingFra(_, start, end):
            return RateSeries(1, start / 12, end / 12, (end - start) / 12, money_market)
        case ParSwap(_, tenor, overnight):
            # Beyond ten years the answer would owe more to the mean reversion than to the data.
            rank = 2 if tenor.years <= 10 else 5
            _, index = index_spec(currency, overnight=overnight)
            every_years = index.swap_fixed_months / 12
            share = 360 / 365 if index.swap_day_count == "ACT/360" else 1.0
            compounding_years = min(tenor.years, every_years) if overnight else every_years
            return RateSeries(rank, 0, tenor.years, compounding_years, share)
        case TermFixing(_, tenor):
            return RateSeries(3, 0, tenor.years, tenor.years, money_market)
        case TreasuryYield(tenor):
            rank = 4 if 1 <= tenor.years <= 10 else 6
            return RateSeries(rank, 0, tenor.years, min(tenor.years, 0.5), 1.0)
    return None


def _imm_series(rank: int, future: RateFuture, *, is_price: bool) -> RateSeries:
    start_ns, end_ns = (midnight_ns(day) for day in future.period)
    # Once its period begins, an SR3 is partly fixed and moves less.
    last_ns = min(future.last_trade_ns, start_ns)
    terms = future.accrual_years, days_in_year(future.currency) / 365
    t1, t2 = start_ns / YEAR_NS, end_ns / YEAR_NS
    return RateSeries(rank, t1, t2, *terms, fixed=True, is_price=is_price, last_ns=last_ns)
