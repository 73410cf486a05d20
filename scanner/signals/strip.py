"""The strip scanner: listed futures against the other listed futures that replicate them."""

from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

import numpy as np

from rates.conventions import FUTURES
from rates.curves import CurveName
from rates.curves.fit import CurveFit, Observed
from rates.curves.learning import Learnt
from rates.curves.quote_table import QuoteTable
from rates.dates.durations import format_duration
from rates.dates.instants import trade_date
from rates.dates.value_dates import Period
from rates.errors import DataError
from rates.instruments import Combination, Instrument, OvernightFixing, RateFuture
from rates.instruments.futures import compounded_growth, overnight_fixings
from rates.models.hull_white import HullWhite
from scanner.kernel.layout import Formula
from scanner.market.costs import fee_per_lot
from scanner.market.policies import full_policy, schedule_note
from scanner.settings import Settings
from scanner.signals.interface import READY, FixedPlan, Plan, PlanInputs, Quoted, Scanner
from scanner.signals.specs import Leg, SignalSpec, rate_leg

_LEGS, _MONTHS = "legs", "months"  # The sources that have no standing basis.
_FIXING_DELAY = timedelta(2)  # The night before a quarter has been published by then.
_NO_CONVEXITY = HullWhite(0.0)  # The kernel takes it off the months, as the volatility changes.


class StripScanner(Scanner):
    """Compares combinations with their legs, quarters with their months, and SR1 with fed funds."""

    name = "strip"
    title = "Strip"
    gap = "the market price less that of the futures that replicate it"

    def __init__(self) -> None:
        # An exchange lists hundreds, and the first quote of each sets off a plan.
        self._of_combinations: dict[Combination, SignalSpec] = {}

    def plan(self, inputs: PlanInputs) -> Plan:
        listed, today = inputs.listed, trade_date(inputs.now_ns)
        specs: list[SignalSpec | None] = []
        for contract in filter(_is_compared, listed):
            if not (others := _replicating(contract, listed, today)):
                continue
            if isinstance(contract, Combination):
                specs.append(self._of_combination(contract, inputs))
            elif isinstance(contract, RateFuture) and contract.averaged:
                specs.append(_against_twin(contract, others[0], inputs))
            elif isinstance(contract, RateFuture):
                specs.append(_against_months(contract, others, inputs))
        return FixedPlan([spec for spec in specs if spec])

    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        if any(_replicating(each, quoted, day) for each in quoted):
            return READY, ""
        return 0, (
            "Needs a listed spread, butterfly or pack with its legs, SR3 with the SR1 months that "
            "cover it, or SR1 with ZQ, quoted at the same time."
        )

    def assumptions(self, spec: SignalSpec, settings: Settings) -> dict[str, str]:
        if spec.source == _LEGS:
            return {}
        own, other = (getattr(leg.instrument, "root", "") for leg in spec.legs[:2])
        if spec.source == _MONTHS:
            return {
                f"{own} {other}": f"{own} is compared with the {other} months as if the rate were "
                "flat between meetings, and what they cannot show is model risk."
            }
        return {
            f"{own} {other}": f"The standing spread between {own} and {other} is its trailing mean "
            f"(half-life {format_duration(settings.basis_half_life)}). They settle on different "
            "rates, so a gap need not close."
        }

    def _of_combination(self, combination: Combination, inputs: PlanInputs) -> SignalSpec | None:
        book = inputs.book
        if combination.looks_quoted_in_points(lambda each: book.mark(book.ids[each])):
            inputs.log.warn(f"{combination.symbol} is not scanned: {Combination.IN_POINTS}.")
            return None
        if not (spec := self._of_combinations.get(combination)):
            spec = self._of_combinations[combination] = _against_legs(combination, inputs)
        return spec


@cache
def _is_compared(contract: Instrument) -> bool:
    if isinstance(contract, RateFuture):
        return contract.overnight and contract.on_swap_index
    return isinstance(contract, Combination)


def _replicating(
    contract: Instrument, quoted: Container[Instrument], today: date
) -> list[RateFuture]:
    """Return the futures that a contract is compared with, or none unless all are quoted."""
    if isinstance(contract, Combination):
        others = list(contract.legs)
    elif isinstance(contract, RateFuture) and _is_compared(contract):
        others = next(_alternatives(contract, quoted, today), [])
    else:
        return []
    return others if all(each in quoted for each in others) else []


def _alternatives(
    future: RateFuture, quoted: Container[Instrument], today: date
) -> Iterator[list[RateFuture]]:
    for root, spec in FUTURES.items():
        if root == future.root or (spec.currency, spec.accrual) != (future.currency, "averaged"):
            continue
        first = RateFuture(root, future.year, future.month)
        if future.averaged and first.months == future.months and first in quoted:
            yield [first]
        elif future.compounded and spec.index == future.spec.index and first.months < future.months:
            months = (first.later(step) for step in range(future.months + 1))
            yield [month for month in months if month.last_trade_date >= today]


def _against_legs(combination: Combination, inputs: PlanInputs) -> SignalSpec:
    """Compare in price points, so that a spread of −20.5 bp has a market price of −0.205."""
    book = inputs.book
    points = 1 / combination.scale if combination.is_spread else 1.0
    market = Leg(combination, book.ids[combination], lots=-1.0, intercept=1.0, scale=-points / 100)
    legs = [
        Leg(leg, book.ids[leg], -points * weight / 100, lots=combination.ratios[leg])
        for leg, weight in combination.weights.items()
    ]
    fields = {"forward_intercept": 1.0, "given_basis_bp": 0.0}
    return _spec(combination, Formula.LINEAR, [market, *legs], _LEGS, fields, inputs)


def _against_twin(future: RateFuture, twin: RateFuture, inputs: PlanInputs) -> SignalSpec:
    """Compare two futures that average the same month, and whose convexities therefore cancel."""
    ids = inputs.book.ids
    legs = [
        rate_leg(future, ids[future], future.period, 0.0, -1.0),
        Leg(twin, ids[twin], weight=-0.01, lots=future.point_value / twin.point_value),
    ]
    return _spec(future, Formula.LINEAR, legs, twin.root, {"forward_intercept": 1.0}, inputs)


def _against_months(
    future: RateFuture, months: list[RateFuture], inputs: PlanInputs
) -> SignalSpec | None:
    """Compare a quarter with a curve that is fitted to its months, along today's gradient.

    The curve starts where the fixings end, so the nights since are among its unknowns.
    """
    book, index, (start, end) = inputs.book, future.spec.index, future.period
    today, month = trade_date(inputs.now_ns), months[0].period
    known = inputs.fixings(OvernightFixing.named(index)) if min(start, month.start) < today else {}
    last = min(today, end, month.end - timedelta(1))
    origin = _fixed_until(index, month.start, last, known)
    if origin < start <= today - _FIXING_DELAY:
        return None
    prices = np.array([book.mark(book.ids[each]) for each in months])
    if not (np.abs(prices - 100) < 50).all():
        return None
    name, fixing = CurveName.of_index(index), OvernightFixing.named(index)
    policy = full_policy(name, inputs.settings, inputs.now_ns)
    quotes: dict[Instrument, Observed] = dict(zip(months, map(Observed, prices), strict=True))
    try:
        past = compounded_growth(overnight_fixings(index, start, origin, known), future.currency)
        as_of = min(origin, today)
        table = QuoteTable(name, as_of, [fixing, *months], known, policy, futures_are_exact=True)
        learnt = inputs.models.scanners_learnt.get(name, Learnt())
        fit = CurveFit(table, quotes, _NO_CONVEXITY, learnt=learnt)
    except DataError:
        return None
    if table.left_out:
        return None
    if note := schedule_note(name, policy, end):
        inputs.log.assume(f"{name} meetings", note)

    (growth,), ((weights,), (errors,)) = fit.growths([Period(max(start, origin), end)])
    slope = past * growth / future.accrual_years
    weights = slope * weights[-len(months) :]  # The fixings come first, and do not move.
    lots = -100 * weights * future.point_value / months[0].point_value
    legs = [
        rate_leg(month, book.ids[month], month.period, weight, its_lots)
        for month, weight, its_lots in zip(months, weights.tolist(), lots.tolist(), strict=True)
    ]
    fields = {
        "forward_intercept": float(
            (past * growth - 1) / future.accrual_years - weights.dot(prices)
        ),
        "rate_legs": len(legs),
        "given_basis_bp": 0.0,
        # The months are dealt at their own quotes, so an error in one is part of the gap.
        "curve_risk_bp": float(1e4 * slope * np.linalg.norm(errors[~fit.is_quotes_own])),
    }
    market = rate_leg(future, book.ids[future], future.period, 0.0, -1.0)
    return _spec(future, Formula.STRIP, [market, *legs], _MONTHS, fields, inputs)


def _fixed_until(index: str, start: date, end: date, known: Mapping[date, float]) -> date:
    """Return the day up to which a span's fixings are known."""
    day = start
    with suppress(DataError):
        for _, days in overnight_fixings(index, start, end, known):
            day += timedelta(days)
    return day


def _spec(
    contract: RateFuture | Combination,
    formula: Formula,
    legs: list[Leg],
    source: str,
    fields: dict[str, float],
    inputs: PlanInputs,
) -> SignalSpec:
    fees = sum(abs(leg.lots) * fee_per_lot(leg.instrument, inputs.settings) for leg in legs)
    return SignalSpec(
        scanner=StripScanner.name,
        formula=formula,
        currency=contract.currency,
        period=contract.period,
        legs=legs,
        source=source,
        expires_ns=int(inputs.book.quotes["expires_ns"][[leg.id for leg in legs]].min()),
        tradable=True,
        fee_bp=fees / contract.bp_value,
        fields=fields,
    )
