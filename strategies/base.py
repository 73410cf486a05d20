"""The class that every strategy extends."""

from collections.abc import Sequence

from strategies.context import Context
from strategies.observations import BestEdge, Fill, Quote, Signal


class Strategy:
    """The base class of every strategy. Override the `on_` methods that you need.

    Annotated class attributes are the parameters, which `--set KEY=VALUE` checks and fills. Names
    that start with an underscore are not parameters. Set up state in `on_start`. An exception in
    any method stops the run, which keeps what it had recorded.

    Attributes:
        context: The strategy's view of the market and of its own book, and its way to order.
    """

    context: Context
    _learns_by_watching = True  # If not, it is left alone until `trade_from`.

    def on_start(self) -> None:
        """Set up state and say what to watch. Called at the first tick, or at `watch_from`."""

    def on_fill(self, fill: Fill) -> None:
        """Handle one leg's fill, or a final settlement.

        It is called for each leg, after the whole package has been booked.
        """

    def on_order_done(self, trade: str) -> None:
        """Handle the end of one of a trade's orders: filled, given up, expired or refused."""

    def on_quote(self, quote: Quote) -> None:
        """Handle a quote of an instrument that `Context.watch_quotes` named."""

    def on_price(self, quote: Quote) -> None:
        """Handle a quote that meets the condition given to `Context.watch_price`."""

    def on_signal(self, signal: Signal) -> None:
        """Handle a signal that meets the condition given to `Context.watch_signal`."""

    def on_timer(self) -> None:
        """Handle a firing of the timer that `Context.set_timer` started."""

    def on_close(self) -> None:
        """Handle the end of a trade date. Called at 17:00 New York on a day that had ticks."""

    def on_stop(self) -> None:
        """Handle the end of the run. Called after the last tick, so orders can no longer fill."""

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        """Return words that complete "It made no trade:". Called after `on_stop`, if none was sent.

        With an empty string, the result says what the engine itself saw.

        Args:
            best: The best edge that each scanner saw in each contract, the best first.
        """
        return ""
