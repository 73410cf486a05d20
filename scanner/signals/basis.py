"""The basis scanner: the forward rate that each future is compared with."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import TypeGuard

from rates.curves import CurveBuilder, CurveName, FittedCurve, curve_of
from rates.curves.overnight import growth_at_mean, mean_for_growth
from rates.curves.selection import select_inputs
from rates.curves.steps import ShapeDoubt
from rates.dates.instants import midnight_ns, trade_date
from rates.errors import DataError
from rates.instruments import ImmFra, Instrument, ParSwap, RateFuture, RollingFra
from scanner.kernel.layout import Formula
from scanner.market.book import Fixing
from scanner.market.costs import fee_per_lot
from scanner.market.policies import policy_of, schedule_note
from scanner.signals.interface import READY, Plan, PlanInputs, Quoted, Scanner
from scanner.signals.specs import Leg, SignalSpec, rate_leg

# Between rebuilds the kernel follows a curve along its gradient. Inside this band, in percent,
# that is within 0.02 bp of a rebuild.
REBUILD_BAND = 0.02
_NEGLIGIBLE_GRADIENT = 1e-6  # A ten-thousandth of a basis point for each one that the quote moves.
_LONGEST_FIRST_NODE_DAYS = 100


class BasisScanner(Scanner):
    """Compares each future with its forward rate plus the model's convexity adjustment."""

    name = "basis"
    title = "Basis"
    gap = "the futures price less the model's fair price"
    implied_label = "Fair"
    applies_convexity = True
    observes_convexity = True

    def plan(self, inputs: PlanInputs) -> Plan:
        return BasisPlan(inputs)

    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        futures = sorted((one for one in quoted if _has_forward(one)), key=repr)
        if not futures:
            return (
                0,
                "Needs a rate future such as SR3, ER or ED, with FRAs, swaps or OIS of its kind.",
            )
        obstacles = self.obstacles(day, quoted)
        if not all(obstacles.values()):
            return READY, ""
        if any(_on_curve_of(future, one) for future in futures for one in quoted):
            return READY - 1, "Needs swaps or FRAs on both sides of a future's period."
        wanted = list(dict.fromkeys(map(_curve_quotes, futures)))
        return len(wanted), f"Needs {', or '.join(wanted)}, quoted at the same time as the futures."

    def obstacles(self, day: date, quoted: Quoted) -> dict[Instrument, str]:
        available = [each for each in quoted if not isinstance(each, Fixing | RateFuture)]

        @cache
        def ends(name: CurveName) -> list[date] | str:
            try:
                legs = select_inputs(name, day, available, futures=False, fixings_percent={})
            except DataError as error:
                return str(error)
            return sorted(each.end for each in legs.values())

        def obstacle(future: RateFuture) -> str:
            if future.period.start <= day:
                return "Its period had begun, so no forward rate is left to compare it with."
            if ImmFra(future) in quoted:
                return ""
            if not any(_on_curve_of(future, one) for one in available):
                return f"Needs {_curve_quotes(future)}, quoted at the same time."
            if isinstance(
                nodes := ends(CurveName.of(future.currency, overnight=future.overnight)), str
            ):
                return nodes
            if not nodes or future.period.end > nodes[-1]:
                return "Its period ends after the longest swap or FRA. Needs a longer one."
            if _is_before_shape(future, day, nodes[0].toordinal()):
                return (
                    "Its period starts before the shortest swap or FRA ends, where the curve has "
                    "no shape. Needs a shorter one: a fixing cannot be dealt on, and is not used."
                )
            return ""

        return {future: obstacle(future) for future in quoted if _has_forward(future)}


def _is_before_shape(future: RateFuture, day: date, first_node: int) -> bool:
    """Before its first node a curve has a level but no shape, which says little of one quarter."""
    has_short_end = first_node - day.toordinal() <= _LONGEST_FIRST_NODE_DAYS
    return not has_short_end and future.period.start.toordinal() < first_node


def _has_forward(instrument: Instrument) -> TypeGuard[RateFuture]:
    return isinstance(instrument, RateFuture) and instrument.on_swap_index


def _curve_quotes(future: RateFuture) -> str:
    kinds = ("OIS",) if future.overnight else ("FRA", "SWAP")
    return f"{' or '.join(f'{future.currency}.{kind}' for kind in kinds)} rates for {future.root}"


def _on_curve_of(future: RateFuture, quote: Instrument) -> bool:
    if not isinstance(quote, RollingFra | ParSwap) or quote.currency != future.currency:
        return False
    return future.overnight == (isinstance(quote, ParSwap) and quote.overnight)


@dataclass
class _Strip:
    """Holds the futures that have no FRA of their own, and the curve that stands in for it."""

    futures: list[RateFuture]
    ids: list[int]
    builder: CurveBuilder
    alternative: (
        CurveBuilder  # With the other interpolation, to show how much rests on that choice.
    )
    specs: list[SignalSpec]


class BasisPlan(Plan):
    """Holds the specs for one trade date, from the instruments that have ticked by `now_ns`."""

    def __init__(self, inputs: PlanInputs) -> None:
        book, now_ns = inputs.book, inputs.now_ns
        self._book, self._settings, self._log = book, inputs.settings, inputs.log
        self._now_ns = now_ns
        self._today = trade_date(now_ns)
        self._listed = inputs.listed
        self._against_fras: list[SignalSpec] = []
        without_fra: dict[CurveName, list[RateFuture]] = {}
        for future in self._listed:
            if not _has_forward(future) or future.period.start <= self._today:
                continue
            if (fra := ImmFra(future)) in self._listed:
                leg = Leg(fra, self._listed[fra], weight=0.01, lots=-1.0)
                self._against_fras.append(self._spec(future, [leg], "FRA"))
            else:
                name = CurveName.of(future.currency, overnight=future.overnight)
                without_fra.setdefault(name, []).append(future)
        book.quotes["curve_low"], book.quotes["curve_high"] = -math.inf, math.inf
        strips = (self._strip(name, futures) for name, futures in without_fra.items())
        self._strips = [strip for strip in strips if strip]
        for strip in self._strips:
            self._rebuild(strip)

    def specs(self) -> list[SignalSpec]:
        return self._against_fras + [spec for strip in self._strips for spec in strip.specs]

    def rebuild_moved_curves(self) -> None:
        for strip in self._strips:
            inputs = self._book.quotes[strip.ids]
            if (
                (inputs["mark"] < inputs["curve_low"]) | (inputs["mark"] > inputs["curve_high"])
            ).any():
                self._rebuild(strip)

    def _strip(self, name: CurveName, futures: list[RateFuture]) -> _Strip | None:
        # A fixing cannot be dealt on, and is hours old for most of the day.
        available = [
            each
            for each, index in self._listed.items()
            if not isinstance(each, Fixing | RateFuture) and not math.isnan(self._book.mark(index))
        ]
        if not any(curve_of(each) is name for each in available):
            return None
        chosen, policy = self._settings.interpolation, policy_of(name, self._settings, self._now_ns)
        try:
            builder = CurveBuilder(
                name, self._today, available, interpolation=chosen, policy=policy
            )
        except DataError as error:
            self._log.warn(str(error))
            return None
        covered = [future for future in futures if future.period.end <= builder.last_date]
        last_end = max((future.period.end for future in covered), default=self._today)
        if policy and (note := schedule_note(name, policy, last_end)):
            self._log.assume(f"{name} meetings", note)
        ids = [self._listed[each] for each in builder.inputs]
        return _Strip(covered, ids, builder, builder.reinterpolated, []) if covered else None

    def _rebuild(self, strip: _Strip) -> None:
        quotes = self._book.quotes
        marks = quotes["mark"][strip.ids]
        quotes["curve_low"][strip.ids] = marks - REBUILD_BAND
        quotes["curve_high"][strip.ids] = marks + REBUILD_BAND
        inputs = (*strip.builder.inputs, *strip.builder.discount_inputs)
        by_instrument = {each: self._book.mark(self._listed[each]) for each in inputs}
        try:
            fitted, alternative = (
                strip.builder.build(by_instrument),
                strip.alternative.build(by_instrument),
            )
        except DataError as error:
            self._log.warn(str(error))
            strip.specs = []
            return
        policy = strip.builder.policy
        doubt = ShapeDoubt(fitted.curve, policy) if policy else None
        first_node = fitted.curve.grid.days[1]
        futures = [f for f in strip.futures if not _is_before_shape(f, self._today, first_node)]
        if not futures:
            strip.specs = []
            return
        forwards, gradients = fitted.forwards_and_gradients([each.period for each in futures])
        by_future = zip(futures, forwards.tolist(), gradients.tolist(), strict=True)
        strip.specs = [
            self._curve_spec(*each, alternative, doubt, by_instrument) for each in by_future
        ]

    def _curve_spec(
        self,
        future: RateFuture,
        forward: float,
        gradient: list[float],
        alternative: FittedCurve,
        doubt: ShapeDoubt | None,
        marks: dict[Instrument, float],
    ) -> SignalSpec:
        other_forward = alternative.curve.forward(future.period, future.currency)
        doubt_bp = max(1e4 * abs(forward - other_forward), doubt.of(future.period) if doubt else 0)
        if future.averaged:
            start, accrual = future.period.start, future.accrual_years
            forward = mean_for_growth(future, start, 1 + forward * accrual)
            slope = growth_at_mean(future, start, forward)[1]
            gradient = [each * accrual / slope for each in gradient]
        legs = [
            Leg(each, self._listed[each], weight)
            for each, weight in zip(alternative.inputs, gradient, strict=True)
            if abs(weight) > _NEGLIGIBLE_GRADIENT
        ]
        return self._spec(
            future,
            legs,
            "curve",
            forward_offset=forward - sum(leg.weight * marks[leg.instrument] for leg in legs),
            least_spread_bp=self._settings.spread_fra_bp * self._settings.cost_multiplier / 2,
            interpolation_doubt_bp=doubt_bp,
        )

    def _spec(
        self, future: RateFuture, legs: list[Leg], source: str, **fields: float
    ) -> SignalSpec:
        settings = self._settings
        return SignalSpec(
            scanner=BasisScanner.name,
            formula=Formula.BASIS,
            currency=future.currency,
            period=future.period,
            legs=[rate_leg(future, self._listed[future], future.period, 0.0, -1.0), *legs],
            source=source,
            expires_ns=min(future.last_trade_ns, midnight_ns(future.period.start)),
            tradable=True,
            fee_bp=(fee_per_lot(future, settings) + fee_per_lot(ImmFra(future), settings))
            / future.bp_value,
            fields={"given_basis_bp": 0.0, **fields},
        )
