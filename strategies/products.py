"""The products that can be held. docs/reference/strategies.md gives the units of each."""

from dataclasses import dataclass
from datetime import date

from rates.conventions import DEFAULT_PAIR
from rates.errors import UsageError
from rates.instruments import FxFuture, Instrument, ListedOption, RateFuture
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.swaps import ArrearsSwap, Swap
from rates.pricing.swaptions import Swaption


@dataclass(frozen=True)
class FxSwap:
    """Exchanges euros for dollars on one date, and makes the opposite exchange on a later date.

    One unit buys a euro for the date `far` at the dealt rate, and sells `near_euros` for the date
    `near` at `near_rate`. An order's quantity is the euros bought for `far`, and the order's price
    is the far rate in dollars per euro.

    Args:
        near: The value date of the near leg.
        far: The value date of the far leg.
        near_euros: The euros sold for `near`, for each euro bought for `far`. With 0 there is no
            near leg, and the deal is an outright.
        near_rate: The near leg's rate, in dollars per euro.
        pair: The currency pair. For a pair other than EUR/USD, read its base currency for euros
            and its quote currency for dollars.

    Raises:
        UsageError: `near` is after `far`.
    """

    near: date
    far: date
    near_euros: float = 0.0
    near_rate: float = 0.0
    pair: str = DEFAULT_PAIR

    def __post_init__(self) -> None:
        if self.near > self.far:
            raise UsageError(f"An FX swap's near date, {self.near}, must come before {self.far}.")

    @classmethod
    def outright(cls, value_date: date, pair: str = DEFAULT_PAIR) -> "FxSwap":
        """Return a forward purchase of euros for `value_date`, with no near leg."""
        return cls(value_date, value_date, pair=pair)


# A deal stands for its terms alone: an order's quantity and price replace its notional and rate.
Product = (
    RateFuture | FxFuture | ListedOption | Fra | Swap | ArrearsSwap | Cap | Swaption | Bond | FxSwap
)

# A symbol or an instrument stands for the product that is quoted under that name today.
Tradable = Product | Instrument | str
