"""The class that every strategy extends."""

from strategies.context import Context
from strategies.observations import Fill, Quote, Signal


class Strategy:
    """Annotated class attributes are the parameters, which `--set KEY=VALUE` checks and fills.

    Names that start with an underscore are not parameters. Set up state in `on_start`.
    """

    context: Context

    def on_start(self) -> None:
        """At the first tick. Say here what to watch."""

    def on_fill(self, fill: Fill) -> None:
        """For each leg, once its whole package is booked; also for a final settlement."""

    def on_order_done(self, trade: str) -> None:
        """One of a trade's orders has ended: filled, given up, expired or refused."""

    def on_quote(self, quote: Quote) -> None:
        """See `Context.watch_quotes`."""

    def on_price(self, quote: Quote) -> None:
        """See `Context.watch_price`."""

    def on_signal(self, signal: Signal) -> None:
        """See `Context.watch_signal`."""

    def on_timer(self) -> None:
        """See `Context.set_timer`."""

    def on_close(self) -> None:
        """At 17:00 New York on a day that had ticks."""

    def on_stop(self) -> None:
        """After the last tick. Orders can no longer fill."""
