"""This module cuts batches only between instants, so that the cuts cannot change a result."""

from collections.abc import Iterable, Iterator

from rates.ticks import TickBatch


def whole_instants(batches: Iterable[TickBatch]) -> Iterator[TickBatch]:
    held: list[TickBatch] = []  # The latest instant so far, which the next batch may go on with.
    for batch in batches:
        if not len(batch.time_ns):
            continue
        if held:
            rest = int(batch.time_ns.searchsorted(held[0].time_ns[0], "right"))
            held.append(batch.rows(0, rest))
            if rest == len(batch.time_ns):
                continue
            yield TickBatch.joined(held)
            batch = batch.rows(rest)
        last = int(batch.time_ns.searchsorted(batch.time_ns[-1]))
        if last:
            yield batch.rows(0, last)
        held = [batch.rows(last)]
    if held:
        yield TickBatch.joined(held)
