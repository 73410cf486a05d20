"""Earn a strip's carry and roll-down.

stirscan backtest examples/roll_down.py:RollDown
"""

from strategies import Strategy


class RollDown(Strategy):
    """Own the future that would gain most in a quarter if the curve stood still.

    A future has no coupon, so all its carry comes from rolling down to the previous contract's
    price.
    """

    root: str = "ED"
    last_place: int = 12
    least_bp: float = 10.0  # The least roll-down in a quarter that is worth owning.
    lots: int = 10

    def on_start(self) -> None:
        self.front = self.legs = None

    def on_close(self) -> None:
        context = self.context
        if (front := context.contract(self.root, 1)) != self.front:  # Choose once a quarter.
            roll_bp = {}
            for place in range(2, self.last_place + 1):
                spread = context.history(f"{self.root}#{place - 1}-{self.root}#{place}", 1)
                if len(spread) and spread.index[-1].date() == context.today:
                    roll_bp[f"{self.root}#{place}"] = spread.iloc[-1]
            if not roll_bp:
                return
            best = max(roll_bp, key=roll_bp.get)
            context.record("roll_bp", roll_bp[best])
            self.front = front
            self.legs = {best: self.lots} if roll_bp[best] >= self.least_bp else {}
        context.target(self.legs)
