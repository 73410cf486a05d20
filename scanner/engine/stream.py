"""A batch's ticks as quotes, with a fast path for strategies that take every tick."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import compress

from rates.instruments import Instrument
from rates.instruments.order_book import BookDetail
from rates.ticks import TickBatch
from scanner.engine.runner import StrategyRunner
from scanner.kernel.layout import Records
from scanner.log import RunLog
from scanner.user_code import USER_FAILURES
from strategies.observations import Quote

_AHEAD_TICKS = 256  # Many more at once would set off the garbage collector, and halve the speed.

_as_quote = partial(tuple.__new__, Quote)  # Several times as quick as calling the class.


class QuoteStream:
    """Builds quotes in small batches, and delivers each quote after the kernel has handled it."""

    def __init__(
        self, batch: TickBatch, set_aside: Records, instruments: Sequence[Instrument], log: RunLog
    ) -> None:
        self._set_aside = set_aside
        self._batch, self._instruments, self._log = batch, instruments, log
        self._first = 0
        self._quotes: list[Quote] = []

    @cached_property
    def _is_plain(self) -> bool:
        return not any(isinstance(each, BookDetail) for each in self._instruments)

    def instant(self, start: int, stop: int) -> list[Quote]:
        """Return an instant's quotes without bad prints, sorted by symbol."""
        sound = compress(self._made(start, stop), (~self._set_aside[start:stop]).tolist())
        return sorted(sound, key=lambda quote: quote.instrument.symbol)

    def deliver(self, cursor: int, kernel: Iterator[int], runners: Sequence[StrategyRunner]) -> int:
        """Call `on_quote` up to `cursor`, and go on while the kernel pauses only for quotes.

        The result is the kernel's last answer, which is a cursor if a strategy has acted.
        """
        takers = [
            (runner, runner.on_quote, runner.watches, runner.account.broker)
            for runner in runners
            if (runner.watches.streams_all or runner.watches.streamed) and not runner.account.halted
        ]
        log, first, made, previous = self._log, self._first, self._quotes, -1
        instant: Sequence[Quote]
        is_plain = self._is_plain
        is_simple = is_plain and len(takers) == 1 and takers[0][2].streams_all
        while cursor > 0:
            if not first < cursor <= first + len(made):
                self._first = first = cursor - 1
                self._quotes = made = self._made(first, first + _AHEAD_TICKS)
            last = made[cursor - 1 - first]
            log.now_ns = now_ns = last[0]
            if cursor == previous + 1:
                instant = (last,)
            else:
                instant = self.instant(int(self._batch.time_ns.searchsorted(now_ns)), cursor)
            acted = False
            for runner, on_quote, watches, broker in takers:
                try:
                    for quote in instant:
                        if (watches.streams_all and is_plain) or watches.streams(quote[1]):
                            on_quote(quote)
                except USER_FAILURES as error:
                    raise runner.failure(on_quote, error) from error
                acted = acted or watches.changed or broker.changed
            if acted:
                break
            if not is_simple:
                previous, cursor = cursor, next(kernel)
                continue
            # One strategy takes everything, so run on while each instant is just the next tick.
            try:
                previous = cursor
                for quote in made[cursor - first :]:
                    if (cursor := next(kernel)) != previous + 1:
                        break
                    log.now_ns, previous = quote[0], cursor
                    on_quote(quote)
                    if watches.changed or broker.changed:
                        return cursor
                else:
                    cursor = next(kernel)
            except USER_FAILURES as error:
                raise runner.failure(on_quote, error) from error
        return cursor

    def _made(self, start: int, stop: int) -> list[Quote]:
        times_ns, ids, *prices = [column[start:stop].tolist() for column in self._batch]
        instruments = map(self._instruments.__getitem__, ids)
        return list(map(_as_quote, zip(times_ns, instruments, *prices, strict=True)))
