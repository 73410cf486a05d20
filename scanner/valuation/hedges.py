"""This module turns a price's gradient on the curves into a hedge in quotes, and a model risk."""

import math
from dataclasses import dataclass, field

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves import CurveName
from rates.curves.fit import CurveFit
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.curves.learning import ERRORS_IN_BOUND
from rates.curves.paths import values_on
from rates.instruments import Instrument, RollingFra, TermFixing
from rates.pricing.deal_flows import Role
from scanner.market.fits import forward_quotes
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.valuation.deal_table import DealTable
from scanner.valuation.errors import Errors, Lasting
from scanner.valuation.market_state import MarketState

_PENDING_SHARE = 0.5  # By which what a fixing has yet to catch up may be off.
_ONE_QUOTE = 1e-5  # A price whose other weights are this share of its largest is that one quote's.


@dataclass(slots=True)
class Hedge:
    """Holds how a price with no quote of its own depends on other quotes.

    Attributes:
        weights: The price's change for a rise of 1 in each quote.
        errors: How far the price may be off, given what the quotes leave open.
        per_percent: The price's change when all rates rise by a percentage point.
    """

    weights: dict[Instrument, float] = field(default_factory=dict)
    errors: Errors = field(default_factory=Errors)
    per_percent: float = 0.0

    def add(self, other: "Hedge", times: float = 1.0) -> None:
        for quote, weight in other.weights.items():
            self.weights[quote] = self.weights.get(quote, 0.0) + times * weight
        self.errors.add(other.errors, times)


def rates_hedge(state: MarketState, name: CurveName, table: DealTable, by_log: Floats) -> Hedge:
    """Return the hedge of a price that is made from one curve and any tenor spread over the curve.

    `by_log` is the price's gradient by the log of each of the table's points.
    """
    if not (fitted := state.rates.fitted(name)):
        return Hedge()
    is_single = fitted.discount_curve is fitted.curve
    own = [
        span
        for (role, of), span in table.spans.items()
        if of is name and (is_single or role is Role.FORWARD)
    ]
    if own:
        days, by_own = table.days[own[0].start : own[-1].stop], by_log[own[0].start : own[-1].stop]
        hedge = _on_curve(state, fitted, days, by_own)
        hedge.per_percent = _per_percent(days, by_own, state.day.toordinal())
    else:
        hedge = Hedge()
    for source, span in table.spans.items():
        if not isinstance(index := source.of, TermFixing):
            continue
        if has_tenor_basis(index):
            _add_basis(hedge, state, fitted, index, table.days[span], by_log[span])
        else:  # It fixes before it has caught up all the way.
            spreads = values_on(state.paths((source,))[0], table.days[span])
            to_come = float(by_log[span] @ np.log1p(spreads))
            hedge.errors.add(Errors({index: _PENDING_SHARE * to_come}))
    weights = hedge.weights
    largest = max(map(abs, map(weights.__getitem__, forward_quotes(tuple(weights)))), default=0.0)
    # On a curve of one quote every price is that quote's, which proves nothing.
    if len(fitted.inputs) > 1 and sum(map(abs, weights.values())) - largest < _ONE_QUOTE * largest:
        hedge.errors = Errors()
    return hedge


@compiled_when_called
def _per_percent(days: Ordinals, by_log: Floats, today: int) -> float:
    total = 0.0
    for point in range(len(days)):
        total += by_log[point] * (today - days[point])
    return total / 365 / 100


def _on_curve(state: MarketState, fitted: CurveFit, days: Ordinals, by_log: Floats) -> Hedge:
    by_input, errors = fitted.sensitivity(days, by_log)
    if (causes := state.kept.get(fitted)) is None:
        causes = state.kept[fitted] = _causes(state, fitted)
    count, shape, lags = causes
    weights = dict(zip(fitted.inputs, by_input.tolist(), strict=True))
    if nights := len(fitted.table.nights):
        weights[fitted.inputs[0]] = float(by_input[:nights].sum())
    found = Errors({shape: errors[:count], fitted.table.name: errors[count:]})
    for fixing, lag in lags:
        found[fixing] = weights[fixing] * lag
    return Hedge(weights, found)


def _causes(
    state: MarketState, fitted: CurveFit
) -> tuple[int, Lasting, list[tuple[TermFixing, float]]]:
    """Return a curve's number of moves, the key of their errors, and each term fixing's error."""
    table, count, lags = fitted.table, len(fitted.table.moves.kinds), []
    for quote in fitted.inputs:
        if type(quote) is TermFixing:
            # Until its habit of catching up is learnt, it may have all of the last move to come.
            is_learnt = state.rates.history(quote).catch_up.is_learnt
            pending = _PENDING_SHARE * state.rates.pending(table)
            lags.append((quote, pending if is_learnt else _lag(state, fitted, quote)))
    return count, Lasting((table.name, table.origin, count, *table.grid.days)), lags


def _add_basis(
    hedge: Hedge,
    state: MarketState,
    fitted: CurveFit,
    index: TermFixing,
    starts: Ordinals,
    by_spread: Floats,
) -> None:
    """Add the hedge of another tenor's spread: that tenor's quotes, less the curve's rates."""
    if (by_start := state.kept.get(key := (fitted, index))) is None:
        quotes: list[TermFixing | RollingFra] = [index] if index in state.listed else []
        by_start = state.kept[key] = {
            quote.period(state.day).start.toordinal(): _spread_hedge(state, fitted, quote)
            for quote in (*quotes, *basis_quotes(index, state.listed))
        }
    if len(by_start) > 1:
        knots = list(by_start)
        shares = [np.interp(starts, knots, each) for each in np.identity(len(knots))]
        weights: list[float] = [float(by_spread @ each) for each in shares]
    else:
        weights = [sum(by_spread.tolist())] * len(by_start)
    for weight, of_spread in zip(weights, by_start.values(), strict=True):
        if weight:
            hedge.add(of_spread, weight)


def _spread_hedge(state: MarketState, fitted: CurveFit, quote: TermFixing | RollingFra) -> Hedge:
    """Return the hedge of a quote's spread over the curve's rate for its period."""
    rates, period, hedge = state.rates, quote.period(state.day), Hedge()
    by_log = fitted.curve.forward(period, quote.currency) + 1 / period.accrual(quote.currency)
    less_forward = _on_curve(state, fitted, as_ordinals(period), np.array([-by_log, by_log]))
    if isinstance(quote, RollingFra):
        hedge.weights[quote] = 1 / 100
        hedge.add(less_forward)
        return hedge
    # A fixing cannot be dealt, so its spread is taken to stand while the curve moves.
    hedge.errors = less_forward.errors
    error = rates.history(quote).standard_error(state.day)
    apart = rates.latest_spread(quote) - (rates.fixings_spread(quote) or 0.0)
    unsure = _lag(state, fitted, quote) / 100 if math.isinf(error) else ERRORS_IN_BOUND * error
    hedge.errors[quote] = math.hypot(apart, unsure)
    return hedge


def _lag(state: MarketState, fitted: CurveFit, fixing: TermFixing) -> float:
    """Return the curve's move since a fixing came, or since the last close, in percent."""
    marks = state.moment.fixings.marks_at(fixing), state.rates.history(fixing).catch_up.marks
    moves = (abs(state.rates.move_since(fitted.table, each)) for each in marks)
    return max([0.0, *(move for move in moves if not math.isnan(move))])
