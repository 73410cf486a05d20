"""A convexity model of your own.

stirscan convexity --model examples/scaled_ho_lee.py:ScaledHoLee --t1 2 --param scale=0.8
"""

from dataclasses import dataclass

from rates.models.custom import CustomModel
from rates.models.interface import Compounding


@dataclass(frozen=True)
class ScaledHoLee(CustomModel):
    """Scales Ho-Lee's first-order adjustment by the share that the market is thought to price."""

    scale: float = 1.0

    def formula(
        self,
        futures_rate: float,
        t1: float,
        t2: float,
        accrual_years: float,
        compounding: Compounding,
    ) -> float:
        if compounding == "continuous":
            return self.scale * self.sigma**2 * t1 * t2 / 2
        start = max(t1, 0.0)
        if compounding == "averaged":  # The mean of each night's own adjustment, sigma² t² / 2.
            return self.scale * self.sigma**2 * (t2**3 - start**3) / (6 * (t2 - t1))
        squared_years = start * (t2 - start / 2)
        if compounding == "compounded":  # The rate keeps moving until the period ends.
            squared_years += (t2 - start) ** 3 / (3 * (t2 - t1))
        return self.scale * self.sigma**2 * squared_years
