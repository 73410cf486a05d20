"""What the books ask of any product.

A holding of `quantity` bought for `cost` (quantity × price) is worth
point_value × (quantity × price − cost).
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from datetime import date
from typing import ClassVar, NamedTuple

from rates.curves import CurveName
from rates.dates.value_dates import Currency
from rates.instruments import Instrument
from scanner.market.book import Fixing
from scanner.valuation.factors import Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.scene import Scene

MILLION = 1e6

# A maturity is near a quoted one if they differ by no more than either of these.
_NEAR_RATIO = 1.5
_NEAR_DAYS = 366


class Worth(NamedTuple):
    price: float
    point_value: float

    def of(self, quantity: float, cost: float) -> float:
        return self.point_value * (quantity * self.price - cost)


class Source(NamedTuple):
    """A quote that must be fresh for a deal, and the lots of it that one unit bought takes."""

    id: int
    lots: float = 0.0


class Dealing(NamedTuple):
    """The market in a product. `assumed` are the instruments whose assumed spreads it rests on."""

    mid: float
    half_spread: float
    assumed: tuple[Instrument, ...] = ()
    caveat: str = ""


Flow = tuple[Currency, float]


class Pricer(ABC):
    """`offset` is what lies between the model and the market: a difference in price, by default."""

    paid_upfront: ClassVar[bool] = False
    uses_volatility = False
    uses_spot: ClassVar[bool] = False
    has_basis: ClassVar[bool] = True  # Whether a quote or a fixing can part it from the curves.
    lot: ClassVar[float] = MILLION  # The quantity that a fee or a displayed size counts in.

    symbol: str
    currency: Currency
    last_payment: date

    @abstractmethod
    def curves(self, scene: Scene) -> dict[Currency, CurveName]: ...

    @abstractmethod
    def worth(
        self, factors: Factors, curves: dict[Currency, CurveName], offset: float
    ) -> Worth: ...

    def offset(self, scene: Scene, last: float) -> float:
        """The one that gives the market's mid. `last` is the previous one."""
        return 0.0

    def fair(self, scene: Scene) -> tuple[Worth, float]:
        """The model's own price, and how far its estimated inputs may put it off."""
        return self.worth(scene.factors, self.curves(scene), 0.0), 0.0

    def is_over(self, now_ns: int, today: date) -> bool:
        """Whether it has stopped trading, and now settles by itself."""
        return today >= self.last_payment

    @abstractmethod
    def sources(self, scene: Scene) -> list[Source]:
        """Empty if the product cannot be dealt."""

    @abstractmethod
    def dealing(self, scene: Scene) -> Dealing:
        """Only if there are sources."""

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        return []

    def notional(self, quantity: float) -> float:
        """In the product's currency; an FX product's is in euros."""
        return abs(quantity)

    def _mid(self, scene: Scene) -> float:
        return self.worth(scene.factors, self.curves(scene), self.offset(scene, 0.0)).price


def quoted_dealing(scene: Scene, instrument: Instrument) -> Dealing:
    quote = scene.quotes[scene.listed[instrument]]
    assumed = () if quote["ask"] > quote["bid"] else (instrument,)
    mid = quote["mid"] if quote["mark_ns"] == quote["time_ns"] else quote["mark"]
    return Dealing(float(mid), float(quote["half_spread"]), assumed)


def dealing_around_mark(scene: Scene, instrument: Instrument) -> Dealing:
    """For a price that is built on marks, which after a wide quote are not its mid."""
    mid, half_spread, assumed, _ = quoted_dealing(scene, instrument)
    mark = scene.mark(instrument)
    return Dealing(mark, half_spread + abs(mid - mark), assumed)


def curve_quotes_around(scene: Scene, name: CurveName, *days: date) -> list[Instrument]:
    """The curve's dealable inputs either side of these days; none if it ends before the last."""
    fitted = scene.fitted(name)
    if not fitted or max(days) > fitted.curve.last_date:
        return []
    ends = fitted.curve.grid.days[1:]
    places = set()
    for day in days:
        after = bisect_left(ends, day.toordinal())
        places |= {after} if ends[after] == day.toordinal() else {max(after - 1, 0), after}
    around = [fitted.inputs[place] for place in sorted(places)]
    return [each for each in around if not isinstance(each, Fixing)]


def thin_curve_caveat(scene: Scene, name: CurveName, day: date) -> str:
    """Far from any quote a rate only follows its neighbours, and so hedges them too well."""
    today = scene.day.toordinal()
    wanted_days = day.toordinal() - today
    for node in scene.curves(name).forward.grid.days[1:]:
        shorter, longer = sorted((wanted_days, node - today))
        if longer <= max(_NEAR_RATIO * shorter, shorter + _NEAR_DAYS):
            return ""
    return (
        f"WHAT-IF: a deal was priced far from any quote of the {name} curve. Its moves are "
        "interpolated, which flatters a hedge. Ingest more maturities."
    )
