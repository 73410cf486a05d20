"""Moves of the market, side by side: shapes in the forward rates, and moves that happened."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from operator import sub
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rates.conventions import PAIRS
from rates.curves import Curve, CurveName, curve_of
from rates.curves.interpolation import Floats, Ordinals
from rates.dates.schedules import fixed_leg
from rates.dates.value_dates import Currency, days_in_year
from rates.instruments import CapVolatility, RateFuture, SwaptionVolatility
from rates.instruments.rolling import place_of
from scanner.market.book import Fixing
from scanner.market.option_marks import OptionHistory
from scanner.valuation.market_state import MarketState

_QUARTER_DAYS = 91.25
_SHORTEST_OPTION = timedelta(30)  # A shorter one's volatility jumps with each event that passes.
_BOND_PERIOD = 182.5, 0.5  # In days, and in the years that a Treasury's yield counts.

Shape = Callable[[CurveName, Ordinals], Floats | float]  # The rise on each night, in bp.


class Close(NamedTuple):
    """Holds the part of the market that was quoted on a day, as of the day's end."""

    day: date
    curves: dict[CurveName, Curve]
    futures: dict[RateFuture, float]
    spots: dict[str, float]
    volatilities_bp: dict[tuple[Currency, Hashable], float]

    @classmethod
    def of(cls, state: MarketState, options: OptionHistory) -> "Close":
        at_the_money = state.volatilities.of_options(options).at_the_money()
        quoted = {each: state.mark(each) for each in state.listed if state.board.is_todays(each)}
        curves: dict[CurveName, Curve] = {
            name: fitted.curve
            for name, own in state.rates.by_curve.items()
            if any(each in quoted and not isinstance(each, Fixing) for each in own)
            and (fitted := state.rates.fitted(name))
        }
        return cls(
            state.day,
            curves,
            {each: mark for each, mark in quoted.items() if isinstance(each, RateFuture)},
            {pair: spot for pair in PAIRS if (spot := state.fx.spot(pair)) > 0},
            {
                (each.currency, each): mark
                for each, mark in quoted.items()
                if isinstance(each, SwaptionVolatility)
                or (isinstance(each, CapVolatility) and not each.lognormal)
            }
            | {
                (future.currency, (future, expiry)): 1e4 * sigma
                for (future, expiry), sigma in at_the_money.items()
                if expiry - state.day >= _SHORTEST_OPTION
            },
        )


@dataclass
class Shock:
    """Holds one move of the market. Whatever the shock does not name stands still.

    Attributes:
        logs: By curve, what is added to the log discount factor of each day from today on.
        spots: By pair, what is added to the log of spot.
        volatilities_bp: By currency, the rise in normal volatility.
        futures: By root and place, a move in the price that adds to what the curve gives.
    """

    logs: dict[CurveName, Floats] = field(default_factory=dict)
    spots: dict[str, float] = field(default_factory=dict)
    volatilities_bp: dict[Currency, float] = field(default_factory=dict)
    futures: dict[tuple[str, int], float] = field(default_factory=dict)


class ShockMaker:
    """Makes shocks to some of one market's curves, as far as `last_day`."""

    def __init__(self, state: MarketState, names: Collection[CurveName], last_day: date) -> None:
        self._state, self._today = state, state.day
        self.days = np.arange(state.day.toordinal(), max(last_day, state.day).toordinal() + 2)
        self._curves = {name: state.rates.curves(name).forward for name in names}
        self._growths: dict[tuple[CurveName, float], Floats] = {}

    def shaped(self, shape: Shape) -> Shock:
        """Return a rise in the three-month forward rates, or six-month on a Treasury curve."""
        return Shock(
            {
                name: self._rise(name, shape(name, self.days[:-1]), *_forward_period(name))
                for name in self._curves
            }
        )

    def between(self, name: CurveName, edges: Sequence[int], rise_bp: float) -> list[Shock]:
        """Return a shock for each span between `edges`, raising one curve's forward rates."""
        whole = self._rise(name, rise_bp, *_forward_period(name))
        at_edges = whole[(np.array(edges) - self.days[0]).clip(0, len(whole) - 1)]
        return [
            Shock({name: np.clip(whole, *sorted((first, last))) - first})
            for first, last in pairwise(at_edges)
        ]

    def in_par_rates(self, rise_bp: float) -> Shock:
        """Return a small rise in the rate of every swap that starts now."""
        logs = {}
        for name, curve in self._curves.items():
            days, years = _swap_period(name, self._today)
            logs[name] = whole = self._rise(name, rise_bp, days, years)
            # A swap of one period or less has a simple rate.
            near = self.days[: min(round(days) + 1, len(self.days))]
            simple = -rise_bp / 1e4 * (near - near[0]) * years / days * np.exp(curve.logs(near))
            whole += simple[-1] - whole[len(near) - 1]
            whole[: len(near)] = simple
        return Shock(logs)

    def as_happened(self, before: Close, after: Close) -> Shock:
        """Return a past move, for each time to maturity.

        The move leaves out what the earlier curve had already priced. What a future did beyond its
        curve goes to the future that now has its place on the strip.
        """
        shock, ahead = Shock(), self.days - self.days[0]
        for name in self._curves.keys() & before.curves.keys() & after.curves.keys():
            old, new = before.curves[name], after.curves[name]
            reach = (min(old.last_date, new.last_date) - after.day).days
            if reach > 0:
                days = after.day.toordinal() + ahead[: reach + 1]
                change = new.logs(days) - old.logs(days)
                change -= change[0]
                # Past the quotes, the last zero rate's move stands for the rest.
                shock.logs[name] = np.append(change, change[-1] / reach * ahead[len(days) :])
        for future in before.futures.keys() & after.futures.keys():
            if (place := place_of(future, after.day)) and place > 0:
                move = after.futures[future] - before.futures[future]
                if (curve := curve_of(future)) and curve in shock.logs:
                    old, new = before.curves[curve], after.curves[curve]
                    if future.period.end > min(old.last_date, new.last_date):
                        continue
                    forwards = (each.forward(future.period, future.currency) for each in (new, old))
                    move += 100 * sub(*forwards)
                shock.futures[future.root, place] = move
        for pair in before.spots.keys() & after.spots.keys():
            shock.spots[pair] = math.log(after.spots[pair] / before.spots[pair])
        rises: dict[Currency, list[float]] = {}
        for quote, bp in after.volatilities_bp.items():
            if quote in before.volatilities_bp:
                rises.setdefault(quote[0], []).append(bp - before.volatilities_bp[quote])
        shock.volatilities_bp = {currency: fmean(each) for currency, each in rises.items()}
        return shock

    def _rise(self, name: CurveName, rise_bp: Floats | float, days: float, years: float) -> Floats:
        """Return the logs' changes if simple rates for periods of so many days rise."""
        if (growths := self._growths.get((name, days))) is None:
            starts = np.maximum(self.days[:-1] - int(days / 2), self.days[0])
            logs = self._curves[name].logs
            growths = np.exp((logs(starts) - logs(starts + int(days))) * days / int(days))
            self._growths[name, days] = growths
        return np.append(0.0, -np.cumsum(np.log1p(rise_bp / 1e4 * years / growths) / days))


def side_by_side(shocks: Iterable[Shock], name: CurveName, days: int) -> Floats:
    """Return a curve's changes, with a row for each day and a column for each shock."""
    still = np.zeros(days)
    return np.column_stack([shock.logs.get(name, still) for shock in shocks])


def _forward_period(name: CurveName) -> tuple[float, float]:
    if not name.rate_index:
        return _BOND_PERIOD
    return _QUARTER_DAYS, _QUARTER_DAYS / days_in_year(name.currency)


def _swap_period(name: CurveName, today: date) -> tuple[float, float]:
    if not name.rate_index:
        return _BOND_PERIOD
    months, day_count = fixed_leg(name.currency, overnight=name.is_overnight)
    return 365.25 * months / 12, day_count(today, today + timedelta(1461)) / 48 * months
