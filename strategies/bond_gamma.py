"""A strategy that buys a long bond for its convexity, and hedges its duration away."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.schedules import coupon_dates
from rates.dates.tenors import Tenor
from rates.errors import UsageError
from rates.instruments import TreasuryYield
from rates.pricing.bonds import Bond
from rates.pricing.market import Market
from strategies.base import Strategy
from strategies.break_even import BreakEven, VolatilityForecast, break_even_bp
from strategies.carry import carry_a_year
from strategies.curve_hedges import (
    KeyRateMoves,
    factor_hedge,
    hedgeable,
    key_rate_dv01s,
    key_rate_factors,
    principal_components,
)
from strategies.hedges import combined, dollar_strip, rehedge_with_futures
from strategies.observations import BestEdge, Fill, Quote
from strategies.parameters import Count, Interval, Maturities, NonNegative, Positive
from strategies.products import Product, Tradable

_FEWEST_MOVES = 60  # A hedge is first estimated from this many daily moves.

Window = Annotated[int, Field(ge=10, le=100_000)]  # In trading days.


class BondGamma(Strategy):
    """Holds a long bond with its DV01 hedged, which pays if rates move enough.

    Each move earns ½·gamma·move², and each day costs carry.
    """

    face: Positive = 10e6
    bond: Literal["coupon", "zero"] = "coupon"
    years: Count = 30
    hedge: Literal["bond", "futures", "barbell", "key-rate", "pca"] = "bond"
    hedge_years: Count = 10  # The bond that is sold, which is a barbell's bullet.
    wing_years: Count = 2  # A barbell's short end.
    beta: Positive = 1.0  # How far the long rate moves when the hedge's moves by 1.
    rebalance_bp: Positive = 10.0
    rebalance_every: Interval = timedelta(days=1)
    roll_days: Count = 182
    key_years: Maturities = (2, 5, 10, 20)  # The bonds of a key-rate hedge.
    pca_years: Maturities = (2, 10, 20)  # The bonds of a pca hedge, one for each component.
    estimate_days: Window = 250
    entry: Literal["always", "break-even"] = "always"
    forecast_days: Window = 60
    entry_margin_bp: NonNegative = 0.0  # How far the forecast must exceed the break-even.

    def on_start(self) -> None:
        self.by_factors = self.hedge in ("key-rate", "pca")
        self.factor_years = self.pca_years if self.hedge == "pca" else self.key_years
        self.check_parameters()
        self.trade, self.bought_on, self.closed_ns = "", date.min, 0
        self._nearest: tuple[float, float, date] | None = None  # Forecast and need, in bp.
        self.break_even = BreakEven(self.context)
        self.forecast = VolatilityForecast(self.forecast_days)
        keys = {*(each for each in self.key_years if each < self.years), *self.factor_years}
        self.moves = KeyRateMoves([*sorted(keys), self.years], self.estimate_days)
        self.yields = [TreasuryYield(Tenor(12 * self.years), zero) for zero in (False, True)]
        self.watch()

    def check_parameters(self) -> None:
        if self.hedge in ("bond", "barbell") and self.hedge_years >= self.years:
            raise UsageError("hedge_years must be less than years.")
        if self.hedge == "barbell" and self.wing_years >= self.hedge_years:
            raise UsageError("wing_years must be less than hedge_years.")
        if self.by_factors and self.factor_years[-1] >= self.years:
            name = "pca_years" if self.hedge == "pca" else "key_years"
            raise UsageError(f"Each of {name} must be less than years.")
        if self.by_factors and self.beta != 1:
            raise UsageError(f"hedge={self.hedge} estimates its own beta, so leave that out.")

    @property
    def lacks_history(self) -> bool:
        if self.by_factors and len(self.moves) < min(self.estimate_days, _FEWEST_MOVES):
            return True
        return self.entry == "break-even" and math.isnan(self.forecast.bp)

    def watch(self) -> None:
        for each in self.yields:
            self.context.watch_price(each, move=self.rebalance_bp / 100, every=self.rebalance_every)

    def on_fill(self, fill: Fill) -> None:
        if fill.reason == "roll":  # The new bonds are bought once the old ones are sold.
            self.watch()

    def on_price(self, quote: Quote) -> None:
        context = self.context
        if context.is_working(self.trade) or not (market := context.market(CurveName.TREASURY)):
            return
        if not (held := context.positions(self.trade)):
            if not self.lacks_history:
                self.buy(market)
        elif (context.today - self.bought_on).days >= self.roll_days:
            context.close(self.trade, reason="roll")
        elif self.entry == "break-even" and self.forecast.bp < self.needed_bp(held, market):
            context.close(self.trade, reason="break-even")
        else:
            context.order(
                self.hedges(held.get(self.long, 0.0)), trade=self.trade, reason="rebalance"
            )

    def buy(self, market: Market) -> None:
        self.long, self.bullet, self.wing = (
            self.new_bond(years, market)
            for years in (self.years, self.hedge_years, self.wing_years)
        )
        if self.by_factors:
            self.estimate_factors(market)
        self.trade = f"{self.years}Y {market.as_of}"
        legs = combined({self.long: self.face}, self.hedges(self.face))
        if self.entry == "always" or self.is_worth_buying(legs, market):
            self.bought_on = market.as_of
            self.context.order(legs, trade=self.trade, reason="entry")

    def is_worth_buying(self, legs: Mapping[Tradable, float], market: Market) -> bool:
        """Return whether the forecast pays for the carry, and for the spreads in and out."""
        spreads = 0.0
        for leg, quantity in legs.items():
            if not (price := self.context.price(leg)):
                return False
            spreads += abs(quantity) * (price.ask - price.bid) * price.point_value
        needed_bp = self.needed_bp(legs, market, spreads * 365 / self.roll_days)
        self.context.record("entry_vol_bp", needed_bp)
        forecast_bp, wanted_bp = self.forecast.bp, needed_bp + self.entry_margin_bp
        if not self._nearest or wanted_bp - forecast_bp < self._nearest[1] - self._nearest[0]:
            self._nearest = forecast_bp, wanted_bp, market.as_of
        return forecast_bp >= wanted_bp

    def needed_bp(
        self, legs: Mapping[Any, float], market: Market, costs_a_year: float = 0.0
    ) -> float:
        """Return the volatility at which the legs would break even on today's curve."""
        gamma = sum(quantity * self.context.risk(leg).gamma for leg, quantity in legs.items())
        return break_even_bp(carry_a_year(self.context, legs, market) - costs_a_year, gamma)

    def estimate_factors(self, market: Market) -> None:
        """Choose the hedge's bonds, and the moves of the curve that the hedge is to cancel."""
        self.key_bonds = [self.new_bond(years, market) for years in self.factor_years]
        if self.hedge == "key-rate":
            self.factors = key_rate_factors(self.moves.covariance())
            return
        components = principal_components(self.moves.covariance(), len(self.key_bonds))
        self.factors = hedgeable(*self.key_dv01s(market), components)
        if len(self.factors) < len(self.key_bonds):
            self.context.assume(
                "At times bond-gamma hedged fewer components than pca_years has bonds: the others "
                "had not moved, or would have taken over five times the long bond's DV01."
            )

    def key_dv01s(self, market: Market) -> tuple[Floats, Floats]:
        """Return the long bond's key-rate DV01s, and a row of key-rate DV01s for each hedge."""
        long, *hedges = (
            key_rate_dv01s(bond, market, self.moves.key_years)
            for bond in (self.long, *self.key_bonds)
        )
        return long, np.array(hedges)

    def hedges(self, face: float) -> dict[Tradable, float]:
        """Return the order that brings the hedge to what `face` of the long bond needs."""
        context, held = self.context, self.context.positions(self.trade)
        if self.by_factors:
            market = context.market(CurveName.TREASURY)
            assert market
            units = factor_hedge(*self.key_dv01s(market), self.factors)
            return _changes(dict(zip(self.key_bonds, (face * units).tolist(), strict=True)), held)
        long = context.risk(self.long)
        dv01 = self.beta * face * long.dv01
        if self.hedge == "futures":
            if not (strip := dollar_strip(context)):
                context.assume("bond-gamma found no futures to hedge with, and went unhedged.")
            hedged = context.book_risk(self.trade).dv01 - held.get(self.long, 0.0) * long.dv01
            return rehedge_with_futures(context, self.trade, dv01 + hedged, strip)
        bullet = context.risk(self.bullet)
        wanted = {self.bullet: -dv01 / bullet.dv01}
        if self.hedge == "barbell":
            # Selling the bullet pays for the long bond and the wing, and cancels their DV01.
            wing, value = context.risk(self.wing), face * long.value
            determinant = bullet.dv01 * wing.value - wing.dv01 * bullet.value
            wanted = {
                self.bullet: (value * wing.dv01 - dv01 * wing.value) / determinant,
                self.wing: (dv01 * bullet.value - value * bullet.dv01) / determinant,
            }
        return _changes(wanted, held)

    def new_bond(self, years: int, market: Market) -> Bond:
        today, tenor = market.as_of, Tenor(12 * years)
        if self.bond == "zero":
            return Bond.zero(today, coupon_dates(today, tenor)[-1])
        eighths = max(round(_par_yield(tenor, market) * 800), 1)
        return Bond.treasury(today, tenor, eighths / 800)

    def on_close(self) -> None:
        context = self.context
        if not (quotes := [quote for each in self.yields if (quote := context.quote(each))]):
            return
        if context.positions():
            self.break_even.add_day(quotes[0].mid / 100)
        elif self.entry == "break-even":
            self.break_even.pause()
        if quotes[0].time_ns > self.closed_ns:  # Other markets tick on the bond market's holidays.
            self.closed_ns = quotes[0].time_ns
            if self.by_factors or self.entry == "break-even":
                self.learn(self.closed_ns)

    def learn(self, time_ns: int) -> None:
        """Add a day to the history, from the fitted curve so that no bad print gets in."""
        if not (market := self.context.market(CurveName.TREASURY)):
            return
        self.moves.add_day(market.curve)
        if self.entry == "break-even":
            tenor = Tenor(12 * self.years)
            self.forecast.add_day(time_ns, _long_yield(tenor, market, zero=self.bond == "zero"))
            self.context.record("forecast_vol_bp", self.forecast.bp)

    def on_stop(self) -> None:
        self.break_even.record_whole_run()
        if self.closed_ns and self.lacks_history:
            self.context.assume(
                "bond-gamma had too few days to estimate from, and did not trade. Give it more, or "
                "shorten estimate_days and forecast_days."
            )

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        if not any(map(self.context.quote, self.yields)):
            return f"no {self.years}-year Treasury yield was quoted"
        if self.lacks_history:
            return "it had too few days to estimate from"
        if not self._nearest:
            return "its bonds never all had a price to deal at"
        forecast_bp, wanted_bp, day = self._nearest
        if math.isinf(wanted_bp):
            return "its gamma could not have paid for its carry and spreads at any volatility"
        return (
            f"it came nearest on {day}, when it forecast a volatility of {forecast_bp:.0f} bp "
            f"against the {wanted_bp:.0f} bp that it needs to pay for its carry and spreads"
        )


def _par_yield(tenor: Tenor, market: Market) -> float:
    today = market.as_of
    principal = Bond.zero(today, coupon_dates(today, tenor)[-1]).value(market)
    return (1 - principal) / (Bond.treasury(today, tenor, 1.0).value(market) - principal)


def _long_yield(tenor: Tenor, market: Market, *, zero: bool) -> float:
    maturity = coupon_dates(market.as_of, tenor)[-1]
    return market.curve.zero_rate(maturity) if zero else _par_yield(tenor, market)


def _changes(wanted: Mapping[Bond, float], held: Mapping[Product, float]) -> dict[Tradable, float]:
    return {bond: round(size - held.get(bond, 0.0), -3) for bond, size in wanted.items()}
