"""Stored ticks for a warm-up, read in visits short enough for other commands to get in."""

from collections.abc import Callable, Iterator
from pathlib import Path

from feeds.live.symbols import Symbols
from rates.ticks import TickBatch
from scanner.engine.instants import whole_instants
from scanner.live.keeper import when_free
from storage.ticks.replay import replay_batches, tick_span, tick_symbols

_TICKS_A_VISIT = 2_000_000


class History:
    """`simulated` is known once the batches have been taken."""

    def __init__(self, db: Path, symbols: Symbols, waiting: Callable[[], None]) -> None:
        self._db, self._symbols, self._waiting = db, symbols, waiting
        self.simulated = False

    def batches(self, from_ns: int, to_ns: int) -> Iterator[TickBatch]:
        while held := self._visit(from_ns, to_ns):
            yield from held
            from_ns = int(held[-1].time_ns[-1]) + 1

    def _visit(self, from_ns: int, to_ns: int) -> list[TickBatch]:
        held, ticks = [], 0
        with when_free(self._db, self._waiting) as connection:
            self.simulated |= tick_span(connection, from_ns, to_ns).simulated
            names = tick_symbols(connection)
            for batch in whole_instants(replay_batches(connection, from_ns, to_ns)):
                held.append(self._symbols.adopt(batch, names))
                ticks += len(batch.time_ns)
                if ticks >= _TICKS_A_VISIT:
                    break
        return held
