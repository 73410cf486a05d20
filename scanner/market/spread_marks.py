"""Futures' marks that agree with the listed spreads, butterflies and packs on them."""

from collections.abc import Mapping

import numpy as np

from rates.curves.interpolation import Floats
from rates.instruments import Combination, Instrument
from scanner.kernel.layout import Records

_DUST = 1e-9  # In a future's points.
_MOST_STEPS = 50  # Quotes that allow an arbitrage among several combinations never settle.


class SpreadMarks:
    """Marks the legs of one root's combinations together.

    Every price is in points of a leg, so a combination's price is its ratios times its legs'
    prices.
    """

    def __init__(self, combinations: list[Combination], ids: Mapping[Instrument, int]) -> None:
        futures = sorted(
            {leg for each in combinations for leg in each.legs}, key=lambda f: f.symbol
        )
        self._combinations, self._ids = combinations, ids
        self.legs = [ids[leg] for leg in futures]
        self._own = np.array([ids[each] for each in combinations])
        self._scales = np.array([each.scale for each in combinations])
        self._ratios = np.array(
            [[each.ratios.get(leg, 0) for leg in futures] for each in combinations], float
        )
        self._is_leg = self._ratios != 0

    def marks(self, quotes: Records) -> dict[int, float]:
        """Return the mark of each leg that the combinations move, by its id."""
        # An id that is newer than `quotes` gets their last record, which is never quoted.
        legs, own = (quotes.take(ids, mode="clip") for ids in (self.legs, self._own))
        ratios, start = self._ratios, np.nan_to_num(legs["mark"])
        is_sound = (legs["good_until_ns"] >= legs["time_ns"]) & ~np.isnan(legs["mark"])
        centres = np.where(is_sound, legs["mid"], start)
        halves = np.where(is_sound, legs["half_spread"], 0.0)
        mids, widths = own["mid"] / self._scales, own["half_spread"] / self._scales
        counts = (own["ask"] > own["bid"]) & ~(self._is_leg @ ~is_sound)
        counts &= own["good_until_ns"] >= np.where(self._is_leg, legs["mark_ns"], 0).max(axis=1)
        # One that is through its legs is an arbitrage or an error, and no guide to either.
        counts &= abs(ratios @ centres - mids) <= widths + abs(ratios) @ halves + _DUST
        is_tighter = widths + _DUST < (self._is_leg * halves).max(axis=1)
        if not (counts & (is_tighter | (abs(ratios @ start - mids) > widths + _DUST))).any():
            return {}
        for row in np.flatnonzero(counts).tolist():
            counts[row] = not self._combinations[row].looks_quoted_in_points(
                lambda each: quotes["mark"].item(self._ids[each])
            )
        tight = counts & is_tighter
        marks = _at_mids(start, halves, ratios[tight], mids[tight], widths[tight])
        marks = _within(marks, centres, halves, ratios[counts], mids[counts], widths[counts])
        moved = zip(self.legs, marks.round(12).tolist(), abs(marks - start) > _DUST, strict=True)
        return {index: mark for index, mark, has_moved in moved if has_moved}


def spread_marks(ids: Mapping[Instrument, int]) -> dict[int, SpreadMarks]:
    """Return the `SpreadMarks` of each leg of a listed combination, by the leg's id."""
    by_root: dict[str, list[Combination]] = {}
    for each in sorted(ids, key=lambda each: each.symbol):
        if isinstance(each, Combination) and all(leg in ids for leg in each.legs):
            by_root.setdefault(each.legs[0].root, []).append(each)
    roots = [SpreadMarks(combinations, ids) for combinations in by_root.values()]
    return {index: root for root in roots for index in root.legs}


def _at_mids(marks: Floats, halves: Floats, ratios: Floats, mids: Floats, widths: Floats) -> Floats:
    """Move the legs' marks until each combination is at its mid, starting with the tightest quote.

    Only legs that are wider than the combination move. They move in proportion to their widths, and
    never so as to undo a tighter quote.
    """
    freedom, single = np.diag(halves), np.identity(len(marks))
    for row in np.argsort(widths.round(9), kind="stable"):
        firm = single[(ratios[row] != 0) & (halves <= widths[row] + _DUST)]
        for weights, price in (*zip(firm, firm @ marks, strict=True), (ratios[row], mids[row])):
            moves = freedom @ weights
            if (room := weights @ moves) > _DUST:
                marks = marks + moves * (price - weights @ marks) / room
                freedom = freedom - np.outer(moves, moves) / room
    return marks


def _within(
    marks: Floats, centres: Floats, halves: Floats, ratios: Floats, mids: Floats, widths: Floats
) -> Floats:
    """Bring the marks inside every bid and ask, and always inside the legs' own."""
    low, high = centres - halves, centres + halves
    marks = marks.clip(low, high)
    for _ in range(_MOST_STEPS if len(mids) else 0):
        apart = mids - ratios @ marks
        short = apart - apart.clip(-widths, widths)
        row = np.argmax(abs(short))
        sides = np.sign(ratios[row] * short[row])
        moves = np.where(sides > 0, high - marks, marks - low) * sides
        if abs(short[row]) < _DUST or abs(reach := ratios[row] @ moves) < _DUST:
            break
        marks = marks + moves * min(short[row] / reach, 1.0)
    return marks
