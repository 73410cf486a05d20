"""Model risk as a vector of independent errors, so that deals which share one net it."""

import math
from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.interpolation import Floats


class Lasting(NamedTuple):
    """Names a cause that stands for days, such as an unseen turn. A quote's noise does not."""

    cause: Hashable


class Errors(dict[Hashable, Floats | float]):
    """Holds, by cause, how far each unknown may put an amount off, 19 times in 20.

    Its arrays are shared, and never changed.
    """

    def add(self, other: "Errors", times: float = 1.0) -> None:
        for cause, error in other.items():
            known = self.get(cause)
            if not isinstance(error, np.ndarray):
                self[cause] = times * error if known is None else known + times * error
            elif known is None:
                self[cause] = error if times == 1 else _scaled(error, float(times))
            else:
                self[cause] = _plus(cast(Floats, known), error, float(times))

    @property
    def bound(self) -> float:
        """How far the amount may be off from all causes together."""
        squares = 0.0
        for error in self.values():
            squares += error.dot(error) if isinstance(error, np.ndarray) else error * error
        return math.sqrt(squares)


# On a few dozen numbers these take a fraction of the time that numpy does.
@compiled_when_called
def _scaled(errors: Floats, times: float) -> Floats:
    found = errors.copy()
    for at in range(len(found)):
        found[at] *= times
    return found


@compiled_when_called
def _plus(errors: Floats, others: Floats, times: float) -> Floats:
    if len(errors) != len(others):
        raise ValueError("Errors of one cause must have the same unknowns.")
    found = errors.copy()
    for at in range(len(found)):
        found[at] += times * others[at]
    return found
