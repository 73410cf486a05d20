"""From a price's gradient by the curves' points to its hedge in quotes, and its model risk."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rates.curves import CurveName
from rates.curves.fit import CurveFit
from rates.curves.interpolation import Floats, Ordinals, as_ordinals
from rates.curves.learning import ERRORS_IN_BOUND
from rates.instruments import Instrument, RollingFra, TermFixing
from rates.pricing.deal_flows import PointSource, Role
from scanner.market.fits import is_forward_quote
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.valuation.errors import Errors, Lasting
from scanner.valuation.market_state import MarketState

Points = Mapping[
    PointSource, tuple[Ordinals, Floats]
]  # Days, and a price's gradient by their logs.

_PENDING_SHARE = 0.5  # By which what a fixing has yet to catch up may be off.
_ONE_QUOTE = 1e-5  # A price whose other weights are this share of its largest is that one quote's.


@dataclass
class Hedge:
    """Holds how a price with no quote of its own rests on the quotes.

    Attributes:
        weights: Its change for a rise of 1 in each quote.
        errors: How far what the quotes leave open may put it off.
        per_percent: Its change when all rates rise by a percentage point.
    """

    weights: dict[Instrument, float] = field(default_factory=dict)
    errors: Errors = field(default_factory=Errors)
    per_percent: float = 0.0

    def add(self, other: "Hedge", times: float = 1.0) -> None:
        for quote, weight in other.weights.items():
            self.weights[quote] = self.weights.get(quote, 0.0) + times * weight
        self.errors.add(other.errors, times)


def rates_hedge(state: MarketState, name: CurveName, points: Points) -> Hedge:
    """Return the hedge of a price that is made from one curve, and any spread over it."""
    hedge, fitted = Hedge(), state.rates.fitted(name)
    if not fitted:
        return hedge
    is_single = fitted.discount_curve is fitted.curve
    own = [
        each
        for (role, of), each in points.items()
        if of is name and (is_single or role is Role.FORWARD)
    ]
    if own:
        days, by_log = map(np.concatenate, zip(*own, strict=True))
        hedge = _on_curve(state, fitted, days, by_log)
        hedge.per_percent = float(by_log @ (state.day.toordinal() - days)) / 365 / 100
    for (_, index), (days, by_log) in points.items():
        if isinstance(index, TermFixing) and has_tenor_basis(index):
            hedge.add(_on_basis(state, fitted, index, days, by_log))
        elif isinstance(index, TermFixing):  # It fixes before it has caught up all the way.
            to_come = float(by_log @ state.logs_on(PointSource(Role.BASIS, index), days))
            hedge.errors.add(Errors({index: _PENDING_SHARE * to_come}))
    sizes = {quote: abs(weight) for quote, weight in hedge.weights.items()}
    largest = max((size for quote, size in sizes.items() if is_forward_quote(quote)), default=0.0)
    # On a curve of one quote every price is that quote's, which proves nothing.
    if len(fitted.inputs) > 1 and sum(sizes.values()) - largest < _ONE_QUOTE * largest:
        hedge.errors = Errors()
    return hedge


def _on_curve(state: MarketState, fitted: CurveFit, days: Ordinals, by_log: Floats) -> Hedge:
    weights, errors = fitted.sensitivity(days, by_log)
    table, count = fitted.table, len(fitted.table.moves.kinds)
    shape = Lasting((table.name, table.origin, count, *table.grid.days))
    hedge = Hedge(errors=Errors({shape: errors[:count], table.name: errors[count:]}))
    for quote, weight in zip(fitted.inputs, weights.tolist(), strict=True):
        hedge.weights[quote] = hedge.weights.get(quote, 0.0) + weight
        if isinstance(quote, TermFixing):
            # Until its habit of catching up is learnt, it may have all of the last move to come.
            is_learnt = state.rates.history(quote).catch_up.is_learnt
            pending = _PENDING_SHARE * state.rates.pending(fitted.table)
            hedge.errors[quote] = weight * (pending if is_learnt else _lag(state, fitted, quote))
    return hedge


def _on_basis(
    state: MarketState, fitted: CurveFit, index: TermFixing, starts: Ordinals, by_spread: Floats
) -> Hedge:
    """Return what another tenor's spread adds: its quotes, less the curve's rates for them."""
    rates, hedge = state.rates, Hedge()
    quotes: list[TermFixing | RollingFra] = [index] if index in state.listed else []
    by_start = {
        quote.period(state.day).start.toordinal(): quote
        for quote in (*quotes, *basis_quotes(index, state.listed))
    }
    for quote, at_knots in zip(by_start.values(), np.identity(len(by_start)), strict=True):
        if not (weight := float(by_spread @ np.interp(starts, list(by_start), at_knots))):
            continue
        period = quote.period(state.day)
        by_log = fitted.curve.forward(period, index.currency) + 1 / period.accrual(index.currency)
        forward = _on_curve(state, fitted, as_ordinals(period), np.array([by_log, -by_log]))
        if isinstance(quote, RollingFra):
            hedge.weights[quote] = weight / 100
            hedge.add(forward, -weight)
            continue
        # A fixing cannot be dealt, so its spread is taken to stand while the curve moves.
        hedge.errors.add(forward.errors, -weight)
        error = rates.history(index).standard_error(state.day)
        apart = rates.latest_spread(index) - (rates.fixings_spread(index) or 0.0)
        unsure = _lag(state, fitted, index) / 100 if math.isinf(error) else ERRORS_IN_BOUND * error
        hedge.errors[index] = weight * math.hypot(apart, unsure)
    return hedge


def _lag(state: MarketState, fitted: CurveFit, fixing: TermFixing) -> float:
    """Return the curve's move since a fixing came, or since the last close, in percent."""
    marks = state.moment.fixings.marks_at(fixing), state.rates.history(fixing).catch_up.marks
    moves = (abs(state.rates.move_since(fitted.table, each)) for each in marks)
    return max([0.0, *(move for move in moves if not math.isnan(move))])
