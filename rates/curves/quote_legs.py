"""The dates behind a quote. Every curve input is a fixed leg set against a floating one."""

from collections.abc import Hashable, Mapping
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from rates.curves.overnight import accrued_so_far, growth_at_mean
from rates.dates.day_counts import act_365
from rates.dates.schedules import coupon_dates, fixed_leg, leg_payments, maturity_date, spot_start
from rates.dates.value_dates import Currency, Period
from rates.errors import DataError, UsageError
from rates.instruments import (
    ImmFra,
    Instrument,
    OvernightFixing,
    ParSwap,
    RateFuture,
    RollingFra,
    TermFixing,
    TreasuryYield,
)
from rates.models.interface import ConvexityModel

_LONGEST_BILL_MONTHS = 6


class QuoteLegs(NamedTuple):
    """Holds the dates and accruals of the deal behind a quote.

    On a single curve, rate·Σ accrual·P(payment) = growth·P(start) − P(last payment).
    """

    start: date
    payments: list[date]
    accruals: list[float]
    growth: float = 1.0  # Of an overnight rate, over the part of its period that has passed.
    past_mean: float = 0.0  # What that part adds to an averaged rate, which has no `growth`.

    @property
    def end(self) -> date:
        return self.payments[-1]


def quote_legs(
    instrument: Instrument, as_of: date, fixings_percent: Mapping[date, float]
) -> QuoteLegs:
    if isinstance(instrument, TreasuryYield):
        return _treasury_legs(instrument, as_of)
    if isinstance(instrument, RateFuture):
        return _imm_legs(instrument, instrument.symbol, as_of, fixings_percent)
    if isinstance(instrument, ImmFra):
        return _imm_legs(instrument.future, instrument.symbol, as_of, fixings_percent)
    return _rolling_legs(instrument, as_of)


@lru_cache(maxsize=256)  # A day's curves share their quotes.
def _rolling_legs(instrument: Instrument, as_of: date) -> QuoteLegs:
    match instrument:
        case ParSwap():
            currency, tenor, overnight = instrument.currency, instrument.tenor, instrument.overnight
            start, calendar = spot_start(currency, as_of, overnight=overnight)
            every_months, day_count = fixed_leg(currency, overnight=overnight)
            return QuoteLegs(start, *leg_payments(start, tenor, every_months, calendar, day_count))
        case TermFixing() | RollingFra():
            return _one_period(instrument.period(as_of), instrument.currency)
        case OvernightFixing():
            # The latest fixing stands in for tonight's.
            tonight = Period(as_of, instrument.calendar.add_days(as_of, 1))
            return _one_period(tonight, instrument.currency)
    raise DataError(f"{instrument.symbol} is no interest rate, so no curve can be built from it.")


def shared_leg(instrument: Instrument) -> tuple[Hashable, int] | None:
    """Return a name for the leg whose first so many payments are a quote's, on any day."""
    if isinstance(instrument, ParSwap):
        every_months, _ = fixed_leg(instrument.currency, overnight=instrument.overnight)
        leg: Hashable = instrument.currency, instrument.overnight
    elif isinstance(instrument, TreasuryYield) and not _pays_once(instrument):
        every_months, leg = 6, TreasuryYield
    else:
        return None
    count, odd_months = divmod(instrument.tenor.months, every_months)
    return (leg, count) if count and not odd_months else None


def is_plain_rate(instrument: Instrument) -> bool:
    """Return whether a quote is its fixed leg's rate in percent."""
    is_zero = isinstance(instrument, TreasuryYield) and instrument.zero
    return not (is_zero or isinstance(instrument, RateFuture))


def fixed_rate(
    instrument: Instrument, legs: QuoteLegs, quote: float, as_of: date, model: ConvexityModel | None
) -> tuple[float, float]:
    """Return the decimal rate that a quote puts on its fixed leg, and its derivative by the quote.

    `model` turns futures into forwards, and is needed only for a future.
    """
    rate = (100 - quote if type(instrument) is RateFuture else quote) / 100
    if not -1 < rate < 10:
        raise DataError(f"The curve needs a valid quote of {instrument.symbol}, not {quote}.")
    accrual = legs.accruals[0]
    if type(instrument) is RateFuture:
        if model is None:
            raise UsageError(f"A curve with {instrument.symbol} needs a convexity model.")
        t1, t2 = act_365(as_of, instrument.period.start), act_365(as_of, instrument.period.end)
        whole = instrument.accrual_years
        adjustment = model.adjustment(rate, t1, t2, whole, instrument.compounding)
        if instrument.averaged:
            mean_to_come = (rate - adjustment - legs.past_mean) * whole / accrual
            growth, slope = growth_at_mean(instrument, legs.start, mean_to_come)
            return (growth - 1) / accrual, -slope * whole / accrual**2 / 100
        return rate - adjustment, (adjustment / (rate + 1 / accrual) - 1) / 100
    if isinstance(instrument, TreasuryYield) and instrument.zero:
        growth = (1 + rate / 2) ** (2 * accrual)
        return (growth - 1) / accrual, growth / (1 + rate / 2) / 100
    return rate, 0.01


def _one_period(period: Period, currency: Currency) -> QuoteLegs:
    return QuoteLegs(period.start, [period.end], [period.accrual(currency)])


@cache
def _whole_period(future: RateFuture) -> QuoteLegs:
    if future.averaged:
        return _one_period(future.period, future.currency)
    return QuoteLegs(future.period.start, [future.period.end], [future.accrual_years])


def _imm_legs(
    future: RateFuture, symbol: str, as_of: date, fixings_percent: Mapping[date, float]
) -> QuoteLegs:
    if as_of > future.last_trade_date:
        raise DataError(f"{symbol} expired on {future.last_trade_date}, before {as_of}.")
    period = future.period
    if as_of <= period.start:
        return _whole_period(future)
    start, past = as_of, accrued_so_far(future, as_of, fixings_percent)
    if future.averaged:
        return _one_period(Period(start, period.end), future.currency)._replace(past_mean=past)
    return QuoteLegs(start, [period.end], [future.accrual_years], 1 + past * future.accrual_years)


def _pays_once(quote: TreasuryYield) -> bool:
    return quote.zero or quote.tenor.months <= _LONGEST_BILL_MONTHS


def _treasury_legs(quote: TreasuryYield, as_of: date) -> QuoteLegs:
    if _pays_once(quote):
        end = maturity_date(as_of, quote.tenor)
        return QuoteLegs(as_of, [end], [act_365(as_of, end)])
    days = coupon_dates(as_of, quote.tenor)
    first_months = quote.tenor.months % 6 or 6
    return QuoteLegs(as_of, days, [first_months / 12] + [0.5] * (len(days) - 1))
