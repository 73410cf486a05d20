"""A variant's rows in the kernel: one for each scanner and contract, kept for the whole run."""

import math
import struct
from collections.abc import Sequence
from datetime import date
from functools import cache
from itertools import accumulate, starmap
from operator import itemgetter
from typing import Any

import numpy as np

from rates.conventions import CURRENCIES
from rates.dates.instants import YEAR_NS
from rates.instruments import RateFuture
from rates.parity import TEXTBOOK_PERIOD_YEARS, continuous_rate
from scanner.kernel.layout import LEG, LONG_AGO_NS, NEVER_NS, Formula, Record, Records, Status
from scanner.market.book import QuoteCache
from scanner.market.models import Models
from scanner.signals.kernel_rows import KernelRows, Planned, Reads
from scanner.signals.specs import Leg, SignalSpec

# A `Leg` as the kernel's record, which is much quicker to pack than to have numpy convert.
_LEG_CODES = "".join(LEG[field].char for field in range(len(Leg._fields) - 1))
_LEG = struct.Struct(f"{_LEG_CODES}{LEG.itemsize - struct.calcsize(_LEG_CODES)}x")
_PLACES: dict[str, Any] = dict(LEG.fields or {})
_IS_LAST_RATE, _IS_LAST = _PLACES["is_last_rate"][1], _PLACES["is_last"][1]
_LEG_ID, _LEG_FIELDS = itemgetter(1), itemgetter(slice(1, None))

# In the order of the kernel's SPEC.
_OPTIONAL_FIELDS = {
    "given_basis_bp": math.nan,
    "curve_risk_bp": 0.0,
    "turn_risk_bp": 0.0,
    "rate_legs": 0,
    "forward_intercept": 0.0,
    "least_spread_bp": math.inf,
    "fx_dealer_half_spread": math.inf,
    "start_21m_weight": 0.0,
    "end_21m_weight": 0.0,
    "is_ceiling": False,
}


class SignalTable:
    """Holds one variant's rows. Row indices, `specs` and `records` are shared by all variants."""

    def __init__(
        self, shared: KernelRows, number: int, book: QuoteCache, scanner_names: Sequence[str]
    ) -> None:
        self._shared, self.number = shared, number
        self._book, self.scanner_names, self.specs = book, scanner_names, shared.specs
        self.index: dict[tuple[str, str], int] = {}
        self.planned: list[int] = []  # The rows that the kernel now evaluates.
        self._written: dict[int, tuple[bytearray, Reads]] = {}
        self._conditions: object = None

    @property
    def records(self) -> Records:
        return self._shared.records

    @property
    def dependents(self) -> Records:
        return self._shared.dependents

    def order(self, index: int) -> tuple[int, date, str]:
        """Return a key that sorts rows by scanner, in the registry's order, and then by date."""
        spec = self.specs[index]
        return self.scanner_names.index(spec.scanner), spec.period.start, spec.contract

    def install(self, specs: list[SignalSpec]) -> None:
        """Write a plan's specs for the kernel. `apply_models` must follow."""
        if not specs and not self.planned:
            return
        self._shared.settle()
        before, self.planned = self.planned, [self._index_of(spec) for spec in specs]
        for index in set(before).difference(self.planned):
            self.records[index]["sighting"]["waiting"] = False  # It has no legs.
        written = []
        for index, spec in zip(self.planned, specs, strict=True):
            if index not in self._written or spec is not self.specs[index]:
                self._written[index] = self._write(index, spec)
            written.append(self._written[index])
        *firsts, _ = accumulate((len(spec.legs) for spec in specs), initial=0)
        packed = np.frombuffer(bytearray().join(legs for legs, _ in written), LEG)
        packed["seen_mid"] = packed["continuous"] = math.nan
        reads = [its_reads for _, its_reads in written]
        self._shared.plan(self.number, Planned(self.planned, firsts, packed, reads))

    def wake_on(self, conditions: Sequence[tuple[float, float, float, float]]) -> None:
        """Set, by row, the edge, z-score and low and high gaps at which to wake a strategy."""
        if conditions != self._conditions:
            self._conditions = conditions
            written = self.records["wake"]
            self.records["unseen_until_ns"].fill(LONG_AGO_NS)
            for index, condition in zip(self.index.values(), conditions, strict=True):
                written[index] = condition

    def forget_legs(self) -> None:
        self._shared.forget_legs()

    def apply_models(self, models: Models, now_ns: int) -> None:
        """Hand the kernel each future's convexity, if the model is not compiled into the kernel."""
        if not self.index:
            return
        self.records["trailing"]["model_changed"].fill(True)
        self.forget_legs()
        if all(models.records["gaussian"].tolist()):
            return
        exponents, end_leg = self._shared.legs_of(self.number)["exponent"], 0
        for spec in map(self.specs.__getitem__, self.planned):
            first_leg, end_leg = end_leg, end_leg + len(spec.legs)
            if spec.formula is Formula.LINEAR:
                continue
            for place, leg in enumerate(spec.legs):
                if isinstance(leg.instrument, RateFuture):
                    model = models.trackers[leg.instrument.currency].model
                    rate = self._futures_rate(leg, spec)
                    t1, t2 = ((ns - now_ns) / YEAR_NS for ns in (leg.start_ns, leg.end_ns))
                    accrual = leg.accrual_years
                    if spec.formula is Formula.TEXTBOOK:
                        t2 = t1 + TEXTBOOK_PERIOD_YEARS
                        continuous = continuous_rate(rate, accrual)
                        adjustment = model.adjustment(continuous, t1, t2, accrual, "continuous")
                        exponents[first_leg + place] = accrual * adjustment
                    elif leg.averaged:
                        adjustment = model.adjustment(rate, t1, t2, accrual, "averaged")
                        exponents[first_leg + place] = accrual * adjustment
                    else:
                        kind = leg.instrument.compounding
                        adjustment = model.adjustment(rate, t1, t2, accrual, kind)
                        exponents[first_leg + place] = -math.log1p(
                            -adjustment / (rate + 1 / accrual)
                        )

    def _write(self, index: int, spec: SignalSpec) -> tuple[bytearray, Reads]:
        """Give a row a new spec, and return its packed legs and the quotes that it reads."""
        row = self.records[index]
        row["spec"], row["fee_bp"] = _spec_values(spec, self.number), spec.fee_bp
        if not spec.continues(self.specs[index]):
            _forget_history(row)
        self.specs[index] = spec
        legs = bytearray().join(starmap(_LEG.pack, map(_LEG_FIELDS, spec.legs)))
        legs[_LEG.size * int(spec.fields.get("rate_legs", 0)) + _IS_LAST_RATE] = True
        legs[_IS_LAST - _LEG.size] = True
        return legs, (index, _first_fx_place(spec), list(map(_LEG_ID, spec.legs)))

    def _futures_rate(self, leg: Leg, spec: SignalSpec) -> float:
        """Return a future's rate, or the next leg's if the future is unquoted.

        A rough rate will do, because convexity hardly depends on the level of rates.
        """
        for each in (leg, spec.legs[1]):
            rate = each.intercept + each.scale * self._book.mark(each.id)
            if each.is_future and not math.isnan(rate):
                return rate
        return 0.01

    def _index_of(self, spec: SignalSpec) -> int:
        key = (spec.scanner, spec.contract)
        if key not in self.index:
            index = self.index[key] = self._shared.add(spec, self.number)
            _start_row(self.records[index])
        return self.index[key]


def _start_row(row: Record) -> None:
    _forget_history(row)
    row["status"], row["wake"] = Status.WARMING, (math.inf, 0.0, -math.inf, math.inf)
    row["episode"]["start_ns"], row["statistics"]["best_net_edge_bp"] = NEVER_NS, -math.inf


def _forget_history(row: Record) -> None:
    trailing, row["basis_bp"] = row["trailing"], math.nan
    for name in ("mean_bp", "variance", "turn_risk_bp", "weight_ns", "count"):
        trailing[name] = 0
    trailing["previous_ns"] = trailing["excursion_start_ns"] = NEVER_NS


def _model_index(variant: int, currency: str) -> int:
    return variant * len(CURRENCIES) + _place(currency)


@cache
def _place(currency: str) -> int:
    return list(CURRENCIES).index(currency)


def _first_fx_place(spec: SignalSpec) -> int | None:
    has_fx = spec.formula is Formula.PARITY or spec.formula is Formula.TEXTBOOK
    return int(spec.fields["rate_legs"]) + 1 if has_fx else None


def _spec_values(spec: SignalSpec, variant: int) -> tuple[float, ...]:
    """Return a spec as the kernel's SPEC record."""
    first_fx = _first_fx_place(spec)
    return (
        spec.formula,
        spec.tradable,
        spec.formula is Formula.LINEAR and "given_basis_bp" in spec.fields,
        _model_index(variant, spec.currency),
        _model_index(variant, spec.source_currency or spec.currency),
        spec.legs[first_fx].id if first_fx else -1,
        0,  # The first leg, which is known once all variants have planned.
        len(spec.legs),
        spec.expires_ns,
        *(_OPTIONAL_FIELDS | spec.fields).values(),
    )
