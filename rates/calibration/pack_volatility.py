"""What listed options say that a pack's convexity is worth."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from rates.calibration.listed_option_fit import SMILE_MODEL, fit_to_smiles
from rates.calibration.option_moments import ChainMoments
from rates.dates.instants import years_until
from rates.instruments import RateFuture
from rates.models.base import DEFAULT_SIGMA, Model
from rates.models.hull_white import HoLee
from rates.models.registry import make_model
from rates.pricing.option_chains import Chains


class PackConvexity(NamedTuple):
    """Holds a pack's mean adjustment, and the Ho-Lee volatility that gives that adjustment."""

    adjustment_bp: float
    sigma: float


class OptionsConvexity:
    """Prices packs by the model `smile`, which is fitted to some chains when first needed."""

    def __init__(self, chains: Chains | ChainMoments) -> None:
        self._smiles = (ChainMoments.of(chains) if isinstance(chains, Chains) else chains).smiles

    def of_pack(self, prices: Mapping[RateFuture, float], time_ns: int) -> PackConvexity:
        """Return a pack's convexity, or NaNs if no options are on its futures or later futures."""
        first = min(each.period.start for each in prices)
        if all(each.future.period.start < first for each in self._smiles):
            return PackConvexity(math.nan, math.nan)
        own, unit = (_mean_adjustment(each, prices, time_ns) for each in (self._model, HoLee()))
        return PackConvexity(1e4 * own, DEFAULT_SIGMA * math.sqrt(own / unit) if unit else math.nan)

    @cached_property
    def _model(self) -> Model:
        return make_model(SMILE_MODEL, fit_to_smiles(SMILE_MODEL, {}, self._smiles).parameters)


def _mean_adjustment(model: Model, prices: Mapping[RateFuture, float], time_ns: int) -> float:
    total = 0.0
    for future, price in prices.items():
        t1, t2 = (years_until(time_ns, day) for day in future.period)
        total += model.adjustment(1 - price / 100, t1, t2, future.accrual_years, future.compounding)
    return total / len(prices)
