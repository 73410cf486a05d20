"""Stored ticks without their bad prints, for jobs that run no engine."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rates.ticks import TickBatch
from scanner.kernel.layout import CONTROL, EPISODE, LEG, NEVER_NS, ORDER, ROW, SIGNAL, Arrays, Pause
from scanner.kernel.loop import for_kernel, pauses
from scanner.log import RunLog
from scanner.market.bad_prints import BadPrints
from scanner.market.book import QuoteCache
from scanner.market.models import Models
from scanner.market.moves import RecentMoves
from scanner.settings import Settings


class BareBook:
    """Keeps a book with no signals, in which the kernel still judges each tick."""

    def __init__(self, book: QuoteCache) -> None:
        controls = np.zeros(1, CONTROL)
        self._control = control = controls[0]
        control["due_ns"] = control["check_ns"] = control["amend_ns"] = NEVER_NS
        book.quotes["planned"] = 2
        moves = RecentMoves(control)
        self._bad_prints = BadPrints(book, controls, moves, RunLog(lambda *_: None))
        self._arrays = Arrays(
            controls,
            Models(Settings()).records,
            book.quotes,
            moves.records,
            np.zeros(0, ROW),
            np.zeros(0, LEG),
            np.zeros((len(book.quotes), 0), np.uint64),
            np.zeros((0, 0), np.int64),
            np.zeros(0, SIGNAL),
            np.zeros(0, EPISODE),
            np.zeros(0, ORDER),
        )

    def feed(self, batch: TickBatch) -> TickBatch:
        """Put whole instants in the book, and return them without their bad prints."""
        batch = for_kernel(batch)
        self._control["cursor"], set_aside = 0, np.zeros(len(batch.time_ns), np.bool_)
        for pause in pauses((*batch, set_aside), tuple(self._arrays)):
            if pause == Pause.DRAINED:
                break
            self._bad_prints.judge(batch, set_aside)
        return TickBatch._make(each[~set_aside] for each in batch) if set_aside.any() else batch


def sound_ticks(symbols: Sequence[str], batches: Iterable[TickBatch]) -> Iterator[TickBatch]:
    """Yield each batch without its bad prints. Each batch must hold whole instants."""
    return map(BareBook(QuoteCache(symbols, Settings())).feed, batches)
