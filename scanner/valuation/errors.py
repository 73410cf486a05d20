"""Model risk as a vector of independent errors, so that deals which share one net it."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats


class Lasting(NamedTuple):
    """Names a cause that stands for days, such as an unseen turn. A quote's noise does not."""

    cause: Hashable


class Errors(dict[Hashable, Floats | float]):
    """Holds, by cause, how far each unknown may put an amount off, 19 times in 20."""

    def add(self, other: "Errors", times: float = 1.0) -> None:
        for cause, error in other.items():
            self[cause] = self.get(cause, 0.0) + times * error

    @property
    def bound(self) -> float:
        """How far the amount may be off from all causes together."""
        return math.sqrt(sum(float(np.dot(error, error)) for error in self.values()))
