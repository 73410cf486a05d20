"""The three small models behind a fill: latency, size and fees. Each can be swapped."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from rates.dates.durations import duration_ns
from rates.instruments import Combination, Instrument
from rates.instruments.order_book import Listed
from scanner.books.liquidity import Liquidity
from scanner.books.order_table import OrderTable
from scanner.books.taken import TakenLevels
from scanner.market.costs import fee_per_lot
from scanner.settings import Settings
from scanner.signals.lags import Lags
from scanner.valuation.pricers.base import MILLION
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer
from strategies.products import Product


class Offer(NamedTuple):
    """Holds how much of a leg is wanted, and how much the market shows. Both are positive."""

    wanted: float
    available: float


SizeModel = Callable[[Sequence[Offer]], list[float]]


def scale_together(offers: Sequence[Offer]) -> list[float]:
    """Fill the share of every leg that the thinnest allows, so the package stays hedged."""
    share = min(1.0, *(offer.available / offer.wanted for offer in offers))
    return [share * offer.wanted for offer in offers]


def leg_by_leg(offers: Sequence[Offer]) -> list[float]:
    return [min(offer) for offer in offers]


def all_or_nothing(offers: Sequence[Offer]) -> list[float]:
    whole = all(offer.available >= offer.wanted for offer in offers)
    return [offer.wanted if whole else 0.0 for offer in offers]


_SIZE_MODELS = {"scale": scale_together, "legs": leg_by_leg, "none": all_or_nothing}


@dataclass(frozen=True)
class Execution:
    """Replaces the models of latency, size and fees. A model left at None follows the settings.

    Attributes:
        latency_ns: Takes the time at which an order is sent, and returns its delay.
        sizes: Takes a package's offers, and returns the quantity that fills of each leg.
        fee: Takes a product and a quantity, and returns the fee in the product's currency.
    """

    latency_ns: Callable[[int], int] | None = None
    sizes: SizeModel | None = None
    fee: Callable[[Product, float], float] | None = None


class Venue:
    """Holds the latency, size and fee models in force, the feeds' lags and the book's state."""

    def __init__(
        self, settings: Settings, execution: Execution, lags: Lags, order_table: OrderTable
    ) -> None:
        def fee(product: Product, quantity: float) -> float:
            lots = abs(quantity) if is_listed(product) else abs(quantity) / MILLION
            return lots * fee_per_lot(product, settings)

        latency_ns = duration_ns(settings.latency)
        self.latency_ns = execution.latency_ns or (lambda _: latency_ns)
        self.sizes = execution.sizes or _SIZE_MODELS[settings.partial_fills]
        self.fee, self.lags, self.order_table = execution.fee or fee, lags, order_table
        self._taken = TakenLevels(order_table.book)

    def liquidity(self, account: str, valuer: Valuer) -> Liquidity:
        """Return a strategy's view of what the book has left."""
        copy = self.order_table.copy_of(account)
        return Liquidity(valuer.book, self._taken, copy, valuer.settings, valuer.log)


def is_listed(product: object) -> bool:
    return isinstance(product, Listed)


def on_the_tick(product: Orderable, limit: float, quantity: float, today: date) -> float:
    """Return a limit rounded to a future's tick, away from the market. Others are unchanged."""
    if not (isinstance(product, Instrument) and product.terms.tick):
        return limit
    tick = product.terms.tick(today)
    ticks = round(limit / tick, 6)
    return round((math.floor(ticks) if quantity > 0 else math.ceil(ticks)) * tick, 9)


def spread_paid(item: Orderable, quantity: float, price: float, mid: float) -> float:
    """Return how much worse than the mid a deal is, in the price of each booked leg."""
    worse = max(price - mid if quantity > 0 else mid - price, 0.0)
    return worse / sum(map(abs, item.weights.values())) if isinstance(item, Combination) else worse


def dealable(product: Orderable, size: float, available: float) -> float:
    """Return the size that can be dealt, which for a future is in whole contracts."""
    if not is_listed(product):
        return size
    return round(size) if round(size) <= available else math.floor(size)
