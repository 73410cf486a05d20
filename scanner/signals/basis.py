"""The basis scanner: the forward rate that each future is compared with."""

import math
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple, TypeGuard

import numpy as np

from rates.curves import CurveName, curve_of
from rates.curves.fit import CurveFit
from rates.curves.loops import Floats
from rates.curves.overnight import growth_at_mean, mean_for_growth
from rates.curves.selection import select_inputs
from rates.dates.instants import midnight_ns, trade_date
from rates.errors import DataError
from rates.instruments import ImmFra, Instrument, ParSwap, RateFuture, RollingFra
from rates.models.hull_white import HullWhite
from scanner.kernel.layout import Formula
from scanner.market.book import Fixing
from scanner.market.costs import assumed_spread, fee_per_lot
from scanner.market.fits import Fitter, MarketBoard, is_forward_quote
from scanner.market.models import VolatilityEstimate
from scanner.market.policies import schedule_note
from scanner.settings import Settings
from scanner.signals.interface import READY, AbsentQuotes, Plan, PlanInputs, Quoted, Scanner
from scanner.signals.specs import Leg, SignalSpec, rate_leg, weighted_legs

# Between rebuilds the kernel follows a curve along its gradient. Inside this band, in percent,
# that is within 0.02 bp of a rebuild.
REBUILD_BAND = 0.02
_NEGLIGIBLE_GRADIENT = 1e-6  # A ten-thousandth of a basis point for each one that the quote moves.
_LONGEST_FIRST_NODE_DAYS = 100
# The kernel judges each quote's age tick by tick, so the fit takes them all to be of one moment.
_STILL = VolatilityEstimate(HullWhite(0.0), 0.0, 0.0)


class _Contract(NamedTuple):
    """Holds what a future's specs have in common on every day of a run."""

    leg: Leg
    fra: ImmFra
    curve: CurveName
    expires_ns: int
    fee_bp: float
    table_half_spread_bp: float  # Of its FRA.


class BasisScanner(Scanner):
    """Compares each future with its forward rate plus the model's convexity adjustment."""

    name = "basis"
    title = "Basis"
    gap = "the futures price less the model's fair price"
    implied_label = "Fair"
    applies_convexity = True
    observes_convexity = True

    def __init__(self) -> None:
        self._contracts: dict[RateFuture, _Contract] = {}

    def plan(self, inputs: PlanInputs) -> Plan:
        return BasisPlan(inputs, self._contracts)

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
                return AbsentQuotes(f"Needs {_curve_quotes(future)}, quoted at the same time.")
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
    """Return whether a future's period lies before the curve's first node.

    There the curve has a level but no shape, and so says little of one quarter.
    """
    has_short_end = first_node - day.toordinal() <= _LONGEST_FIRST_NODE_DAYS
    return not has_short_end and future.period.start.toordinal() < first_node


def _has_forward(instrument: Instrument) -> TypeGuard[RateFuture]:
    return isinstance(instrument, RateFuture) and instrument.on_swap_index


@cache
def _with_forward(instrument: Instrument) -> RateFuture | None:
    return instrument if _has_forward(instrument) else None


def _curve_quotes(future: RateFuture) -> str:
    kinds = ("OIS",) if future.overnight else ("FRA", "SWAP")
    return f"{' or '.join(f'{future.currency}.{kind}' for kind in kinds)} rates for {future.root}"


def _on_curve_of(future: RateFuture, quote: Instrument) -> bool:
    if not isinstance(quote, RollingFra | ParSwap) or quote.currency != future.currency:
        return False
    return future.overnight == (isinstance(quote, ParSwap) and quote.overnight)


@dataclass
class _Strip:
    """Holds the futures that have no FRA, and the curve that stands in for the FRAs."""

    name: CurveName
    futures: list[RateFuture]
    ids: list[int] = field(default_factory=list)  # Of the curve's inputs.
    specs: list[SignalSpec] = field(default_factory=list)


class BasisPlan(Plan):
    """Holds the specs for one trade date, from the instruments that have ticked by `now_ns`."""

    def __init__(self, inputs: PlanInputs, contracts: dict[RateFuture, _Contract]) -> None:
        book, now_ns = inputs.book, inputs.now_ns
        self._book, self._log = book, inputs.log
        self._now_ns, self._learnt = now_ns, dict(inputs.models.scanners_learnt)
        self._fitter = Fitter(inputs.settings, inputs.fixings)
        self._today = trade_date(now_ns)
        self._listed, self._contracts = inputs.listed, contracts
        self._against_fras: list[SignalSpec] = []
        without_fra: dict[CurveName, list[RateFuture]] = {}
        for future in filter(None, map(_with_forward, self._listed)):
            if future.period.start <= self._today:
                continue
            if future not in contracts:
                contracts[future] = _contract(future, self._listed[future], inputs.settings)
            if (fra := contracts[future].fra) in self._listed:
                leg = Leg(fra, self._listed[fra], weight=0.01, lots=-1.0)
                self._against_fras.append(self._spec(future, [leg], "FRA"))
            else:
                without_fra.setdefault(contracts[future].curve, []).append(future)
        book.quotes["curve_low"], book.quotes["curve_high"] = -math.inf, math.inf
        # A gap is not measured against a curve that was fitted to it, so no future is an input.
        # Nor is a fixing, which cannot be dealt on, and is hours old for most of the day.
        self._inputs: dict[CurveName | None, list[Instrument]] = {}
        for each, index in self._listed.items() if without_fra else ():
            if is_forward_quote(each) and not math.isnan(book.mark(index)):
                self._inputs.setdefault(curve_of(each), []).append(each)
        self._strips = [_Strip(*each) for each in without_fra.items() if each[0] in self._inputs]
        self.suits_any_models = not self._strips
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

    def _rebuild(self, strip: _Strip) -> None:
        quotes, strip.specs = self._book.quotes, []
        strip.ids = [self._listed[each] for each in self._inputs[strip.name]]
        marks = quotes["mark"][strip.ids]
        quotes["curve_low"][strip.ids] = marks - REBUILD_BAND
        quotes["curve_high"][strip.ids] = marks + REBUILD_BAND
        try:
            fit = self._fit(strip.name)
        except DataError as error:
            self._log.warn(str(error))
            return
        last_date, first_node = fit.curve.last_date, fit.table.grid.days[1]
        futures = [
            each
            for each in strip.futures
            if each.period.end <= last_date and not _is_before_shape(each, self._today, first_node)
        ]
        if not futures:
            return
        last_end = max(each.period.end for each in futures)
        if (policy := fit.table.policy) and (note := schedule_note(strip.name, policy, last_end)):
            self._log.assume(f"{strip.name} meetings", note)
        strip.specs = self._curve_specs(futures, fit)

    def _fit(self, name: CurveName) -> CurveFit:
        quotes, still = self._book.quotes, {name.currency: _STILL}
        board = MarketBoard(self._now_ns, self._today, quotes, self._listed, still, self._learnt)
        ois, overnight = CurveName.of(name.currency, overnight=True), None
        if name is not ois and ois in self._inputs:
            overnight = self._fitter.fit(board, ois, self._inputs[ois])
        fit = self._fitter.fit(board, name, self._inputs[name], overnight)
        self._learnt[name] = fit.prior  # Or before the first close, a rebuild would jump.
        return fit

    def _curve_specs(self, futures: list[RateFuture], fit: CurveFit) -> list[SignalSpec]:
        growths, (weights, errors) = fit.growths([each.period for each in futures])
        forwards, slopes = np.array(list(map(_forward, futures, growths.tolist()))).T
        weights *= slopes[:, None]
        weights[np.abs(weights) <= _NEGLIGIBLE_GRADIENT] = 0.0
        ids = [self._listed[each] for each in fit.inputs]
        intercepts = forwards - weights.dot(self._book.quotes["mark"][ids])
        tables_bp = [self._contracts[each].table_half_spread_bp for each in futures]
        model_risks_bp = _model_risks_bp(1e4 * slopes[:, None] * errors, fit, np.array(tables_bp))
        by_future = (
            futures,
            weights.tolist(),
            intercepts.tolist(),
            tables_bp,
            model_risks_bp.tolist(),
        )
        return [
            self._spec(
                future,
                weighted_legs(fit.inputs, ids, its_weights),
                "curve",
                forward_intercept=intercept,
                least_spread_bp=table_bp,
                curve_risk_bp=model_risk_bp,
            )
            for future, its_weights, intercept, table_bp, model_risk_bp in zip(
                *by_future, strict=True
            )
        ]

    def _spec(
        self, future: RateFuture, legs: list[Leg], source: str, **fields: float
    ) -> SignalSpec:
        contract = self._contracts[future]
        return SignalSpec(
            scanner=BasisScanner.name,
            formula=Formula.BASIS,
            currency=future.currency,
            period=future.period,
            legs=[contract.leg, *legs],
            source=source,
            expires_ns=contract.expires_ns,
            tradable=True,
            fee_bp=contract.fee_bp,
            fields={"given_basis_bp": 0.0, **fields},
        )


def _forward(future: RateFuture, growth: float) -> tuple[float, float]:
    """Return the rate at which a future's period has this growth, and its slope by the log."""
    if not future.averaged:
        return (growth - 1) / future.accrual_years, growth / future.accrual_years
    mean = mean_for_growth(future, future.period.start, growth)
    return mean, growth / growth_at_mean(future, future.period.start, mean)[1]


def _contract(future: RateFuture, index: int, settings: Settings) -> _Contract:
    spread = assumed_spread(fra := ImmFra(future), settings)
    assert spread
    return _Contract(
        rate_leg(future, index, future.period, 0.0, -1.0),
        fra,
        CurveName.of(future.currency, overnight=future.overnight),
        min(future.last_trade_ns, midnight_ns(future.period.start)),
        (fee_per_lot(future, settings) + fee_per_lot(fra, settings)) / future.bp_value,
        100 * spread[1] / 2,
    )


def _model_risks_bp(errors_bp: Floats, fit: CurveFit, half_spreads_bp: Floats) -> Floats:
    """Return each forward's model risk, less the quotes' noise that the spread already pays for.

    The result plus the half spread is never less than the whole model risk.
    """
    squares = errors_bp * errors_bp
    paid = np.minimum(squares[:, fit.is_quotes_own].sum(axis=1), half_spreads_bp**2)
    model_risks_bp: Floats = np.sqrt(np.maximum(squares.sum(axis=1) - paid, 0.0))
    return model_risks_bp
