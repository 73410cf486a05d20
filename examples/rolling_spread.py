"""Fade the fifth-to-ninth Eurodollar spread at two deviations.

stirscan backtest examples/rolling_spread.py:RollingSpread
"""

from strategies import Strategy


class RollingSpread(Strategy):
    """Bet that a rolling spread returns to its mean, and keep the bet through each roll."""

    spread: str = "ED#5-ED#9"
    days: int = 60
    entry_z: float = 2.0
    lots: int = 10

    def on_start(self) -> None:
        self.side = 0

    def on_close(self) -> None:
        closes = self.context.history(self.spread, self.days)
        if len(closes) < self.days or not (deviation := closes.std()):
            return
        z = (closes.iloc[-1] - closes.mean()) / deviation
        self.context.record("z", z)
        if abs(z) >= self.entry_z:
            self.side = -1 if z > 0 else 1
        elif self.side * z >= 0:  # The spread is back at its mean.
            self.side = 0
        self.context.target({self.spread: self.side * self.lots})
