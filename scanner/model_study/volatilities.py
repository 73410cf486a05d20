"""The volatilities that a pack's implied one is read against: the options', and the realised."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rates.calibration.option_moments import PremiumBook
from rates.calibration.pack_volatility import OptionsConvexity
from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS, YEAR_NS
from rates.errors import DataError
from rates.instruments import RateFuture
from scanner.model_study.closes import DayClose
from scanner.model_study.packs import pack_futures

REALISED_DAYS = 90
_FEWEST_MOVES = 20
_LONGEST_MOVE_NS = 7 * DAY_NS  # Across a longer hole in the data, a change is no daily move.


def with_volatilities(
    frame: pd.DataFrame, sample: RateFuture, closes: Sequence[DayClose]
) -> pd.DataFrame:
    """Add `options_sigma` and `realised_sigma` to the rows of `ObservedPacks.frame`."""
    numbers = frame["close"].tolist()
    packs = [
        pack_futures(sample.root, closes[number].day)[name]
        for number, name in zip(numbers, frame["pack"], strict=True)
    ]
    book, options = PremiumBook(sample.currency), np.full(len(frame), np.nan)
    rows_by_close = frame.groupby("close").indices
    for number, close in enumerate(closes):
        if book.observe(close.quotes) and number in rows_by_close:
            convexity = OptionsConvexity(book.moments(close.time_ns))
            for row in map(int, rows_by_close[number]):
                prices = {each: close.quotes[each].mid for each in packs[row]}
                try:
                    options[row] = convexity.of_pack(prices, close.time_ns).sigma
                except DataError:
                    break
    realised = RealisedPacks(sample.root, closes)
    sigmas = [realised.sigma(pack, number) for pack, number in zip(packs, numbers, strict=True)]
    return frame.assign(options_sigma=options, realised_sigma=sigmas)


class RealisedPacks:
    """Gives the volatility of a pack's own price, from close to close over the last 90 days."""

    def __init__(self, root: str, closes: Sequence[DayClose]) -> None:
        self._times_ns = np.array([close.time_ns for close in closes], np.int64)
        self._prices: dict[RateFuture, Floats] = {}
        for number, close in enumerate(closes):
            for each, quote in close.quotes.items():
                if isinstance(each, RateFuture) and each.root == root:
                    if each not in self._prices:
                        self._prices[each] = np.full(len(closes), np.nan)
                    self._prices[each][number] = quote.mid
        self._sigmas: dict[RateFuture, Floats] = {}

    def sigma(self, futures: Sequence[RateFuture], close: int) -> float:
        """Return a pack's realised volatility as of close number `close`.

        The result is NaN if there are fewer than 20 daily moves.
        """
        if futures[0] not in self._sigmas:
            self._sigmas[futures[0]] = self._by_close(futures)
        return float(self._sigmas[futures[0]][close])

    def _by_close(self, futures: Sequence[RateFuture]) -> Floats:
        unknown = np.full(len(self._times_ns), np.nan)
        rates = np.mean([self._prices.get(each, unknown) for each in futures], axis=0) / 100
        quoted = np.isfinite(rates)
        times_ns = self._times_ns[quoted]
        spans_ns, moves = np.diff(times_ns), np.diff(rates[quoted])
        terms = np.array([moves**2, spans_ns / YEAR_NS, np.ones_like(moves)])
        sums = np.pad((terms * (spans_ns <= _LONGEST_MOVE_NS)).cumsum(axis=1), ((0, 0), (1, 0)))
        first, last = (
            times_ns[1:].searchsorted(self._times_ns - days * DAY_NS, "right")
            for days in (REALISED_DAYS, 0)
        )
        squares, years, count = sums[:, last] - sums[:, first]
        variances: Floats = np.divide(squares, years, out=unknown, where=count >= _FEWEST_MOVES)
        return np.sqrt(variances)
