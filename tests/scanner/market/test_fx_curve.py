from datetime import date

import numpy as np
import pytest

from rates.instruments import parse_symbol
from scanner.kernel.layout import QUOTE
from scanner.market.fits import Board
from scanner.market.fx_curve import points_curve
from scanner.settings import Settings
from tests.replays import ns

POINTS = {"EURUSD": 1.1, "EURUSD.3M.PTS": 40.0, "EURUSD.1Y.PTS": 190.0}
VALUE_DAYS = [day.toordinal() for day in (date(2024, 3, 7), date(2024, 6, 7), date(2025, 3, 7))]


class Quoted:
    """A pair's curve from mids by symbol, with points that are 0.1 pip wide."""

    def __init__(self, day, mids, learnt=None, quoted_on=None, ahead=False, **settings):
        self.mids = {parse_symbol(symbol): mid for symbol, mid in mids.items()}
        quotes, pair = np.zeros(len(mids), QUOTE), next(iter(mids))
        quotes["mark"], quotes["half_spread"] = list(mids.values()), 0.05
        quotes["bid"], quotes["ask"] = quotes["mark"] - 0.05, quotes["mark"] + 0.05
        quotes["mark_ns"] = [ns(f"{(quoted_on or {}).get(each, day)}T14:00") for each in mids]
        listed = {each: index for index, each in enumerate(self.mids)}
        board = Board(ns(f"{day}T14:00"), day, quotes, listed, {}, {pair: learnt} if learnt else {})
        self.curve = points_curve(pair, board, Settings(**settings), ahead=ahead)

    def rate(self, ordinal):
        weights = self.curve.weights(ordinal)
        return weights and sum(weight * self.mids[quote] for quote, weight in weights.items())


def rate_on(ordinal):
    return Quoted(date(2024, 3, 5), POINTS).rate(ordinal)


def test_outrights_lie_on_straight_lines_between_value_dates():
    days = range(VALUE_DAYS[0], VALUE_DAYS[-1] + 1)
    expected = np.interp(days, VALUE_DAYS, [1.1, 1.104, 1.119])
    assert list(map(rate_on, days)) == pytest.approx(expected, abs=1e-14)


def test_there_is_no_rate_outside_them():
    assert rate_on(VALUE_DAYS[0] - 1) is rate_on(VALUE_DAYS[-1] + 1) is None
