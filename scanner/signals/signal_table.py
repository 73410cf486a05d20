"""The kernel's rows: one for each scanner and contract, kept for the whole run."""

import math
import struct
from collections.abc import Sequence
from datetime import date
from functools import cache
from itertools import starmap
from operator import itemgetter

import numpy as np

from rates.conventions import CURRENCIES
from rates.dates.instants import YEAR_NS
from rates.instruments import RateFuture
from rates.parity import TEXTBOOK_PERIOD_YEARS, continuous_rate
from scanner.kernel.layout import LEG, LONG_AGO_NS, NEVER_NS, ROW, Formula, Records, Status
from scanner.kernel.recording import HISTOGRAM_BINS, new_histograms, used_bins
from scanner.kernel.repeats import settle_repeats
from scanner.market.book import QuoteCache
from scanner.market.models import Models
from scanner.signals.specs import Leg, SignalSpec

_ROWS_PER_WORD = 64

_Reads = tuple[int, int | None, list[int]]  # A row, the place of its first FX leg, and its quotes.

# A `Leg` as the kernel's record, which is much quicker to pack than to have numpy convert.
_LEG_CODES = "".join(LEG[field].char for field in range(len(Leg._fields) - 1))
_LEG = struct.Struct(f"{_LEG_CODES}{LEG.itemsize - struct.calcsize(_LEG_CODES)}x")
_LEG_ID, _LEG_FIELDS = itemgetter(1), itemgetter(slice(1, None))

_OPTIONAL_FIELDS = {
    "rate_legs": 0,
    "given_basis_bp": math.nan,
    "forward_offset": 0.0,
    "interpolation_doubt_bp": 0.0,
    "turn_doubt_bp": 0.0,
    "least_spread_bp": math.inf,
    "fx_dealer_half_spread": math.inf,
    "start_21m_weight": 0.0,
    "end_21m_weight": 0.0,
}
_GIVEN_FIELDS = ("formula", "tradable", "model", "source_model", "first_leg", "fx_quote")
_SPEC = ROW[[*_GIVEN_FIELDS, "leg_count", "expires_ns", "fee_bp", *_OPTIONAL_FIELDS]]
_WAKE = ROW[["wake_edge_bp", "wake_z", "wake_gap_low_bp", "wake_gap_high_bp"]]
_NO_HISTORY = {
    "trailing_mean_bp": 0.0,
    "trailing_variance": 0.0,
    "trailing_turn_doubt_bp": 0.0,
    "trailing_weight_ns": 0.0,
    "trailing_count": 0,
    "previous_ns": NEVER_NS,
    "excursion_start_ns": NEVER_NS,
    "basis_bp": math.nan,
}
_NEW_ROW = _NO_HISTORY | {
    "status": Status.WARMING,
    "episode_start_ns": NEVER_NS,
    "best_net_edge_bp": -math.inf,
    "wake_edge_bp": math.inf,
    "wake_gap_low_bp": -math.inf,
    "wake_gap_high_bp": math.inf,
}


class SignalTable:
    def __init__(self, book: QuoteCache, scanner_names: Sequence[str]) -> None:
        self._book, self.scanner_names = book, scanner_names
        self.specs: list[SignalSpec] = []  # The latest of each row.
        self.index: dict[tuple[str, str], int] = {}
        self.planned: list[int] = []  # The rows that the kernel now evaluates.
        self.records: Records = np.zeros(0, ROW)
        self.legs: Records = np.zeros(0, LEG)
        self.histograms = np.zeros((0, HISTOGRAM_BINS), np.int64)
        self.dependents = np.zeros((len(book.quotes), 0), np.uint64)
        self.readers = np.zeros(0, np.uint32)
        self._linked: object = None  # What the kernel was last told, which seldom changes.
        self._conditions: object = None

    def order(self, index: int) -> tuple[int, date, str]:
        """Return a key that sorts rows by scanner, in the registry's order, and then by date."""
        spec = self.specs[index]
        return self.scanner_names.index(spec.scanner), spec.period.start, spec.contract

    def install(self, specs: list[SignalSpec]) -> None:
        """Write a plan's specs for the kernel. `apply_models` must follow."""
        if not specs and not self.planned:
            return
        self.settle()
        self.records["repeats_until_ns"] = LONG_AGO_NS
        before, self.planned = self.planned, [self._index_of(spec) for spec in specs]
        for index in set(before).difference(self.planned):
            self.records[index]["waiting"] = False  # It has no legs.
        legs, last_rates, lasts = list[Leg](), [], []
        written, reads = self.records.view(_SPEC), []
        for index, spec in zip(self.planned, specs, strict=True):
            written[index] = _spec_values(spec, first_leg=len(legs))
            if not spec.continues(self.specs[index]):
                self._write(index, _NO_HISTORY)
            self.specs[index] = spec
            last_rates.append(len(legs) + int(spec.fields.get("rate_legs", 0)))
            legs += spec.legs
            lasts.append(len(legs) - 1)
            reads.append((index, _first_fx_place(spec), list(map(_LEG_ID, spec.legs))))
        packed = bytearray().join(starmap(_LEG.pack, map(_LEG_FIELDS, legs)))
        self.legs = np.frombuffer(packed, LEG)
        self.legs["is_last_rate"][last_rates] = self.legs["is_last"][lasts] = True
        self.legs["seen_mid"] = self.legs["continuous"] = math.nan
        if self._linked != (reads, len(self._book.quotes)):
            self._linked = reads, len(self._book.quotes)
            self._link(reads)

    def _link(self, reads: Sequence[_Reads]) -> None:
        """Tell the kernel which rows each quote's ticks concern."""
        masks, kept = [0] * len(self._book.quotes), set()
        for index, first_fx, ids in reads:
            for place, each in enumerate(ids):
                if each >= 0:
                    masks[each] |= 1 << index
                    if place != first_fx:
                        kept.add(each)
        self._book.quotes["read_afresh"] = [each not in kept for each in range(len(masks))]
        words = -(-len(self.specs) // _ROWS_PER_WORD)
        packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
        self.dependents = np.frombuffer(packed, "<u8").reshape(len(masks), words).copy()
        bits = np.unpackbits(self.dependents.view(np.uint8), axis=1, bitorder="little")
        ends, rows = bits.sum(axis=1, dtype=np.int64).cumsum(), bits.nonzero()[1]
        self._book.quotes["first_reader"], self._book.quotes["end_reader"] = [0, *ends[:-1]], ends
        self.readers = np.pad(rows.astype(np.uint32), (0, len(self.records)))

    def settle(self) -> None:
        """Put the signals that the kernel has only counted into each row's history."""
        for index in np.flatnonzero(self.records["repeats"]).tolist():
            settle_repeats(self.records[index], self.histograms, index)

    def wake_on(self, conditions: Sequence[tuple[float, float, float, float]]) -> None:
        """Set, by row, the edge, z-score and low and high gaps at which to wake a strategy."""
        if conditions != self._conditions:
            self._conditions = conditions
            written = self.records.view(_WAKE)
            for index, condition in enumerate(conditions):
                written[index] = condition

    def forget_statistics(self, now_ns: int) -> None:
        self.settle()
        records = self.records[: len(self.specs)]
        for index in np.flatnonzero(records["count"]):
            self.histograms[index, used_bins(records[index])] = 0
        for name in ("count", "blocked_count", "sum_bp", "sum_squares"):
            records[name] = 0
        records["best_net_edge_bp"] = -math.inf
        records["episode_start_ns"][records["good_until_ns"] < now_ns] = NEVER_NS
        for name in ("episode_start_ns", "edge_lost_ns"):
            records[name] = np.maximum(records[name], now_ns)

    def extend_dependents(self) -> None:
        """Make room for instruments that the book has gained."""
        added = len(self._book.quotes) - len(self.dependents)
        self.dependents = np.pad(self.dependents, ((0, added), (0, 0)))

    def forget_legs(self) -> None:
        """Have the kernel read every row's legs again, after a change that no tick brought."""
        self.records["chord_start_ns"].fill(NEVER_NS)
        self.records["calm_until_ns"].fill(LONG_AGO_NS)

    def apply_models(self, models: Models, now_ns: int) -> None:
        """Hand the kernel each future's convexity, for models that it does not compile."""
        if not self.specs:
            return
        self.records["model_changed"].fill(True)
        self.forget_legs()
        if all(models.records["gaussian"].tolist()):
            return
        exponents = self.legs["exponent"]
        for index in self.planned:
            spec, first_leg = self.specs[index], self.records["first_leg"][index]
            if spec.formula is Formula.LINEAR:
                continue
            for offset, leg in enumerate(spec.legs):
                if isinstance(leg.instrument, RateFuture):
                    model = models.trackers[leg.instrument.currency].model
                    rate = self._futures_rate(leg, spec)
                    t1, t2 = ((ns - now_ns) / YEAR_NS for ns in (leg.start_ns, leg.end_ns))
                    accrual = leg.accrual_years
                    if spec.formula is Formula.TEXTBOOK:
                        t2 = t1 + TEXTBOOK_PERIOD_YEARS
                        continuous = continuous_rate(rate, accrual)
                        adjustment = model.adjustment(continuous, t1, t2, accrual, "continuous")
                        exponents[first_leg + offset] = accrual * adjustment
                    elif leg.averaged:
                        adjustment = model.adjustment(rate, t1, t2, accrual, "averaged")
                        exponents[first_leg + offset] = accrual * adjustment
                    else:
                        kind = leg.instrument.compounding
                        adjustment = model.adjustment(rate, t1, t2, accrual, kind)
                        exponents[first_leg + offset] = -math.log1p(
                            -adjustment / (rate + 1 / accrual)
                        )

    def _futures_rate(self, leg: Leg, spec: SignalSpec) -> float:
        """Return a future's rate, or the next leg's if unquoted: convexity barely needs it."""
        for each in (leg, spec.legs[1]):
            rate = each.offset + each.scale * self._book.mark(each.id)
            if each.is_future and not math.isnan(rate):
                return rate
        return 0.01

    def _index_of(self, spec: SignalSpec) -> int:
        key = (spec.scanner, spec.contract)
        if key not in self.index:
            index = self.index[key] = len(self.specs)
            self.specs.append(spec)
            if index == len(self.records):
                self._grow(max(2 * index, _ROWS_PER_WORD))
            self._write(index, _NEW_ROW)
        return self.index[key]

    def _grow(self, capacity: int) -> None:
        records, histograms = self.records, self.histograms
        self.records = np.zeros(capacity, ROW)
        self.records[: len(records)] = records
        self.histograms = new_histograms(capacity)
        for index in np.flatnonzero(records["count"]):
            used = index, used_bins(records[index])
            self.histograms[used] = histograms[used]

    def _write(self, index: int, fields: dict[str, float]) -> None:
        record = self.records[index]
        for name, value in fields.items():
            record[name] = value


@cache
def _model_index(currency: str) -> int:
    return list(CURRENCIES).index(currency)


def _first_fx_place(spec: SignalSpec) -> int | None:
    has_fx = spec.formula is Formula.PARITY or spec.formula is Formula.TEXTBOOK
    return int(spec.fields["rate_legs"]) + 1 if has_fx else None


def _spec_values(spec: SignalSpec, first_leg: int) -> tuple[float, ...]:
    """Return the fields of a row that each plan writes anew, in the order of `_SPEC`."""
    first_fx = _first_fx_place(spec)
    return (
        spec.formula,
        spec.tradable,
        _model_index(spec.currency),
        _model_index(spec.source_currency or spec.currency),
        first_leg,
        spec.legs[first_fx].id if first_fx else -1,
        len(spec.legs),
        spec.expires_ns,
        spec.fee_bp,
        *(_OPTIONAL_FIELDS | spec.fields).values(),
    )
