"""The class that every strategy extends."""

from collections.abc import Sequence

from strategies.context import Context
from strategies.observations import BestEdge, Fill, Quote, Signal


class Strategy:
    """Serves as the base class of every strategy. Override the `on_` methods that you need.

    A class attribute with a type annotation, such as `lots: int = 10`, is a parameter, which `--set
    lots=20` checks and fills. A name that starts with an underscore is not a parameter. Set up the
    strategy's state in `on_start`. An exception in any method stops the run, and the results so far
    are kept.

    Attributes:
        context: The strategy's view of the market and of its own book, and its way to send orders.
    """

    context: Context
    _learns_by_watching = True  # If False, the strategy is not called until `trade_from`.

    def on_start(self) -> None:
        """Set up the strategy's state, and say what to watch.

        The engine calls this method at the first tick, or at `watch_from`. The method is called
        again at `trade_from` if the strategy has to be started afresh.
        """

    def on_fill(self, fill: Fill) -> None:
        """Handle one leg's fill, or a final settlement.

        The engine calls this method once for each leg, after the whole package has been booked.
        """

    def on_order_done(self, trade: str) -> None:
        """Handle the end of a trade's order, whether filled, cancelled, expired or refused."""

    def on_quote(self, quote: Quote) -> None:
        """Handle a quote that `Context.watch_quotes` or `Context.watch_rule` asked for."""

    def on_price(self, quote: Quote) -> None:
        """Handle a quote that meets the condition given to `Context.watch_price`."""

    def on_signal(self, signal: Signal) -> None:
        """Handle a signal that meets the condition given to `Context.watch_signal`."""

    def on_timer(self) -> None:
        """Handle a firing of the timer that `Context.set_timer` started."""

    def on_close(self) -> None:
        """Handle the end of a trade date, at 17:00 New York on each day that had ticks."""

    def on_stop(self) -> None:
        """Handle the end of the run. The last tick has passed, so orders can no longer fill."""

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        """Return the words that follow "made no trade:" in the strategy's verdict.

        The engine calls this method after `on_stop`, if the strategy sent no order. Return an empty
        string to let the engine give its own reason.

        Args:
            best: The best edge that each scanner saw in each contract, with the best of all first.
        """
        return ""
