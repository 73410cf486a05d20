"""A term fixing's habit of catching up with swaps over some days, as learnt from its own past.

Each day's surprise in the fixing is regressed on the previous surprise, and on the last move of the
curve's first dealable quote. If the fixing closes a share k of its gap a day, the two coefficients
are 1 − k and k. Days are weighted by how calm the fixing had been, so that a crisis does not drown
the calmer years.
"""

import math
from datetime import date
from itertools import combinations_with_replacement
from typing import NamedTuple

_KEPT_EACH_CLOSE = 0.996  # A half-life of eight months.
_VARIANCE_KEPT, _LEAST_VARIANCE = 0.9, 0.005**2  # Of the surprises: a fortnight's, in percent.
_FEWEST_CLOSES = 20
_LONGEST_BREAK_DAYS = 5
_MOST_PERSISTENCE = 0.9
# What two coefficients explain by chance, in variances: on average, and 19 times in 20.
_MEAN_BY_CHANCE, _MOST_BY_CHANCE = 2.0, 6.0


class CatchUp(NamedTuple):
    """Holds the regression, and the last close. Rates are in percent."""

    products: tuple[float, ...] = (0.0,) * 6  # Of each two of a surprise, a move and the next.
    closes: float = 0.0
    persistence: float = 0.0  # The share of a surprise that comes again the next day.
    response: float = 0.0  # The share of a move that comes the next day.
    day: date = date.min
    marks: list[float] = []  # noqa: RUF012  # Every instrument's, by id. It is never changed.
    expected: float = math.nan  # The next fixing as the curve priced it, with no catching up.
    surprise: float = 0.0
    move: float = 0.0
    variance: float = math.nan

    @property
    def is_learnt(self) -> bool:
        return self.closes >= _FEWEST_CLOSES

    def follows(self, today: date) -> bool:
        return (today - self.day).days <= _LONGEST_BREAK_DAYS

    def pending(self, new_fixing: float | None, move: float) -> float:
        """Return how far the fixing has yet to go, given any new fixing and the move since."""
        if new_fixing is None:
            surprise, move = self.surprise, self.move + move
        else:
            surprise = new_fixing - self.expected
        return (self.persistence * surprise + self.response * move) / (1 - self.persistence)

    def after(
        self, today: date, fixing: float, move: float, next_fixing: float, marks: list[float]
    ) -> "CatchUp":
        """Return the estimate after one more close, at which the curve priced `next_fixing`."""
        if not self.follows(today):
            return self._replace(
                day=today, marks=marks, expected=next_fixing, surprise=0.0, move=0.0
            )
        seen = self.surprise, self.move, (surprise := fixing - self.expected)
        usual = surprise**2 if math.isnan(self.variance) else self.variance
        weight = 1 / (_LEAST_VARIANCE + usual + self.surprise**2)
        pairs = zip(self.products, combinations_with_replacement(seen, 2), strict=True)
        products = tuple([_KEPT_EACH_CLOSE * past + weight * a * b for past, (a, b) in pairs])
        closes, habit = _KEPT_EACH_CLOSE * self.closes + 1, (self.persistence, self.response)
        if closes >= _FEWEST_CLOSES:
            habit = _regressed(products, closes)
        variance = usual + (1 - _VARIANCE_KEPT) * (surprise**2 - usual)
        return CatchUp(
            products, closes, *habit, today, marks, next_fixing, surprise, move, variance
        )


def _regressed(products: tuple[float, ...], closes: float) -> tuple[float, float]:
    """Return the persistence and the response, shrunk by what chance would explain."""
    first, both, on_first, second, on_second, total = products
    first, second = first + 1e-12, second + 1e-12
    if not (determinant := first * second - both * both):
        return 0.0, 0.0
    persistence = (second * on_first - both * on_second) / determinant
    response = (first * on_second - both * on_first) / determinant
    explained = persistence * on_first + response * on_second
    variance = (total - explained) / closes
    is_real = explained > _MOST_BY_CHANCE * variance and explained
    kept = 1 - _MEAN_BY_CHANCE * variance / explained if is_real else 0.0
    persistence = min(max(kept * persistence, 0.0), _MOST_PERSISTENCE)
    return persistence, min(max(kept * response, 0.0), 1 - persistence)
