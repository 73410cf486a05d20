"""Model risk is held as a vector of independent errors, so that deals net the errors they share."""

import math
from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np

from rates.curves.algebra import weighted_sum
from rates.curves.interpolation import Floats


class Lasting(NamedTuple):
    """Names a cause that stands for days, such as an unseen turn. A quote's noise does not."""

    cause: Hashable


class Errors(dict[Hashable, Floats | float]):
    """Holds, by cause, how far each unknown may put an amount off, 19 times in 20.

    The arrays inside are shared, and must not be edited.
    """

    def add(self, other: "Errors", times: float = 1.0) -> None:
        for cause, error in other.items():
            known = self.get(cause)
            if not isinstance(error, np.ndarray):
                self[cause] = times * error if known is None else known + times * error
            elif known is None:
                self[cause] = error if times == 1 else times * error
            else:
                self[cause] = weighted_sum(1.0, cast(Floats, known), float(times), error)

    @property
    def bound(self) -> float:
        """Return how far the amount may be off from all causes together."""
        squares = 0.0
        for error in self.values():
            squares += error.dot(error) if isinstance(error, np.ndarray) else error * error
        return math.sqrt(squares)
