"""Trade what fed funds futures price for the next meeting.

stirscan backtest examples/meeting.py:FadeTheMeeting
"""

from strategies import Strategy


class FadeTheMeeting(Strategy):
    """Bet that the Fed does less than is priced, and close the bet after the decision.

    The bet is in the future for the month after the decision, if no other meeting moves that month.
    """

    days_before: int = 10
    least_bp: float = 5.0  # The smallest priced move to bet against.
    lots: int = 10

    def on_start(self) -> None:
        self.meeting, self.legs = None, {}

    def on_close(self) -> None:
        context = self.context
        coming = context.meetings("FOMC", 2)
        if self.meeting not in coming:
            self.legs = {}
        if len(coming) == 2 and not self.legs:
            meeting, following = coming
            future = context.contract("ZQ", 1 + (meeting.decision.month - context.today.month) % 12)
            is_near = (meeting.decision - context.today).days <= self.days_before
            is_clear = following.effective >= future.period.end
            price, fixing = context.history(future, 1), context.history("USD.EFFR", 1)
            if is_near and is_clear and len(price) and len(fixing):
                priced_bp = 100 * (100 - price.iloc[-1] - fixing.iloc[-1])
                context.record("priced_bp", priced_bp)
                if abs(priced_bp) >= self.least_bp:
                    self.meeting = meeting
                    self.legs = {future: self.lots if priced_bp > 0 else -self.lots}
        context.target(self.legs)
