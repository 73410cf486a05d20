"""What the rest of the program asks of a convexity model."""

from typing import Literal, Protocol

# A term rate fixed at the start (LIBOR, Euribor), a rate compounded through its period (SR3), or
# the continuously compounded rate of the textbooks.
Compounding = Literal["simple", "compounded", "continuous"]


class ConvexityModel(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def gaussian(self) -> tuple[float, float] | None:
        """(sigma, mean_reversion) where the scalar functions of `gaussian.py` are the model."""

    def adjustment(
        self,
        futures_rate: float,
        t1: float,
        t2: float,
        accrual_years: float,
        compounding: Compounding,
    ) -> float:
        """Futures rate less forward rate, as a decimal, for the period [t1, t2] years from now.

        t1 is negative for a compounded rate inside its period.
        """
