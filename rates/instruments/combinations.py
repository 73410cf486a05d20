"""Listed combinations of one root's futures: calendar spreads, butterflies, packs and bundles."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

from rates.conventions import FutureSpec
from rates.dates.value_dates import Currency, Period
from rates.errors import UsageError
from rates.instruments.futures import RateFuture
from rates.instruments.terms import (
    BP_IN_PERCENT,
    FeeTerms,
    HasTerms,
    InstrumentTerms,
    JumpTerms,
    QuoteUnit,
    SizeTerms,
    SpreadTerms,
)

PACK_LEGS = 4
_SPREAD_RATIOS = {2: (1, -1), 3: (1, -2, 1)}
_SPREAD_ROWS = {2: "calendar", 3: "fly"}
_BP_PER_POINT = 100.0
_NEAR_BP = 2.0  # The legs' own spreads can put their mids this far from the combination's.


@dataclass(frozen=True, eq=False)
class Combination(HasTerms):
    """Represents futures that trade as one instrument, in the order of their months.

    Two legs are a calendar spread (+1, −1) and three a butterfly (+1, −2, +1), both priced in basis
    points. Four consecutive quarterlies are a pack, and eight, twelve or more a bundle. A pack or
    bundle buys one of each leg, and is priced at the legs' mean.

    Raises:
        UsageError: The legs make no spread, butterfly, pack or bundle.
    """

    legs: tuple[RateFuture, ...]

    IN_POINTS: ClassVar[str] = "it seems to be quoted in price points, not in basis points"

    def __post_init__(self) -> None:
        legs = self.legs
        steps = {12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(legs)}
        is_strip = steps == {3} and not len(legs) % PACK_LEGS and legs[0].months == 3
        is_spread = len(legs) in _SPREAD_RATIOS and len(steps) == 1 and min(steps) > 0
        if len({leg.root for leg in legs}) != 1 or not (is_strip or is_spread):
            raise UsageError(
                "A combination is of one root: two months in order, three evenly spaced, or "
                "consecutive quarterlies in fours."
            )

    @classmethod
    def strip(cls, first: RateFuture, years: int = 1) -> "Combination":
        """Return the pack that starts with a contract, or the bundle of so many years."""
        return cls(tuple(first.later(3 * step) for step in range(PACK_LEGS * years)))

    @cached_property
    def is_spread(self) -> bool:
        """Return whether the legs make a calendar spread or butterfly, priced in basis points."""
        return len(self.legs) in _SPREAD_RATIOS

    @cached_property
    def symbol(self) -> str:
        if self.is_spread:
            return "-".join(leg.symbol for leg in self.legs)
        years = len(self.legs) // PACK_LEGS
        return self.legs[0].symbol + (".PACK" if years == 1 else f".BUNDLE.{years}Y")

    @cached_property
    def terms(self) -> InstrumentTerms:
        first, legs = self.legs[0].terms, self.legs
        if self.is_spread:
            unit = QuoteUnit("basis points", -800, 800)
            spread = SpreadTerms(_SPREAD_ROWS[len(legs)], 1.0)
            jump = JumpTerms.in_bp(1.0, self.symbol)  # No other quote need move with it.
        else:
            unit, spread, jump = first.unit, SpreadTerms("pack", BP_IN_PERCENT), first.jump
        contracts = sum(map(abs, self.ratios.values()))  # Exchanges charge for each leg.
        return InstrumentTerms(
            unit=unit,
            tick=self.tick_size,
            spread=spread,
            fee=FeeTerms(legs[0].root.lower(), self.spec.fee, contracts),
            size=SizeTerms("contracts", self.currency),
            expires_ns=self.last_trade_ns,
            maturity_years=lambda on: sum(leg.terms.maturity_years(on) for leg in legs) / len(legs),
            jump=jump,
            direction=-1.0,
            rolls=False,
            scanned=True,
        )

    @cached_property
    def ratios(self) -> dict[RateFuture, int]:
        """Return the contracts of each leg that a purchase of one combination buys."""
        ratios = _SPREAD_RATIOS.get(len(self.legs), (1,) * len(self.legs))
        return dict(zip(self.legs, ratios, strict=True))

    @cached_property
    def scale(self) -> float:
        """Return the combination's move when a leg with a ratio of 1 moves by a point."""
        return _BP_PER_POINT if self.is_spread else 1 / len(self.legs)

    @cached_property
    def weights(self) -> dict[RateFuture, float]:
        """Return each leg's weight. The combination's price is the legs' weighted sum."""
        return {leg: ratio * self.scale for leg, ratio in self.ratios.items()}

    @property
    def spec(self) -> FutureSpec:
        return self.legs[0].spec

    @property
    def currency(self) -> Currency:
        return self.legs[0].currency

    @property
    def point_value(self) -> float:
        """Return what a rise of 1 in the combination's price is worth."""
        return self.legs[0].point_value / self.scale

    @property
    def bp_value(self) -> float:
        """Return what a rise of a basis point is worth."""
        return self.point_value if self.is_spread else self.point_value / _BP_PER_POINT

    @property
    def period(self) -> Period:
        return Period(self.legs[0].period.start, self.legs[-1].period.end)

    @property
    def last_trade_date(self) -> date:
        return self.legs[0].last_trade_date

    @property
    def last_trade_ns(self) -> int:
        return self.legs[0].last_trade_ns

    def tick_size(self, on: date) -> float:
        """Return the price step: a spread's finest leg's, or half the usual tick for a strip."""
        if self.is_spread:
            return _BP_PER_POINT * self.legs[0].tick_size(on)
        return self.legs[0].spec.tick / 2

    def looks_quoted_in_points(self, price: Callable[["Combination | RateFuture"], float]) -> bool:
        """Return whether a spread's price agrees with its legs only when multiplied by 100."""
        own, implied = price(self), sum(w * price(leg) for leg, w in self.weights.items())
        is_near_as_points = abs(_BP_PER_POINT * own - implied) <= min(_NEAR_BP, abs(implied) / 2)
        return self.is_spread and is_near_as_points and abs(own - implied) > _NEAR_BP / 2
