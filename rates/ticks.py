"""The two shapes in which ticks travel between packages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa

# From feeds to storage. A null side is absent from the book. A price with no spread (a bar, a
# close, a fixing) has bid equal to ask. Rows that share a time and a symbol keep their order.
TICK_SCHEMA = pa.schema(
    [
        pa.field("time_ns", pa.int64(), nullable=False),
        pa.field("symbol", pa.dictionary(pa.int32(), pa.string()), nullable=False),
        pa.field("bid", pa.float64()),
        pa.field("ask", pa.float64()),
        pa.field("bid_size", pa.float64()),
        pa.field("ask_size", pa.float64()),
    ]
)

# The bid size of an empty book that only a live run saw, because its feed was down. The market
# itself had quotes, so such a tick is not stored as history.
BLACKOUT_SIZE = -1.0


class TickBatch(NamedTuple):
    """Holds ticks in time order, as contiguous columns. NaN marks an absent side or size.

    `instrument` indexes a list of symbols that comes with the stream. Ticks that share a time may
    straddle two batches.
    """

    time_ns: npt.NDArray[np.int64]
    instrument: npt.NDArray[np.int32]
    bid: npt.NDArray[np.float64]
    ask: npt.NDArray[np.float64]
    bid_size: npt.NDArray[np.float64]
    ask_size: npt.NDArray[np.float64]

    @classmethod
    def joined(cls, batches: Sequence["TickBatch"]) -> "TickBatch":
        if len(batches) == 1:
            return batches[0]
        return cls._make(np.concatenate(columns) for columns in zip(*batches, strict=True))

    def rows(self, start: int, stop: int | None = None) -> "TickBatch":
        return TickBatch._make(column[start:stop] for column in self)
