"""What one currency's cash flows are worth at each of many instants."""

from dataclasses import dataclass, field, replace

import numpy as np

from feeds.simulator.model import (
    Factor,
    Floats,
    Integers,
    RateProcess,
    ShortRate,
    State,
    covariance_rate,
)
from rates.dates.instants import DAY_NS, YEAR_NS
from rates.dates.value_dates import Currency, days_in_year


def model_years(time_ns: Integers, origin_ns: int) -> Floats:
    return (time_ns - origin_ns) / YEAR_NS


def accrual(start_ns: Integers, end_ns: Integers, currency: Currency = Currency.USD) -> Floats:
    return (end_ns - start_ns) / (days_in_year(currency) * DAY_NS)


@dataclass
class DailySeries:
    """Holds one number for each UTC date of a span, filled in as the path gets there."""

    first_ns: int
    last_ns: int
    _values: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._values = np.zeros(self.last_ns // DAY_NS - self.first_ns // DAY_NS + 1)

    def __getitem__(self, time_ns: Integers) -> Floats:
        """Return the value on each instant's date. Callers must mask dates still to come."""
        return self._values.take(time_ns // DAY_NS - self.first_ns // DAY_NS, mode="clip")

    def __setitem__(self, time_ns: Integers, values: Floats) -> None:
        self._values[time_ns // DAY_NS - self.first_ns // DAY_NS] = values


@dataclass(frozen=True)
class SimulatedCurve:
    """Gives one currency's discount factors at many instants of a path.

    Arguments and results have a row for each instant. A date is given as its 00:00 UTC.
    """

    rate: ShortRate
    origin_ns: int
    now_ns: Integers
    levels: list[Floats]
    log_bank: Floats
    midnight_log_bank: DailySeries
    convex: bool = True

    @classmethod
    def along(
        cls,
        model: RateProcess,
        currency: Currency,
        state: State,
        origin_ns: int,
        now_ns: Integers,
        midnight_log_bank: DailySeries,
    ) -> "SimulatedCurve":
        levels = [level[:, None] for level in model.levels(currency, state)]
        log_bank = model.log_bank(currency, state)[:, None]
        rate = model.rates[currency]
        return cls(rate, origin_ns, now_ns[:, None], levels, log_bank, midnight_log_bank)

    @property
    def now(self) -> Floats:
        return self.years(self.now_ns)

    def years(self, time_ns: Integers) -> Floats:
        return model_years(time_ns, self.origin_ns)

    def without_convexity(self) -> "SimulatedCurve":
        """Return the curve that discounts along the expected path of the short rate."""
        return replace(self, convex=False)

    def discount(self, date_ns: Integers) -> Floats:
        """Return the value now of 1 paid on a date. A past payment has been in the bank since."""
        now, maturity = self.now, self.years(date_ns)
        log_value = self.rate.log_discount(now, self.levels, maturity)
        if not self.convex:
            log_value -= self.rate.integral_variance(maturity - now) / 2
        past = date_ns <= self.now_ns
        if past.any():
            log_value = np.where(past, self.log_bank - self.midnight_log_bank[date_ns], log_value)
        return np.exp(log_value)

    def forward_growth(self, start_ns: Integers, end_ns: Integers) -> Floats:
        return self.discount(start_ns) / self.discount(end_ns)

    def expected_growth(
        self, start_ns: Integers, end_ns: Integers, known_ns: Integers, paid_ns: Integers
    ) -> Floats:
        """Return the fair amount to swap, at `paid_ns`, for P(start)/P(end) as at `known_ns`.

        The ratio is a martingale when paid at the end, and any other payment date tilts the ratio's
        lognormal law by a covariance. A future's margin is paid now. A compounded rate is known at
        the end of its period.
        """
        tilt = self.covariance(start_ns, end_ns, known_ns, paid_ns)
        return self.forward_growth(start_ns, end_ns) * np.exp(tilt)

    def expected_nightly_growth(self, start_ns: Integers, end_ns: Integers) -> Floats:
        """Return the expected growth of the bank account over nights that all rows share.

        The result equals `expected_growth` for a future, but comes from the mean and variance of
        the rate's integral. This way needs no quadrature for each row and each of hundreds of
        nights.
        """
        rate, now = self.rate, self.now
        start, end = self.years(start_ns), self.years(end_ns)
        ahead, left = np.maximum(start - now, 0), np.clip(end - now, 0, end - start)
        mean = rate.expected_integral(end) - rate.expected_integral(start)
        # Over the part of a night that is left, the variance goes with the cube of its length.
        share = left / (end - start)
        variance = rate.integral_variance(end - start) * share * share * share
        durations = [factor.duration(left) for factor in rate.factors]
        for factor, level, duration in zip(rate.factors, self.levels, durations, strict=True):
            mean = mean + level * np.exp(-factor.reversion * ahead) * duration
            for other, other_duration in zip(rate.factors, durations, strict=True):
                both = Factor(factor.reversion + other.reversion, factor.volatility)
                covariance = float(factor.volatility @ other.volatility) * both.duration(ahead)
                variance += covariance * duration * other_duration

        def surprise(date_ns: Integers) -> Floats:
            """Return the log bank account less its mean, at a date or now if that is sooner."""
            then = self.midnight_log_bank[date_ns] - rate.expected_integral(self.years(date_ns))
            return np.where(date_ns <= self.now_ns, then, so_far)

        so_far = self.log_bank - rate.expected_integral(now)
        return np.asarray(np.exp(mean + surprise(end_ns) - surprise(start_ns) + variance / 2))

    def covariance(
        self, start_ns: Integers, end_ns: Integers, known_ns: Integers, other_start_ns: Integers
    ) -> Floats:
        """Return the covariance of two log growths, from now until `known_ns`.

        The two are ln P(start)/P(end) and ln P(other start)/P(end).
        """
        start, end, known = self.years(start_ns), self.years(end_ns), self.years(known_ns)
        other_start = self.years(other_start_ns)

        def rate(at: Floats) -> Floats:
            return covariance_rate(
                self.rate.growth_exposure(at, start, end),
                self.rate.growth_exposure(at, other_start, end),
            )

        # The exposure has a kink where the period starts.
        result = self.rate.integrate(rate, self.now, np.minimum(known, start))
        if (known_ns > start_ns).any():
            result = result + self.rate.integrate(rate, np.maximum(self.now, start), known)
        return result
