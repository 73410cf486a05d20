"""The short rate's volatility from past moves of quoted rates.

Every move is of one instrument against its own past, so a contract roll is never a return.
"""

import math
from dataclasses import dataclass

from rates.calibration.fits import MIN_RETURNS, Estimate, Observation, Quotes
from rates.calibration.series import RateSeries, series_of
from rates.calibration.window import Step, Window
from rates.dates.instants import DAY_NS, HOUR_NS, YEAR_NS
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import Instrument
from rates.models.base import GaussianModel

_LONGEST_MOVE_NS = 35 * DAY_NS
_SILENCE_NS = 10 * DAY_NS  # After this, a worse kind of quote takes over from a better one.
_SMALLEST_SIGMA = 1e-6
_TRADING_DAYS = 260

Move = tuple[float, float, float]  # The size, the expected size at a sigma of 1, and the years.
_Ranks = list[tuple[int, list[tuple[Instrument, RateSeries]]]]


class Realised:
    """Estimates variance as the squared changes between observations, over calendar time.

    `unit_model` has a sigma of `UNIT_SIGMA`, and says how far each rate follows the short rate.
    """

    half_life_ns: int | None = None

    def __init__(self, currency: Currency, unit_model: GaussianModel) -> None:
        self._unit_model = unit_model
        self._currency = currency
        self._series: dict[Instrument, RateSeries | None] = {}
        self._ranked: tuple[tuple[Instrument, ...], _Ranks] = (), []
        self._last: dict[RateSeries, Observation] = {}
        self._window = Window(self.half_life_ns)
        self._rank = 99
        self._looked_ns = self._rank_seen_ns = self._step_ns = -(2**63)

    def observe(self, time_ns: int, quotes: Quotes) -> bool:
        """Record the latest quotes, and return whether any rate gave a new move."""
        size = expected = expected_years = longest = rounding = 0.0
        for series, quote in self._fresh(time_ns, quotes):
            last, self._last[series] = self._last.get(series), quote
            if move := self._move(series, last, quote):
                its_size, its_expected, years = move
                size += its_size
                expected += its_expected
                expected_years += its_expected * years
                longest = years if years > longest else longest
                rounding += series.rounding_variance
        if not expected:
            return False
        new_years = min(longest, (time_ns - self._step_ns) / YEAR_NS)
        self._window.add(time_ns, Step(size, expected, expected_years, new_years, rounding))
        self._step_ns = time_ns
        return True

    def estimate(self) -> Estimate:
        window = self._window
        if window.steps < MIN_RETURNS:
            raise DataError(
                f"A volatility needs {MIN_RETURNS} moves of {self._currency} futures, FRAs, swaps, "
                f"term fixings or Treasury yields, and there are {window.steps}."
            )
        if (sigma := self._sigma()) < _SMALLEST_SIGMA:
            raise DataError(
                f"The {self._currency} rates have not moved, so they show no volatility."
            )
        error = self._variance_error(math.sqrt(2 / window.independent_moves))
        return Estimate({"sigma": sigma}, sigma * error / 2 * 1e4, error, window.steps)

    def _sigma(self) -> float:
        return math.sqrt(self._window.ratio)

    def _variance_error(self, if_normal: float) -> float:
        return math.hypot(max(if_normal, self._window.scatter), self._window.rounding_share)

    def _move(
        self, series: RateSeries, last: Observation | None, quote: Observation
    ) -> Move | None:
        if last is None or not 0 < quote.time_ns - last.time_ns <= _LONGEST_MOVE_NS:
            return None
        return self._squared(series, last, quote, (quote.time_ns - last.time_ns) / YEAR_NS)

    def _squared(
        self, series: RateSeries, last: Observation, quote: Observation, years: float
    ) -> Move:
        change = (quote.mid - last.mid) / 100
        sensitivity = series.sensitivity(last.mid, quote.time_ns, self._unit_model)
        return change * change, sensitivity * sensitivity * years, years

    def _fresh(self, time_ns: int, quotes: Quotes) -> list[tuple[RateSeries, Observation]]:
        """Choose which rank of rate to follow, and return the new quotes of that rank."""
        since_ns, self._looked_ns = self._looked_ns, time_ns
        for rank, members in self._by_rank(tuple(quotes)):
            fresh = [
                (series, quote)
                for instrument, series in members
                if since_ns <= (quote := quotes[instrument]).time_ns < series.last_ns
                and math.isfinite(quote.mid)
            ]
            if not fresh:
                continue
            if rank > self._rank and time_ns - self._rank_seen_ns <= _SILENCE_NS:
                break
            if rank != self._rank:
                self._rank, self._window = rank, Window(self.half_life_ns)
            self._rank_seen_ns = time_ns
            return fresh
        return []

    def _by_rank(self, instruments: tuple[Instrument, ...]) -> _Ranks:
        """Return the series of some instruments, from the best witnesses down."""
        if instruments != self._ranked[0]:
            ranks: dict[int, list[tuple[Instrument, RateSeries]]] = {}
            for each in instruments:
                if each not in self._series:
                    self._series[each] = series_of(each, self._currency)
                if series := self._series[each]:
                    ranks.setdefault(series.rank, []).append((each, series))
            self._ranked = instruments, sorted(ranks.items())
        return self._ranked[1]


class Ewma(Realised):
    """Weights the changes between observations by RiskMetrics' decay of 0.94 a trading day."""

    half_life_ns = round(math.log(0.5) / math.log(0.94) / _TRADING_DAYS * YEAR_NS)


def _trading_day(time_ns: int) -> int:
    """Return the count of weekdays. A day ends at 22:00 UTC, and a weekend counts as Monday."""
    week, weekday = divmod((time_ns + 2 * HOUR_NS - 1) // DAY_NS + 3, 7)
    return 5 * week + min(weekday, 5)


class SameMinute(Realised):
    """Uses changes since the same time a trading day ago: Kvasničková (2008), 3.18 to 3.20."""

    def __init__(self, currency: Currency, unit_model: GaussianModel) -> None:
        super().__init__(currency, unit_model)
        self._by_hour: dict[tuple[RateSeries, int], Observation] = {}

    def _move(
        self, series: RateSeries, last: Observation | None, quote: Observation
    ) -> Move | None:
        key = series, self._looked_ns // HOUR_NS % 24
        before, self._by_hour[key] = self._by_hour.get(key), quote
        days = _trading_day(quote.time_ns) - _trading_day(before.time_ns) if before else 0
        if before is None or not 1 <= days <= 5 or (last and last.time_ns == quote.time_ns):
            return None
        return self._squared(series, before, quote, days / _TRADING_DAYS)


@dataclass(slots=True)
class _Day:
    number: int
    previous_close_ns: int
    high: float
    low: float
    samples: int = 0


class AverageTrueRange(Realised):
    """Uses Wilder's 14-day average of the day's range, the previous close included.

    Each range is set against that of a random walk seen as often, so that closes, bars and ticks
    all give the same sigma.
    """

    half_life_ns = round(math.log(0.5) / math.log(13 / 14) / _TRADING_DAYS * YEAR_NS)
    _SAMPLES_IN_A_RANGE = 20  # A high or low between two looks shows that there were many ticks.

    def __init__(self, currency: Currency, unit_model: GaussianModel) -> None:
        super().__init__(currency, unit_model)
        self._days: dict[RateSeries, _Day] = {}

    def _sigma(self) -> float:
        return self._window.ratio

    def _variance_error(self, if_normal: float) -> float:
        return max(if_normal, 2 * self._window.scatter)

    def _move(
        self, series: RateSeries, last: Observation | None, quote: Observation
    ) -> Move | None:
        if last is None or quote.time_ns == last.time_ns:
            return None
        day, number, move = self._days.get(series), _trading_day(quote.time_ns), None
        if day is None or day.number != number:
            if day and last.time_ns - day.previous_close_ns <= _LONGEST_MOVE_NS:
                years = (last.time_ns - day.previous_close_ns) / YEAR_NS
                sensitivity = series.sensitivity(last.mid, last.time_ns, self._unit_model)
                expected = sensitivity * math.sqrt(years) * _expected_range(day.samples)
                move = (day.high - day.low) / 100, expected, years
            day = self._days[series] = _Day(number, last.time_ns, last.mid, last.mid)
        wandered = quote.high > max(quote.mid, last.mid) or quote.low < min(quote.mid, last.mid)
        day.samples += self._SAMPLES_IN_A_RANGE if wandered else 1
        day.high, day.low = max(day.high, quote.mid, quote.high), min(day.low, quote.mid, quote.low)
        return move


def _expected_range(samples: int) -> float:
    """Return the mean range of a Gaussian walk of variance 1: √(2/πn)·Σ k^(−½), by Spitzer."""
    root = math.sqrt(samples)
    total = 2 * root - 1.4603545 + 1 / (2 * root) - 1 / (24 * root**3)
    return math.sqrt(2 / math.pi) * total / root
