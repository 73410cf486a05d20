"""Rebuilds whole quotes from updates that carry one side at a time."""

import numpy as np

from feeds.fields.numbers import Floats
from feeds.fields.stamps import Ints, Mask
from feeds.reading.layout import QUOTE
from feeds.reading.symbol_mapping import Codes
from rates.errors import DataError


class LatestSides:
    """Rebuilds two-sided quotes from one file's updates, by keeping each symbol's last quote."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._quotes: dict[tuple[int, str], float] = {}
        self._latest_ns: dict[int, int] = {}

    def rebuild(
        self,
        time_ns: Ints,
        codes: Codes,
        updates: dict[str, Floats],
        positive: Mask,
    ) -> dict[str, Floats]:
        """Return the quote after each update.

        For an instrument whose price must be positive, a zero empties that side of the quote.
        """
        quotes = {role: np.empty(len(codes)) for role in QUOTE}
        order = np.lexsort((time_ns, codes))
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            code = int(codes[rows[0]])
            if time_ns[rows[0]] < self._latest_ns.get(code, time_ns[rows[0]]):
                raise DataError(
                    f"{self._name} has one-sided updates out of time order, so its quotes cannot "
                    "be rebuilt. Sort it by time."
                )
            self._latest_ns[code] = int(time_ns[rows[-1]])
            for role in QUOTE:
                values = np.concatenate(
                    [[self._quotes.get((code, role), np.nan)], updates[role][rows]]
                )
                last_given = np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))
                quotes[role][rows] = values[last_given][1:]
                self._quotes[code, role] = values[last_given[-1]]
        for side in ("bid", "ask"):
            empty = positive & (quotes[side] == 0)
            quotes[side][empty] = quotes[f"{side}_size"][empty] = np.nan
        return quotes
