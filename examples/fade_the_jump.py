"""A strategy of your own.

stirscan backtest examples/fade_the_jump.py:FadeTheJump --set future=SR3Z2026
"""

from strategies import Quote, Strategy


class FadeTheJump(Strategy):
    """Bet against each jump of a future, until the next jump or the end of the day."""

    future: str
    jump_bp: float = 0.75  # Two ticks of half a basis point.
    contracts: int = 10

    def on_start(self) -> None:
        self.last_mid: float | None = None
        self.context.watch_price(self.future, move=self.jump_bp / 100)

    def on_price(self, quote: Quote) -> None:
        if self.last_mid is not None and not self.context.is_working():
            wanted = self.contracts if quote.mid < self.last_mid else -self.contracts
            held = sum(self.context.positions().values())
            self.context.order({self.future: wanted - held}, reason="jump")
        self.last_mid = quote.mid

    def on_close(self) -> None:
        self.context.close(reason="end of day")
