"""The kernel's table of resting orders, which all the strategies of a run share."""

import heapq
import math
from collections import Counter
from typing import Any

import numpy as np

from rates.compiling import compiled_when_called
from rates.conventions.trading import MATCHING_RULES
from rates.instruments.order_book import Listed
from scanner.kernel.layout import NEVER_NS, ORDER, Record, Records
from scanner.kernel.resting import join_queue, reprice, target_price
from scanner.market.book import QuoteCache
from scanner.settings import Settings
from scanner.signals.kernel_rows import KernelRows

_FIRST_SLOTS = 16


class OrderTable:
    """Gives resting orders their slots in `records`, and calls the kernel on the slots."""

    def __init__(
        self, book: QuoteCache, rows: KernelRows, controls: Records, settings: Settings
    ) -> None:
        self.rows, self.book, self._rule = rows, book, settings.matching
        self._control = controls.view(np.recarray)[0]
        self.records: Records = np.zeros(_FIRST_SLOTS, ORDER)
        self._is_shared = settings.shared_book
        self._copies: dict[str, int] = {}
        self._free: list[int] = []  # A heap of the slots that have been given back.
        self.matched: set[int] = set()  # The slots whose owners have yet to look at them.
        self._used: set[int] = set()
        self._by_instrument, self._by_row = Counter[int](), Counter[int]()

    def copy_of(self, account: str) -> int:
        """Return the number of the copy of the book in which a strategy deals."""
        return 0 if self._is_shared else self._copies.setdefault(account, len(self._copies))

    def new_record(self, account: str, contract: Listed, tick: float, quantity: float) -> Record:
        """Return an order's record, as yet with no price and in no slot."""
        is_given = self._rule in MATCHING_RULES
        rule = MATCHING_RULES[self._rule if is_given else contract.spec.matching]
        record: Any = np.zeros(1, ORDER).view(np.recarray)[0]
        for name, value in vars(rule).items():
            record[name] = value
        record.instrument, record.tick = self.book.ids[contract], tick
        quote = self.book.records[record.instrument]  # An inferred book shows no queue.
        record.through_only = self._rule == "through" or quote.time_ns <= quote.inferred_until_ns
        record.account = self.copy_of(account)
        record.side, record.leaves = math.copysign(1.0, quantity), abs(quantity)
        record.row, record.next_ns = -1, NEVER_NS
        record.mid_before = self.book.mark(record.instrument)
        return record

    def target_price(self, record: Record) -> float:
        """Return the price at which an order that follows a signal has its wanted edge, or NaN."""
        return round(target_price(self._quotes, self._row(record), record), 9)

    def add(self, record: Record) -> int:
        """Put an order at the back of its queue, and return its slot."""
        count = int(self._control.order_count)
        slot = heapq.heappop(self._free) if self._free else len(self._used)
        self._used.add(slot)
        self._by_instrument[int(record.instrument)] += 1
        self._by_row[int(record.row)] += 1
        if slot == len(self.records):
            self.records = np.concatenate([self.records, np.zeros(slot, ORDER)], dtype=ORDER)
        self._control.order_count = max(count, slot + 1)
        join_queue(self._control, self._quotes, record)
        # The broker has just taken what the other side had for it.
        record.crossed = self._control.order_ticked = False
        self.book.quotes["has_orders"][record.instrument] = True
        if record.row >= 0:
            self.rows.records["worked"][record.row] = True
            reprice(self._control, self._quotes, self._row(record), record)
        self.records[slot] = record
        return slot

    def remove(self, slot: int) -> None:
        instrument, row = self.records[["instrument", "row"]][slot].tolist()
        self.records["instrument"][slot] = -1
        self._used.remove(slot)
        self.matched.discard(slot)
        heapq.heappush(self._free, slot)
        count = int(self._control.order_count)
        while count and count - 1 not in self._used:
            count -= 1
        self._control.order_count = count
        self._by_instrument[instrument] -= 1
        self._by_row[row] -= 1
        self.book.quotes["has_orders"][instrument] = self._by_instrument[instrument] > 0
        if row >= 0:
            self.rows.records["worked"][row] = self._by_row[row] > 0

    def find_matches(self) -> None:
        """Add to `matched` the slots that the kernel has filled or crossed since the last call."""
        if self._used:
            self.matched.update(_matched(self.records, int(self._control.order_count)).tolist())

    @property
    def _quotes(self) -> Records:
        return self.book.quotes.view(np.recarray)

    def _row(self, record: Record) -> Record:
        return self.rows.records.view(np.recarray)[record.row]


@compiled_when_called
def _matched(records: Records, count: int) -> Records:
    slots, found = np.empty(count, np.int64), 0
    for slot in range(count):
        if records[slot]["filled"] or records[slot]["crossed"]:
            slots[found] = slot
            found += 1
    return slots[:found]
