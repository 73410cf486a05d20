"""A scanner of your own.

stirscan scan --scanner examples/butterfly.py:Butterfly
"""

from collections.abc import Iterator, Sequence
from datetime import date

from rates.instruments import Instrument, RateFuture
from scanner import LinearScanner, WeightedSum


class Butterfly(LinearScanner):
    """Compare each future with the mean of the futures three months before and after.

    The curve's own bend makes a lasting gap, so the edge is measured from the gap's trailing mean.
    """

    name = "butterfly"
    title = "Butterfly"
    gap = "the futures price less the mean of its two neighbours"

    def comparisons(self, today: date, listed: Sequence[Instrument]) -> Iterator[WeightedSum]:
        for body in listed:
            if isinstance(body, RateFuture):
                near, far = shifted(body, -3), shifted(body, 3)
                if near.period.start > today:  # After that, part of its rate is fixed.
                    yield WeightedSum(body, {near: 0.5, far: 0.5})


def shifted(future: RateFuture, months: int) -> RateFuture:
    years, month = divmod(future.month - 1 + months, 12)
    return RateFuture(future.root, future.year + years, month + 1)
