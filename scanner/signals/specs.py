"""A spec says which quotes make a signal, and how. Scanners write specs for the kernel."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rates.dates.instants import midnight_ns
from rates.dates.value_dates import Currency, Period
from rates.instruments import FxForward, FxSpot, ImmFra, Instrument, RateFuture
from scanner.kernel.layout import Formula


class Leg(NamedTuple):
    """A leg is one quote in a signal. After `instrument`, its fields are the kernel's LEG."""

    instrument: Instrument
    id: int
    weight: float = 0.0
    end_weight: float = 0.0
    lots: float = 0.0
    intercept: float = 0.0
    scale: float = 0.0
    start_ns: int = 0
    end_ns: int = 0
    accrual_years: float = 0.0
    exponent: float = 0.0
    is_future: bool = False
    compounded: bool = False
    averaged: bool = False


_UNWEIGHTED = tuple(Leg._field_defaults.values())[1:]


def weighted_legs(
    instruments: Iterable[Instrument], ids: Iterable[int], weights: Iterable[float]
) -> list[Leg]:
    """Return a leg for each quote that has a weight, in half the time that `Leg` would take."""
    make, legs = tuple.__new__, zip(instruments, ids, weights, strict=True)
    return [make(Leg, leg + _UNWEIGHTED) for leg in legs if leg[2]]


def rate_leg(
    instrument: Instrument, instrument_id: int, period: Period, weight: float, lots: float
) -> Leg:
    """Return the leg of a future, FRA or fixing. Positive `lots` buy a future, or sell a FRA."""
    assert not isinstance(instrument, FxSpot | FxForward)
    is_future, currency = isinstance(instrument, RateFuture), instrument.currency
    return Leg(
        instrument,
        instrument_id,
        weight=weight,
        lots=lots if is_future else -lots,
        intercept=1.0 if is_future else 0.0,
        scale=-0.01 if is_future else 0.01,
        start_ns=midnight_ns(period.start),
        end_ns=midnight_ns(period.end),
        accrual_years=period.accrual(currency),
        is_future=is_future,
        compounded=isinstance(instrument, RateFuture) and instrument.compounded,
        averaged=isinstance(instrument, RateFuture) and instrument.averaged,
    )


@dataclass  # It is never changed, but a frozen one takes four times as long to make.
class SignalSpec:
    """A spec tells the kernel how to work out one contract's implied price and costs."""

    scanner: str
    formula: Formula
    currency: Currency
    period: Period
    legs: list[Leg]  # The market first.
    source: str  # What the implied price is made from.
    expires_ns: int
    tradable: bool
    fee_bp: float
    fields: dict[str, float] = field(default_factory=dict)  # More of the kernel's SPEC record.
    # What was quoted when it was written, if its standing basis depends on that.
    listed: Container[Instrument] | None = None
    fx_rate: float = 1.0  # The pair's rate when it was written, if it has FX legs.
    source_currency: Currency | None = None  # Of the rates that imply it, if that is another.

    @cached_property
    def gap_weights(self) -> dict[int, float]:
        """Return by instrument id about how many bp a rise of 1 in a quote adds to the gap."""
        market, *others = self.legs
        weights = {market.id: -1e4 * market.scale} if market.id >= 0 else {}
        for leg in others:
            if self.formula in (Formula.BASIS, Formula.LINEAR, Formula.STRIP):
                rate = leg.weight
            elif leg.scale:
                rate = leg.weight * leg.scale
            else:
                rate = (leg.weight - leg.end_weight) / (self.fx_rate * market.accrual_years)
            if abs(rate) > 1e-12:
                weights[leg.id] = weights.get(leg.id, 0.0) + 1e4 * rate
        return weights

    def continues(self, earlier: "SignalSpec") -> bool:
        """Return whether the gap is comparable with an earlier spec's gap.

        A new or lost tenor changes the FX curve, and so changes the gap's meaning.
        """
        if self.listed is earlier.listed:
            return self.source == earlier.source
        return self.source == earlier.source and all(
            other.listed is None or leg.instrument in other.listed
            for one, other in ((self, earlier), (earlier, self))
            for leg in one.legs[1:]
        )

    @property
    def contract(self) -> str:
        return self.legs[0].instrument.symbol

    def describe_trade(self, gap_sign: float) -> str:
        """Return the trades that earn the gap's closing, the market first."""
        sides: dict[str, list[str]] = {}
        for leg in self.legs:
            if abs(leg.lots) >= 0.05:
                side = "buy" if leg.lots * gap_sign > 0 else "sell"
                sides.setdefault(side, []).append(leg.instrument.symbol)
        if self.source == "curve":
            future = self.legs[0].instrument
            assert isinstance(future, RateFuture)
            sides[side].append(f"{ImmFra(future).symbol} (from the curve)")
        return "; ".join(f"{side} {' '.join(symbols)}" for side, symbols in sides.items())
