"""The arrays in which the kernel finds the rows of every table of signals in a run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanner.kernel.layout import LEG, LONG_AGO_NS, NEVER_NS, ROW, Records
from scanner.kernel.recording import HISTOGRAM_BINS, new_histograms, used_bins
from scanner.kernel.repeats import settle_repeats
from scanner.market.book import QuoteCache
from scanner.signals.specs import SignalSpec

_ROWS_PER_WORD = 64

Reads = tuple[int, int | None, list[int]]  # A row, the place of its first FX leg, and its quotes.


class Planned(NamedTuple):
    """Holds one table's rows that the kernel is to evaluate, with their legs in the same order."""

    rows: list[int]
    first_legs: list[int]
    legs: Records
    reads: list[Reads]


class KernelRows:
    """Numbers the rows, and tells the kernel which quotes each row reads.

    A run has one table of rows for each variant. Histograms are kept only if there is one table.
    """

    def __init__(self, book: QuoteCache, tables: int = 1) -> None:
        self._book, self.has_histograms = book, tables == 1
        self.specs: list[SignalSpec] = []  # The latest of each row.
        self.tables: list[int] = []  # The one that each row is in.
        self.planned: list[int] = []
        self.records: Records = np.zeros(0, ROW)
        self.legs: Records = np.zeros(0, LEG)
        self.histograms = np.zeros((0, HISTOGRAM_BINS), np.int64)
        self.dependents = np.zeros((len(book.quotes), 0), np.uint64)
        self.readers = np.zeros(0, np.uint32)
        self._plans = [Planned([], [], self.legs, [])] * tables
        self._is_joined = True
        self._linked: object = None  # What the kernel was last told, which seldom changes.

    def add(self, spec: SignalSpec, table: int) -> int:
        """Return the index of a new row."""
        index = len(self.specs)
        self.specs.append(spec)
        self.tables.append(table)
        if index == len(self.records):
            self._grow(max(2 * index, _ROWS_PER_WORD))
        return index

    def plan(self, table: int, planned: Planned) -> None:
        """Replace a table's plan. `join` must follow before the kernel runs."""
        self._plans[table], self._is_joined = planned, False

    def legs_of(self, table: int) -> Records:
        return self._plans[table].legs

    def join(self) -> None:
        """Put the tables' plans together for the kernel."""
        if self._is_joined:
            return
        self._is_joined, self.planned = True, []
        first_legs, reads, start = list[int](), list[Reads](), 0
        self.legs = np.frombuffer(bytearray().join(each.legs.data for each in self._plans), LEG)
        for table, each in enumerate(self._plans):
            self._plans[table] = each._replace(legs=self.legs[start : start + len(each.legs)])
            self.planned += each.rows
            first_legs += [start + place for place in each.first_legs]
            reads += each.reads
            start += len(each.legs)
        self.records["spec"]["first_leg"][self.planned] = first_legs
        if self._linked != (reads, len(self._book.quotes)):
            self._linked = reads, len(self._book.quotes)
            self._link(reads)

    def extend_dependents(self) -> None:
        """Make room for instruments that the book has gained."""
        added = len(self._book.quotes) - len(self.dependents)
        self.dependents = np.pad(self.dependents, ((0, added), (0, 0)))

    def settle(self) -> None:
        """Put the signals that the kernel has only counted into each row's history."""
        for index in self.records["repeats"]["count"].nonzero()[0].tolist():
            settle_repeats(self.records[index], self.histograms, index)
        self.records["repeats"]["until_ns"].fill(LONG_AGO_NS)

    def forget_legs(self) -> None:
        """Have the kernel read every row's legs again, after a change that no tick brought."""
        self.records["terms"]["chord_start_ns"].fill(NEVER_NS)
        self.records["calm_until_ns"].fill(LONG_AGO_NS)
        self.records["unseen_until_ns"].fill(LONG_AGO_NS)

    def forget_statistics(self, now_ns: int) -> None:
        self.settle()
        for used in self._used_bins():
            self.histograms[used] = 0
        records = self.records[: len(self.specs)]
        records["unseen_until_ns"] = LONG_AGO_NS
        for name in ("count", "blocked_count", "sum_bp", "sum_squares"):
            records["statistics"][name] = 0
        records["statistics"]["best_net_edge_bp"] = -math.inf
        records["episode"]["start_ns"][records["good_until_ns"] < now_ns] = NEVER_NS
        for name in ("start_ns", "edge_lost_ns"):
            records["episode"][name] = np.maximum(records["episode"][name], now_ns)

    def _link(self, reads: Sequence[Reads]) -> None:
        """Tell the kernel which rows each quote's ticks concern."""
        quotes = self._book.quotes
        masks, kept = [0] * len(quotes), set()
        for index, first_fx, ids in reads:
            for place, each in enumerate(ids):
                if each >= 0:
                    masks[each] |= 1 << index
                    if place != first_fx:
                        kept.add(each)
        quotes["read_afresh"] = [each not in kept for each in range(len(masks))]
        words = -(-len(self.specs) // _ROWS_PER_WORD)
        packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
        self.dependents = np.frombuffer(packed, "<u8").reshape(len(masks), words).copy()
        bits = np.unpackbits(self.dependents.view(np.uint8), axis=1, bitorder="little")
        ends, rows = bits.sum(axis=1, dtype=np.int64).cumsum(), bits.nonzero()[1]
        quotes["first_reader"], quotes["end_reader"] = [0, *ends[:-1]], ends
        self.readers = np.zeros(len(rows) + len(self.records), np.uint32)
        self.readers[: len(rows)] = rows

    def _grow(self, capacity: int) -> None:
        records, histograms = self.records, self.histograms
        self.records = np.zeros(capacity, ROW)
        self.records[: len(records)] = records
        if self.has_histograms:
            self.histograms = new_histograms(capacity)
        for used in self._used_bins():
            self.histograms[used] = histograms[used]

    def _used_bins(self) -> list[tuple[int, slice]]:
        counted = (
            self.records["statistics"]["count"].nonzero()[0].tolist() if self.has_histograms else []
        )
        return [(index, used_bins(self.records[index]["statistics"])) for index in counted]
