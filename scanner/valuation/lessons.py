"""This module learns from each close how rough the curves are, and how term fixings follow them."""

import math

from rates.curves import CurveName
from rates.dates.value_dates import fixing_calendar
from rates.instruments import TermFixing
from scanner.market.book import without_fixings
from scanner.market.tenor_basis import BasisHistory, has_tenor_basis, index_quoted_by
from scanner.valuation.market_state import MarketState
from scanner.valuation.valuer import Valuer


def learn_from_close(valuer: Valuer) -> None:
    """Take in the day's last quotes, for the books and `curve`."""
    state, rates = valuer.state(), valuer.state().rates
    # A market state keeps the lessons that it was made with.
    learnt, histories = dict(valuer.models.learnt), dict(valuer.basis_histories)
    taught = set()
    for name, own in rates.by_curve.items():
        is_quoted = any(map(state.board.is_todays, without_fixings(own)))
        if is_quoted and (fitted := rates.fitted(name)):
            learnt[name] = fitted.learnt
            taught.add(name)
    for index in dict.fromkeys(filter(None, map(index_quoted_by, valuer.book.instruments))):
        fixed_today = state.day in valuer.fixings.published(index) and index in state.listed
        if not has_tenor_basis(index):
            if fixed_today and CurveName.of(index.currency, overnight=False) in taught:
                histories[index] = _with_catch_up(state, index)
        else:
            histories[index] = _with_spread(state, index, fixed_today=fixed_today)
    valuer.models.learnt, valuer.basis_histories = learnt, histories


def _with_spread(state: MarketState, index: TermFixing, *, fixed_today: bool) -> BasisHistory:
    rates = state.rates
    basis, spread = rates.tenor_basis(index), None
    if fixed_today and rates.fitted(CurveName.of(index.currency, overnight=False)):
        spread = rates.latest_spread(index)
    return rates.history(index).after(state.day, basis, spread)


def _with_catch_up(state: MarketState, index: TermFixing) -> BasisHistory:
    fitted = state.rates.fitted(CurveName.of(index.currency, overnight=False))
    assert fitted
    habit, fixing = state.rates.history(index).catch_up, state.mark(index)
    days = state.day, fixing_calendar(index.currency).add_days(state.day, 1)
    today, tomorrow = (
        100 * fitted.curve.forward(index.period(day), index.currency) for day in days
    )
    move = state.rates.move_since(fitted.table, habit.marks)
    move, marks = 0.0 if math.isnan(move) else move, state.quotes["mark"].tolist()
    return BasisHistory(
        catch_up=habit.after(state.day, fixing, move, fixing + tomorrow - today, marks)
    )
