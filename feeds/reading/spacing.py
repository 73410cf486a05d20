"""Which of a table's symbols come at even steps of time, as bars do and ticks do not."""

import numpy as np

from feeds.fields.stamps import Ints
from feeds.reading.naming import Codes

_SAMPLE_STAMPS = 500
_BEYOND_CHANCE_STEPS = 30


class Spacing:
    """Keeps each symbol's first stamps."""

    def __init__(self) -> None:
        self._stamps: dict[int, list[int]] = {}

    def see(self, time_ns: Ints, codes: Codes) -> None:
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            stamps = self._stamps.setdefault(code, [])
            if room := _SAMPLE_STAMPS - len(stamps):
                stamps += time_ns[codes == code][:room].tolist()

    def even_steps_ns(self, *, at_least: int) -> dict[int, int]:
        """By symbol code, the step that most stamps are apart, if it comes `at_least` so often.

        Nights and missing bars make longer steps, but only ticks make many shorter ones.
        """
        found = {}
        for code, stamps in self._stamps.items():
            steps, counts = np.unique(np.diff(sorted(stamps)), return_counts=True)
            if len(steps) and steps[usual := counts.argmax()]:
                count, shorter = counts[usual], counts[:usual].sum()
                if count >= at_least and 2 * count > counts.sum() and 5 * shorter <= count:
                    found[code] = int(steps[usual])
        return found

    def common_divisors_ns(self) -> dict[int, int]:
        """By symbol code, the longest step that divides all of its own, gaps included."""
        steps = {code: np.diff(np.unique(stamps)) for code, stamps in self._stamps.items()}
        return {
            code: int(np.gcd.reduce(each))
            for code, each in steps.items()
            if len(each) >= _BEYOND_CHANCE_STEPS
        }
