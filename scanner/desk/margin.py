"""An estimate of initial margin, in which rates that are near in time offset one another.

docs/methods/risk.md gives the method, and the published margins from which its constants are taken.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rates.conventions import CURRENCIES, Currency
from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.instruments import FxFuture, RateFuture
from rates.pricing.bonds import Bond
from scanner.desk.rate_risk import RateRisk
from scanner.desk.revaluation import Held
from scanner.settings import Settings
from scanner.valuation.market_state import MarketState
from strategies.products import FxSwap, Product

# Two forward rates that are h years apart have a correlation of exp(−decay × h ** power).
_DECAY, _POWER = 0.0345, 1.3
_BETWEEN_INDICES = 0.98  # The correlation of two indices of one currency.
_USUAL_BP_VALUE = 25.0  # Of the contract whose margin `margin_rate_future` gives.
_SWAP_DAYS = 5  # Over which a swap's margin is reckoned, where a future's is over one.
_BASIS_BP, _BASIS_BP_A_SQUARE_YEAR = 0.25, 0.28  # Of futures against swaps, over those days.
_VOLATILITY_MOVE_BP = 15.0
_FX_SPREAD_SHARE = 0.05  # Of an outright's margin.
_UNCLEARED = Bond | FxSwap


class Margins(NamedTuple):
    """Holds one currency's margins, in the book's currency.

    Attributes:
        currency: The currency of the rates, or the root of some FX futures.
        no_offsets: The sum of each holding's margin alone.
        futures: The margin of the futures and their listed options together.
        swaps: The margin of the cleared deals together.
        margin: `futures` plus `swaps`, or less if the futures are margined with the swaps.
    """

    currency: str
    no_offsets: float
    futures: float
    swaps: float
    margin: float


def margins(
    held: Sequence[Held], risk: RateRisk, vegas: Floats, state: MarketState, settings: Settings
) -> list[Margins]:
    """Return the margins of each currency's rates, and of each kind of FX future."""
    by_currency: dict[Currency, list[int]] = {}
    fx: dict[str, list[Held]] = {}
    for at, each in enumerate(held):
        if isinstance(each.product, FxFuture):
            fx.setdefault(each.product.root, []).append(each)
        elif not isinstance(each.product, _UNCLEARED):
            by_currency.setdefault(each.pricer.currency, []).append(at)
    return [
        _of_rates(currency, held, rows, risk, vegas, state, settings)
        for currency, rows in sorted(by_currency.items())
    ] + [_of_fx(root, own, settings) for root, own in sorted(fx.items())]


def _of_rates(
    currency: Currency,
    held: Sequence[Held],
    rows: list[int],
    risk: RateRisk,
    vegas: Floats,
    state: MarketState,
    settings: Settings,
) -> Margins:
    move_bp = settings.margin_rate_future / _USUAL_BP_VALUE
    swap_move_bp = move_bp * math.sqrt(_SWAP_DAYS)
    dv01s: dict[RateFuture, float] = {}
    deals, listed, by_product = [], [], dict[Product, float]()
    for at in rows:
        if future := held[at].pricer.rate_future:
            dv01s[future] = dv01s.get(future, 0.0) + risk.dv01[at]
            product, loss = held[at].product, risk.dv01[at] * _move_bp(future, move_bp)
            by_product[product] = by_product.get(product, 0.0) + loss
            listed.append(at)
        else:
            deals.append(at)
    years = [((f.period.start - state.day).days + f.period.days / 2) / 365 for f in dv01s]
    names = [CurveName.of_index(future.spec.index) for future in dv01s]
    correlations = _correlations([*zip(names, years, strict=True), *risk.spans])

    def worst(losses: Floats) -> Floats:
        found: Floats = np.sqrt(((losses @ correlations) * losses).sum(axis=-1).clip(0))
        return found

    def beyond_delta(chosen: list[int], days: int) -> tuple[float, float]:
        """Return the loss from gamma and vega of some holdings together, and of each alone."""
        gamma, vega = (np.append(each[chosen].sum(), each[chosen]) for each in (risk.gamma, vegas))
        losses = (-gamma).clip(0) * days * move_bp**2 / 2
        losses += np.abs(vega) * _VOLATILITY_MOVE_BP * math.sqrt(days / _SWAP_DAYS)
        return float(losses[0]), float(losses[1:].sum())

    moves_bp = [_move_bp(future, move_bp) for future in dv01s]
    futures_dv01, no_spans = np.array([*dv01s.values()]), np.zeros(len(risk.spans))
    on_futures = np.append(futures_dv01 * moves_bp, no_spans)
    on_deals = np.pad(swap_move_bp * risk.by_span[deals], ((0, 0), (len(dv01s), 0)))
    (of_listed, listed_alone), (of_deals, deals_alone) = (
        beyond_delta(listed, 1),
        beyond_delta(deals, _SWAP_DAYS),
    )
    futures = float(worst(on_futures)) + of_listed
    swaps = float(worst(on_deals.sum(axis=0))) + of_deals
    basis = futures_dv01 @ (_BASIS_BP + _BASIS_BP_A_SQUARE_YEAR * np.square(years))
    together = worst(math.sqrt(_SWAP_DAYS) * on_futures + on_deals.sum(axis=0))
    options, _ = beyond_delta(listed + deals, _SWAP_DAYS)
    alone = sum(map(abs, by_product.values())) + listed_alone + worst(on_deals).sum() + deals_alone
    margin = min(futures + swaps, math.hypot(together, basis) + options if deals else math.inf)
    return Margins(str(currency), float(alone), futures, swaps, margin)


def _move_bp(future: RateFuture, usual_bp: float) -> float:
    return future.spec.margin / future.bp_value if future.spec.margin else usual_bp


def _correlations(points: Sequence[tuple[CurveName, float]]) -> Floats:
    names, years = (np.array([each[at] for each in points]) for at in (0, 1))
    in_time = np.exp(-_DECAY * np.abs(years[:, None] - years) ** _POWER)
    found: Floats = in_time * np.where(names[:, None] == names, 1.0, _BETWEEN_INDICES)
    return found


def _of_fx(root: str, held: Sequence[Held], settings: Settings) -> Margins:
    """Return the margin of one root's FX futures, whose months move nearly as one."""
    future = held[0].product
    assert isinstance(future, FxFuture)
    usual = settings.margin_6e * CURRENCIES[future.currency].per_dollar
    each = (future.spec.margin or usual) * held[0].exchange_rate
    net: dict[object, float] = {}
    for one in held:
        net[one.product] = net.get(one.product, 0.0) + one.quantity
    gross, open_lots = sum(map(abs, net.values())), abs(sum(net.values()))
    margin = each * (open_lots + _FX_SPREAD_SHARE * (gross - open_lots) / 2)
    return Margins(root, each * gross, margin, 0.0, margin)
