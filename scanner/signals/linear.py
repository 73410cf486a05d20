"""Scanners whose implied price is a constant plus a weighted sum of other quotes."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from rates.dates.durations import format_duration
from rates.dates.instants import trade_date
from rates.errors import UsageError
from rates.instruments import (
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    Instrument,
    ParSwap,
    RateFuture,
    RollingFra,
    parse_symbol,
)
from scanner.kernel.layout import Formula
from scanner.market.costs import fee_per_lot
from scanner.settings import Settings
from scanner.signals.interface import READY, FixedPlan, Plan, PlanInputs, Quoted, Scanner
from scanner.signals.specs import Leg, SignalSpec, rate_leg


class WeightedSum:
    """A future's implied price is a constant plus a weighted sum of other instruments' mids.

    Args:
        contract: The rate future that is compared, or its symbol.
        weights: By instrument or symbol, the price points that a rise of 1 in its quote adds.
            A future is quoted as a price, and a FRA or swap in percent.
        constant: What is added to the sum, in price points.
        basis_bp: The gap that is normal, in basis points. None asks for its trailing mean.
        lots: By instrument or symbol, how many to buy for each contract sold, in the units of its
            quoted size. They set fees and sizes. Futures and FRAs of the contract's currency
            need none.

    Raises:
        UsageError: A number is not finite, or an instrument cannot take its place in the sum.
        UnknownSymbolError: A symbol names no instrument.
    """

    def __init__(
        self,
        contract: Instrument | str,
        weights: Mapping[Any, float],
        constant: float = 0.0,
        *,
        basis_bp: float | None = None,
        lots: Mapping[Any, float] | None = None,
    ) -> None:
        future = _instrument(contract)
        if not isinstance(future, RateFuture):
            raise UsageError(f"The contract must be a rate future, and {future.symbol} is not.")
        self.contract = future
        self.constant = _finite(constant, "The constant")
        self.basis_bp = None if basis_bp is None else _finite(basis_bp, "basis_bp")
        self.weights = {leg: w for leg, w in _by_instrument(weights, "weight").items() if w}
        if not self.weights or future in self.weights:
            raise UsageError(f"The weights for {future.symbol} must be on other instruments.")
        given = _by_instrument(lots or {}, "lots")
        self.lots = {leg: self._lots(leg, given.pop(leg, None)) for leg in self.weights}
        if given:
            raise UsageError(f"{next(iter(given)).symbol} has lots, but no weight.")

    def __str__(self) -> str:
        terms = [f"{weight:+.10g}×{leg.symbol}" for leg, weight in self.weights.items()]
        return " ".join(terms + [f"{self.constant:+.10g}"] * bool(self.constant)).lstrip("+")

    def _lots(self, leg: Instrument, given: float | None) -> float:
        # The quote cache holds an outright as points, so its weight would mean something else.
        is_points = isinstance(leg, FxForward) and leg.in_points
        if not (
            is_points
            or isinstance(leg, RateFuture | ImmFra | RollingFra | ParSwap | FxSpot | FxFuture)
        ):
            raise UsageError(
                f"{leg.symbol} cannot be a leg. Use futures, FRAs, swaps, spot or forward points."
            )
        weight = self.weights[leg]
        if given is not None:
            if given * weight <= 0:
                raise UsageError(f"The lots of {leg.symbol} must have the sign of its weight.")
            return given
        point_value = self.contract.point_value
        if isinstance(leg, RateFuture) and leg.currency == self.contract.currency:
            return weight * point_value / leg.point_value
        if isinstance(leg, ImmFra | RollingFra) and leg.currency == self.contract.currency:
            months = leg.end_months - leg.start_months if isinstance(leg, RollingFra) else 3
            return weight * point_value / (1e4 * months / 12)  # One percent of a million.
        raise UsageError(
            f"Say how much {leg.symbol} hedges one {self.contract.symbol}, with "
            f"lots={{{leg.symbol!r}: ...}}."
        )


class LinearScanner(Scanner):
    """Subclass this to write a scanner of your own: set a `name`, and write `comparisons`.

    The kernel evaluates each comparison on every tick of its legs, with the same spreads, fees,
    sizes and checks for stale, late and bad quotes as the built-in scanners.

    Attributes:
        name: The scanner's name in strategies, tables and JSON: letters, digits, "-" and "_".
        title: The scanner's name in headings. The default is `name`.
        gap: A phrase that completes "The gap is".
    """

    @abstractmethod
    def comparisons(self, today: date, listed: Sequence[Instrument]) -> Iterable[WeightedSum]:
        """Return or yield at most one comparison for each contract.

        The engine calls this method on each trade date, and when an instrument is first quoted. A
        comparison waits until all its instruments are listed.

        Args:
            today: The trade date.
            listed: The unexpired instruments that were quoted in the last week, by symbol.
        """

    def plan(self, inputs: PlanInputs) -> Plan:
        """Return a spec for each comparison whose instruments are all listed."""
        listed = inputs.listed
        return FixedPlan(
            [
                self._spec(each, listed, inputs)
                for each in self._checked(trade_date(inputs.now_ns), listed)
                if all(leg in listed for leg in (each.contract, *each.weights))
            ]
        )

    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        """Return `READY` if a comparison has all its quotes, or else the fewest missing quotes."""
        missing = [
            [leg.symbol for leg in (each.contract, *each.weights) if leg not in quoted]
            for each in self._checked(day, quoted)
        ]
        if not missing:
            return 0, "It makes no comparison from the instruments that are quoted."
        if fewest := min(missing, key=len):
            lacks = f"Needs {' and '.join(fewest)}, quoted at the same time as the other legs."
            return max(READY - len(fewest), 1), lacks
        return READY, ""

    def assumptions(self, spec: SignalSpec, settings: Settings) -> dict[str, str]:
        """Return where the standing basis comes from, and that the formula is the user's."""
        if "given_basis_bp" in spec.fields:
            topic, basis = "given", "given by its scanner"
        else:
            half_life = format_duration(settings.basis_half_life)
            topic, basis = "trailing", f"its trailing mean (half-life {half_life})"
        return {
            f"{self.name} {topic} basis": f"The {self.name} gap's standing basis is {basis}. "
            "Its edge allows nothing for an error in the scanner's own formula."
        }

    def _checked(self, today: date, listed: Iterable[Instrument]) -> list[WeightedSum]:
        found: dict[Instrument, WeightedSum] = {}
        returned = self.comparisons(today, sorted(listed, key=lambda each: each.symbol))
        for each in returned if isinstance(returned, Iterable) else [None]:
            if not isinstance(each, WeightedSum):
                raise UsageError("comparisons must yield WeightedSum objects, or return a list.")
            if each.contract in found:
                raise UsageError(f"It compares {each.contract.symbol} twice. Give it one sum.")
            found[each.contract] = each
        # By contract, so that the order of a user's set changes nothing.
        return sorted(found.values(), key=lambda each: each.contract.symbol)

    def _spec(
        self, comparison: WeightedSum, listed: Mapping[Instrument, int], inputs: PlanInputs
    ) -> SignalSpec:
        future = comparison.contract
        # The kernel sums a decimal rate, which is 1 − price / 100.
        fields = {"forward_intercept": 1 - comparison.constant / 100}
        legs = [rate_leg(future, listed[future], future.period, 0.0, -1.0)] + [
            Leg(leg, listed[leg], weight=-weight / 100, lots=comparison.lots[leg])
            for leg, weight in comparison.weights.items()
        ]
        if comparison.basis_bp is not None:
            fields["given_basis_bp"] = comparison.basis_bp
        fees = sum(abs(leg.lots) * fee_per_lot(leg.instrument, inputs.settings) for leg in legs)
        return SignalSpec(
            scanner=self.name,
            formula=Formula.LINEAR,
            currency=future.currency,
            period=future.period,
            legs=legs,
            source=str(comparison),  # So the trailing mean starts again when the sum changes.
            expires_ns=int(inputs.book.quotes["expires_ns"][[leg.id for leg in legs]].min()),
            tradable=True,
            fee_bp=fees / future.bp_value,
            fields=fields,
        )


def _instrument(named: Instrument | str) -> Instrument:
    if isinstance(named, str):
        return parse_symbol(named)
    if not hasattr(named, "symbol"):
        raise UsageError(f"{named!r} is neither an instrument nor a symbol.")
    return named


def _finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise UsageError(f"{what} must be a finite number, not {value}.")
    return float(value)


def _by_instrument(numbers: Mapping[Any, float], what: str) -> dict[Instrument, float]:
    found: dict[Instrument, float] = {}
    for named, number in numbers.items():
        leg = _instrument(named)
        found[leg] = found.get(leg, 0.0) + _finite(number, f"The {what} of {leg.symbol}")
    return dict(sorted(found.items(), key=lambda item: item[0].symbol))
