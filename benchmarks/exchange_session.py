"""A made-up day on an exchange: SR3 contracts with their spreads and flies, and no arbitrage.

Prices move a few thousand times, in every affected book at once. All other ticks change a size.
"""

from itertools import combinations

import numpy as np
import pyarrow as pa

from rates.ticks import TICK_SCHEMA

CONTRACTS = 20
FLY_WIDTHS = range(1, 5)  # In quarters.
TICK_POINTS = 0.005
OPEN_NS = int(np.datetime64("2026-03-05T13:00", "ns").astype(np.int64))
MOVES, MOVE_EVERY_NS = 4000, 7_200_000_000
MOVE_POINTS = 0.001  # The standard deviation of the front contract's.
OUTRIGHT_SHARE = 0.5  # Of the ticks.
MOVES_IN_BATCH = 20


def books():
    """Each book's symbol, with the lots of each contract in it."""
    quarters = (divmod(2026 * 4 + 1 + place, 4) for place in range(CONTRACTS))
    names = [f"SR3{'HMUZ'[quarter]}{year}" for year, quarter in quarters]
    found = [{name: 1} for name in names]
    found += [{near: 1, far: -1} for near, far in combinations(names, 2)]
    for width in FLY_WIDTHS:
        wings = zip(names, names[width:], names[2 * width :], strict=False)
        found += [{near: 1, body: -2, far: 1} for near, body, far in wings]
    return {"-".join(lots): lots for lots in found}


def session_batches(ticks, seed=1):
    """About so many ticks, in time order and in little memory."""
    listed, random = books(), np.random.default_rng(seed)
    symbols, names = pa.array(list(listed)), list(listed)[:CONTRACTS]
    lots = np.array([[each.get(name, 0) for name in names] for each in listed.values()])
    is_outright = np.arange(len(listed)) < CONTRACTS
    units = np.where(is_outright, 1.0, 100.0)  # A combination is quoted in basis points.
    shares = np.where(is_outright, OUTRIGHT_SHARE, 1 - OUTRIGHT_SHARE)
    shares /= np.where(is_outright, CONTRACTS, len(listed) - CONTRACTS)

    place = np.linspace(0, 1, CONTRACTS)
    shift, tilt = random.normal(0, MOVE_POINTS, (2, MOVES)).cumsum(axis=1)
    prices = 96.3 - 0.4 * place + shift[:, None] + np.outer(tilt, 0.6 * place)
    bid_ticks = np.floor(prices @ lots.T / TICK_POINTS)
    has_moved = np.diff(bid_ticks, axis=0, prepend=np.nan) != 0
    resizes = max(ticks - int(has_moved.sum()), 0)

    for first in range(0, MOVES, MOVES_IN_BATCH):
        last = first + MOVES_IN_BATCH
        moves, moved_books = has_moved[first:last].nonzero()
        count = resizes * last // MOVES - resizes * first // MOVES
        between_ns = random.integers(0, MOVES_IN_BATCH * MOVE_EVERY_NS, count)
        after_ns = first * MOVE_EVERY_NS + np.append(moves * MOVE_EVERY_NS, between_ns)
        order = after_ns.argsort(kind="stable")
        book = np.append(moved_books, random.choice(len(listed), count, p=shares))[order]
        bid = bid_ticks[after_ns[order] // MOVE_EVERY_NS, book]
        columns = [
            OPEN_NS + after_ns[order],
            pa.DictionaryArray.from_arrays(book.astype(np.int32), symbols),
            *(np.round(side * TICK_POINTS * units[book], 4) for side in (bid, bid + 1)),
            *random.integers(1, 3000, (2, len(book))).astype(float),
        ]
        yield pa.record_batch(columns, schema=TICK_SCHEMA)
