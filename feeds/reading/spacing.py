"""Detects the symbols that come at even steps of time, as bars do and ticks do not."""

import numpy as np

from feeds.fields.stamps import Ints
from feeds.reading.symbol_mapping import Codes

_SAMPLE_STAMPS = 500
_STRETCH_STAMPS = 64
_BEYOND_CHANCE_STEPS = 30


class Spacing:
    """Measures the usual step between each symbol's first stamps."""

    def __init__(self) -> None:
        self._stamps: dict[int, list[int]] = {}

    def see(self, time_ns: Ints, codes: Codes) -> None:
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            stamps = self._stamps.setdefault(code, [])
            if room := _SAMPLE_STAMPS - len(stamps):
                stamps += time_ns[codes == code][:room].tolist()

    def even_steps_ns(self, *, at_least: int) -> dict[int, int]:
        """Return each symbol code's usual step between stamps, if the steps are even.

        The usual step must occur `at_least` times. Nights and missing bars make longer steps, but
        only ticks make many shorter steps.
        """
        found = {}
        for code, stamps in self._stamps.items():
            steps, counts = np.unique(np.diff(sorted(stamps)), return_counts=True)
            if len(steps) and steps[usual := counts.argmax()]:
                count, shorter = counts[usual], counts[:usual].sum()
                if count >= at_least and 2 * count > counts.sum() and 5 * shorter <= count:
                    found[code] = int(steps[usual])
        return found


class Paces:
    """Records the steps between stamps that each symbol keeps up, anywhere in its history."""

    def __init__(self) -> None:
        self._left_over: dict[int, Ints] = {}
        self._paces_ns: set[tuple[int, int, int]] = set()

    def see(self, time_ns: Ints, codes: Codes) -> None:
        order = np.argsort(codes, kind="stable")
        present, firsts = np.unique(codes[order], return_index=True)
        for code, own in zip(present.tolist(), np.split(time_ns[order], firsts)[1:], strict=True):
            stamps = np.concatenate((self._left_over.get(code, own[:0]), own))
            # Each once, in the file's order, which may be newest first.
            stamps = stamps[np.sort(np.unique(stamps, return_index=True)[1])]
            whole = len(stamps) - len(stamps) % _STRETCH_STAMPS
            self._paces_ns |= _paces_ns(code, stamps[:whole].reshape(-1, _STRETCH_STAMPS))
            self._left_over[code] = stamps[whole:].copy()

    def unlike_ns(self, length_ns: int) -> dict[int, int]:
        """Return, by symbol code, a step between stamps that does not fit bars of `length_ns`.

        A longer step counts only if it divides every step of its stretch of stamps, because missing
        bars also make long steps.
        """
        paces_ns = self._paces_ns.union(
            *(
                _paces_ns(code, stamps[None])
                for code, stamps in self._left_over.items()
                if len(stamps) > _BEYOND_CHANCE_STEPS
            )
        )
        return {
            code: divisor if divisor > length_ns else median
            for code, divisor, median in sorted(paces_ns)
            if divisor > length_ns or 2 * median <= length_ns
        }


def _paces_ns(code: int, stretches: Ints) -> set[tuple[int, int, int]]:
    """Return the symbol code, greatest common divisor and median of each stretch's steps."""
    steps = np.sort(np.diff(np.sort(stretches)))
    divisors, medians = np.gcd.reduce(steps, axis=1), steps[:, steps.shape[1] // 2]
    return {(code, *pace) for pace in zip(divisors.tolist(), medians.tolist(), strict=True)}
