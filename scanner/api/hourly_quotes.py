"""Stored ticks as a calibration sees them: the latest quotes at each hour that had ticks."""

from collections.abc import Iterable, Iterator

import numpy as np

from rates.calibration.fits import Observation, Quotes
from rates.dates.instants import HOUR_NS
from rates.instruments import Instrument, parse_symbol
from rates.ticks import TickBatch
from scanner.engine.instants import whole_instants
from scanner.market.sound_ticks import sound_ticks
from storage.database import Connection
from storage.ticks.replay import replay_batches, tick_symbols


def hourly_quotes(connection: Connection, from_ns: int, to_ns: int) -> Iterator[tuple[int, Quotes]]:
    """Yield each whole hour that had ticks, with the latest sound quotes at the hour's end."""
    return by_hour(tick_symbols(connection), replay_batches(connection, from_ns, to_ns))


def by_hour(symbols: list[str], batches: Iterable[TickBatch]) -> Iterator[tuple[int, Quotes]]:
    """Yield each hour's latest sound quotes, from batches in time order.

    The batches' instrument ids index `symbols`.
    """
    instruments = [parse_symbol(symbol) for symbol in symbols]
    quotes: dict[Instrument, Observation] = {}
    open_hour = None
    for batch in sound_ticks(symbols, whole_instants(batches)):
        for hour, number, mid, time_ns, high, low in _hourly_bars(batch, len(instruments)):
            if open_hour is not None and hour != open_hour:
                yield open_hour * HOUR_NS, quotes
            open_hour = hour
            earlier = quotes.get(instruments[number])
            if earlier and earlier.time_ns > (hour - 1) * HOUR_NS:  # The hour spans two batches.
                high, low = max(high, earlier.high), min(low, earlier.low)
            quotes[instruments[number]] = Observation(mid, time_ns, high, low)
    if open_hour is not None:
        yield open_hour * HOUR_NS, quotes


def _hourly_bars(
    batch: TickBatch, instruments: int
) -> Iterator[tuple[int, int, float, int, float, float]]:
    valid = np.flatnonzero(batch.ask >= batch.bid)
    if not valid.size:
        return iter(())
    keys = -(-batch.time_ns[valid] // HOUR_NS) * instruments + batch.instrument[valid]
    order = np.argsort(keys, kind="stable")
    rows, keys = valid[order], keys[order]
    mids = (batch.bid[rows] + batch.ask[rows]) / 2
    lasts = np.flatnonzero(np.append(keys[1:] != keys[:-1], True))
    firsts = np.append(0, lasts[:-1] + 1)
    columns = (
        *np.divmod(keys[lasts], instruments),
        mids[lasts],
        batch.time_ns[rows[lasts]],
        np.maximum.reduceat(mids, firsts),
        np.minimum.reduceat(mids, firsts),
    )
    return zip(*(column.tolist() for column in columns), strict=True)
