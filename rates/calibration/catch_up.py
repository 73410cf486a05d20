"""A term fixing's habit of catching up with swaps over some days, as learnt from its own past.

Each day's surprise in the fixing is regressed on the last one, and on the last move of the curve's
first dealable quote. If the fixing closes a share k of its gap a day, they get 1 − k and k. Days
are weighted by how calm the fixing had been, so that a crisis does not drown the years around it.
"""

import math
from datetime import date
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats

_KEPT_EACH_CLOSE = 0.996  # A half-life of eight months.
_VARIANCE_KEPT, _LEAST_VARIANCE = 0.9, 0.005**2  # Of the surprises: a fortnight's, in percent.
_FEWEST_CLOSES = 20
_LONGEST_BREAK_DAYS = 5
_MOST_PERSISTENCE = 0.9
# What two coefficients explain by chance, in variances: on average, and 19 times in 20.
_MEAN_BY_CHANCE, _MOST_BY_CHANCE = 2.0, 6.0


class CatchUp(NamedTuple):
    """Holds the regression, and the last close. Rates are in percent."""

    products: Floats = np.zeros((3, 3))  # Of a surprise, a move and the next surprise.
    closes: float = 0.0
    persistence: float = 0.0  # The share of a surprise that comes again the next day.
    response: float = 0.0  # The share of a move that comes the next day.
    day: date = date.min
    marks: list[float] = []  # noqa: RUF012  # Every instrument's, by id. It is never changed.
    expected: float = math.nan  # The next fixing, if it had no such habit.
    surprise: float = 0.0
    move: float = 0.0
    variance: float = math.nan

    @property
    def is_learnt(self) -> bool:
        return self.closes >= _FEWEST_CLOSES

    def follows(self, today: date) -> bool:
        return (today - self.day).days <= _LONGEST_BREAK_DAYS

    def pending(self, new_fixing: float | None, move: float) -> float:
        """Return how far the fixing has yet to go, given any new one and the move since."""
        if new_fixing is None:
            surprise, move = self.surprise, self.move + move
        else:
            surprise = new_fixing - self.expected
        return (self.persistence * surprise + self.response * move) / (1 - self.persistence)

    def after(
        self, today: date, fixing: float, move: float, next_fixing: float, marks: list[float]
    ) -> "CatchUp":
        """Return it with one more close, at which the curve priced `next_fixing`."""
        latest = self._replace(day=today, marks=marks, expected=next_fixing, surprise=0.0, move=0.0)
        if not self.follows(today):
            return latest
        seen = np.array([self.surprise, self.move, surprise := fixing - self.expected])
        usual = surprise**2 if math.isnan(self.variance) else self.variance
        weight = 1 / (_LEAST_VARIANCE + usual + self.surprise**2)
        products = _KEPT_EACH_CLOSE * self.products + weight * np.outer(seen, seen)
        latest = latest._replace(variance=usual + (1 - _VARIANCE_KEPT) * (surprise**2 - usual))
        closes = _KEPT_EACH_CLOSE * self.closes + 1
        latest = latest._replace(products=products, closes=closes, surprise=surprise, move=move)
        if not latest.is_learnt:
            return latest
        (first, both, on_first), (_, second, on_second), (*_, total) = products.tolist()
        first, second = first + 1e-12, second + 1e-12
        found = np.array(
            [second * on_first - both * on_second, first * on_second - both * on_first]
        )
        found /= first * second - both * both
        explained = float(found.dot(products[2, :2]))
        variance = (total - explained) / closes
        is_real = explained > _MOST_BY_CHANCE * variance
        persistence, response = found * (
            1 - _MEAN_BY_CHANCE * variance / explained if is_real else 0
        )
        persistence = min(max(persistence, 0.0), _MOST_PERSISTENCE)
        response = min(max(response, 0.0), 1 - persistence)
        return latest._replace(persistence=persistence, response=response)
