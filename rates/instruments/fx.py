"""EUR/USD spot and forwards."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import ClassVar

from rates.dates.tenors import Tenor
from rates.dates.value_dates import fx_spot_date, fx_value_date
from rates.instruments.interning import Interned

PIP = 1e-4


@dataclass(frozen=True, eq=False)
class FxSpot(Interned):
    """Dollars per euro."""

    symbol: ClassVar[str] = "EURUSD"

    def value_date(self, trade_date: date) -> date:
        return fx_spot_date(trade_date)


@dataclass(frozen=True, eq=False)
class FxForward(Interned):
    """A tenor from spot, quoted in pips over spot or as an outright in dollars per euro."""

    tenor: Tenor
    in_points: bool

    @cached_property
    def symbol(self) -> str:
        return f"EURUSD.{self.tenor}" + (".PTS" if self.in_points else "")

    def value_date(self, trade_date: date) -> date:
        return fx_value_date(trade_date, self.tenor)
