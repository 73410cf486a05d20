"""Paths and lineups, against the slower sums and dates that they stand for."""

from datetime import date, timedelta

import numpy as np
import pytest

from rates.curves import CurveName
from rates.curves.interpolation import Grid, as_ordinals
from rates.curves.moves import Moves
from rates.curves.paths import PathCurve, line_through, values_on
from rates.curves.quote_legs import quote_legs
from rates.curves.quote_table import QuoteTable
from rates.dates.value_dates import Period
from rates.instruments import parse_symbol

TODAY = date(2024, 3, 5)
DAYS = TODAY.toordinal() + np.arange(-10, 5000, 7)


def stepped_moves():
    steps, turn = [TODAY + timedelta(n) for n in (15, 57)], TODAY + timedelta(23)
    ends = as_ordinals(TODAY + timedelta(n) for n in (30, 365, 3652))
    return Moves(TODAY, ends, (steps, steps[-1]), {Period(turn, turn + timedelta(4)): 10.0})


def test_a_path_and_a_weighted_sum_are_those_of_the_moves_integrals():
    moves, draw, today = stepped_moves(), np.random.default_rng(0), TODAY.toordinal()
    integrals, sizes = moves.integrals(DAYS, today, 1e-6), draw.normal(size=len(moves.kinds))
    expected = integrals @ sizes + 0.5 * integrals[:, 0]
    assert values_on(moves.path(0.5, sizes, today, 1e-6), DAYS) == pytest.approx(
        expected, abs=1e-12
    )
    weights = draw.normal(size=(2, len(DAYS)))
    assert moves.weighted(weights, DAYS, today, 1e-6) == pytest.approx(weights @ integrals)


def test_a_line_is_level_outside_its_values_and_may_repeat_a_day():
    days, values = DAYS[[3, 9, 9, 40]].tolist(), [1.0, -2.0, 0.5, 3.0]
    assert values_on(line_through(days, values), DAYS) == pytest.approx(
        np.interp(DAYS, days, values)
    )


def test_a_curve_on_a_path_shifts_and_rolls():
    moves, later, far = stepped_moves(), TODAY + timedelta(40), TODAY + timedelta(4000)
    path = moves.path(0.0, np.ones(len(moves.kinds)), TODAY.toordinal(), -1e-4 / 360)
    curve = PathCurve(TODAY, Grid(as_ordinals([TODAY, later]), "log-linear"), path)
    assert curve.discount(TODAY) == 1
    assert curve.shifted(0.01).zero_rate(far) == pytest.approx(curve.zero_rate(far) + 0.01)
    rolled = curve.rolled(later).discount(far)
    assert rolled == pytest.approx(curve.discount(far) / curve.discount(later))


@pytest.mark.parametrize(
    ("name", "symbols"),
    [
        ("usd-term", "USD.SWAP.10Y USD.LIBOR.3M USD.SWAP.15M USD.SWAP.2Y USD.FRA.3X6"),
        ("usd-overnight", "USD.OIS.1W USD.OIS.5Y USD.OIS.6M USD.OIS.18M USD.OIS.1Y"),
        ("treasury", "UST.PAR.6M UST.PAR.30Y UST.ZERO.3Y UST.PAR.1Y UST.PAR.9M"),
    ],
)
def test_quotes_that_share_a_leg_have_their_own_dates_on_any_day(name, symbols):
    quotes = list(map(parse_symbol, symbols.split()))
    for day in (TODAY + timedelta(n) for n in (*range(60), 3000, -400)):
        inputs = QuoteTable(CurveName(name), day, quotes).inputs
        assert {each.instrument: each.legs for each in inputs} == {
            quote: quote_legs(quote, day, {}) for quote in quotes
        }
        assert [each.legs.end for each in inputs] == sorted(each.legs.end for each in inputs)
