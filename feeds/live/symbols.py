"""The instrument ids of a live run, given out as symbols turn up on any feed."""

import threading
from collections.abc import Sequence

import numpy as np

from rates.ticks import TickBatch


class Symbols:
    """Gives each symbol of a live run an id. `names` only grows, so any thread may read it."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._ids: dict[str, int] = {}
        self._lock = threading.Lock()

    def id(self, symbol: str) -> int:
        with self._lock:
            if symbol not in self._ids:
                self._ids[symbol] = len(self.names)
                self.names.append(symbol)
            return self._ids[symbol]

    def adopt(self, batch: TickBatch, symbols: Sequence[str]) -> TickBatch:
        """Return a batch with this run's instrument ids in place of ids that index `symbols`."""
        ids = np.array([self.id(symbol) for symbol in symbols], np.int32)
        return batch._replace(instrument=ids.take(batch.instrument))
