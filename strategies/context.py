"""The interface through which a strategy sees the market and sends orders."""

import math
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import Protocol

import pandas as pd

from rates.conventions import DEFAULT_PAIR
from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.meetings import Meeting
from rates.instruments import Instrument, RateFuture
from rates.pricing.market import Market
from rates.pricing.risk import Risk
from strategies.observations import Exposure, Price, Quote, RuleQuote, ScannerName, Signal
from strategies.products import Product, Tradable


class Context(Protocol):
    """Gives a strategy its view of the market and of its own book, and takes its orders.

    A strategy reaches its context as `self.context`. The context never shows the future.

    An `instrument`, `contract` or `item` may be given as a symbol, such as `"SR3Z2026"`. A symbol
    that names nothing raises `DataError`. An `item` may also be a deal, such as a `Fra`. One unit
    of an item is one futures contract, or 1 of notional or face.

    A rolling symbol names contracts by their places on the curve: `"ED#5"` is today's fifth
    quarterly Eurodollar, and `"SR3#5-SR3#9"` is a calendar spread. A watch on a rolling symbol
    moves to the new contract at each roll.

    A `trade` is a label of your choice that keeps orders, positions and their P&L together. Orders
    with no label belong to the trade `""`.
    """

    # The market.

    @property
    def now_ns(self) -> int:
        """Return the market's current time, in nanoseconds since 1970 UTC."""

    @property
    def today(self) -> date:
        """Return the current trade date, which changes at 17:00 New York."""

    @property
    def is_trading(self) -> bool:
        """Return whether `trade_from` has come. Until then, the strategy's orders are not sent."""

    def history(self, item: Instrument | str, count: int) -> "pd.Series[float]":
        """Return the last closes of an item, oldest first and indexed by trade date.

        A close is a day's last mid, leaving out bad prints. In `on_close`, the series ends with
        today's close. Earlier in the day, the series ends with yesterday's close, unless the data
        has one price a day and today's price has arrived. The history reaches into the ticks that
        are stored before `--from`.

        Args:
            item: Anything that is quoted, or a spread, butterfly or pack of futures. A rolling
                symbol gives the contracts at its places on each day, with no adjustment for rolls.
            count: The number of closes. The series is shorter if the data has fewer. A day on which
                the item has no close is left out.

        Raises:
            UsageError: The count is not a whole number above zero, or the item is a deal.
        """

    def contract(self, root: str, n: int) -> RateFuture:
        """Return the contract that the rolling symbol `ROOT#n` means now.

        `contract("ED", 5)` is the fifth quarterly Eurodollar whose period has not started. Monthly
        contracts are counted in months, so `contract("ZQ", 1)` is next month's fed funds future.

        Raises:
            UsageError: The root names no rate future, or `n` is not a whole number from 1 to 63.
        """

    def meetings(self, bank: str = "FOMC", count: int = 8) -> list[Meeting]:
        """Return a central bank's next meetings, from the schedule that is known now.

        A meeting stays in the list until the close on the day of its decision. The built-in
        schedules cover only recent years, so add earlier meetings with the setting `meetings`.

        Args:
            bank: The bank, such as `"FOMC"`, `"ECB"` or `"BOE"`.
            count: The most meetings to return. The list is shorter if the known schedule ends.

        Raises:
            UsageError: There is no such bank, its schedule starts later than today, or the count is
                not a whole number above zero.
        """

    def listed(self) -> list[Instrument]:
        """Return the unexpired instruments that have had a sound quote in the last week."""

    def quote(self, instrument: Instrument | str) -> Quote | None:
        """Return an instrument's latest quote, however old, or None if there has been no quote."""

    def signal(self, scanner: ScannerName, contract: Instrument | str) -> Signal | None:
        """Return a scanner's latest signal for a contract, however old.

        Args:
            scanner: The scanner's name, such as `"parity"` or `"basis"`.
            contract: The contract that the signal is about.

        Returns:
            The signal, or None if there has been none. Check the signal's `time_ns` and `status`
            before you trade on it.

        Raises:
            UsageError: There is no such scanner.
        """

    def market(self, curve: CurveName) -> Market | None:
        """Return a curve and its discount curve, fitted to the latest quotes, for pricing deals.

        Args:
            curve: The curve's name, such as `"usd-term"`, `"eur-overnight"` or `"treasury"`.

        Returns:
            A `Market` with no fixings or volatility, or None if the quotes give no such curve.

        Raises:
            ValueError: There is no curve of that name.
        """

    def product(self, item: Tradable) -> Product:
        """Return the product that an item stands for today, as `positions` and fills name it.

        A symbol with a tenor, such as `USD.SWAP.5Y`, gives a deal with today's dates. A deal is
        returned with a notional of 1, and a FRA or swap with no rate, so that deals on the same
        terms net to one position.

        Raises:
            UsageError: The item cannot be traded, as with a fixing. Or the item is a spread,
                butterfly or pack, which is held as its legs.
            DataError: The item is a Treasury par yield with no quote from which to set the coupon.
        """

    def price(self, item: Tradable) -> Price | None:
        """Return an item's bid and ask for a small order, with the model's fair price.

        Returns:
            The prices, in the units of the product's quote, which docs/reference/strategies.md
            lists. The result is None if the product has stopped trading, or if the data cannot
            price it.

        Raises:
            UsageError: The item cannot be traded.
        """

    def risk(self, item: Tradable) -> Risk:
        """Return the value, delta and gamma of one unit bought now, in the item's currency.

        Returns:
            A `Risk`, whose delta and gamma are the derivatives of the value by a parallel move of
            rates, with rates as decimals. `Risk.dv01` is the gain from a fall of 1 bp.

        Raises:
            UsageError: The item cannot be traded.
        """

    def exposure(self, item: Tradable, pair: str = DEFAULT_PAIR) -> Exposure:
        """Return the dollar DV01, euro DV01 and EUR/USD exposure of one unit bought now.

        Args:
            item: The item to measure.
            pair: The currency pair. For a pair other than EUR/USD, read its quote currency for
                dollars and its base currency for euros.

        Returns:
            Both DV01s, in dollars for a fall of 1 bp, and the FX exposure in euros.

        Raises:
            UsageError: The item cannot be traded, or is in neither of the pair's currencies.
        """

    # The strategy's own book.

    def positions(self, trade: str | None = None) -> dict[Product, float]:
        """Return the net quantity held of each product. Flat positions are left out.

        Args:
            trade: One trade's label, or None for all trades.

        Returns:
            Contracts, notional or face, by product. A short position is negative.
        """

    def book_risk(self, trade: str | None = None) -> Risk:
        """Return the total value, delta and gamma of the positions, in the units of `risk`.

        Args:
            trade: One trade's label, or None for all trades.

        Returns:
            The risk in the positions' currency. If the positions are in several currencies, the
            risk is in the run's currency.
        """

    def book_exposure(self, trade: str = "", pair: str = DEFAULT_PAIR) -> Exposure:
        """Return a trade's total `exposure`, counting the euros earned or lost so far."""

    def attribution(self) -> dict[str, float]:
        """Return the strategy's P&L so far by cause, in the run's currency.

        Returns:
            The parts that docs/methods/marks.md lists, such as `delta`, `gamma` and `costs`. The
            parts and the `residual` add up to the P&L.
        """

    def order(
        self,
        legs: Mapping[Tradable, float],
        *,
        trade: str = "",
        limits: Mapping[Tradable, float] | None = None,
        immediate: bool = False,
        expected: float | None = None,
        reason: str = "",
        walk: bool = True,
    ) -> None:
        """Send an order that buys or sells one leg, or several legs as a package.

        The order reaches the market after the `latency` setting, so positions do not change during
        this call. `Strategy.on_fill` and `Strategy.on_order_done` report the outcome. If the market
        or a risk limit refuses the order, nothing is raised, and the refusal is recorded in the
        run's `events`.

        A listed spread, butterfly, pack or bundle is dealt at its own quote if there is one, and
        otherwise leg by leg. In both cases, the fills and positions are in the legs.

        Args:
            legs: The quantity of each item, in whole contracts or in notional or face. A positive
                quantity buys, and a negative quantity sells. If all net to zero, nothing is sent.
            trade: The label of the trade that the fills belong to.
            limits: The worst price to accept for a leg, in the units of the leg's quote. A future's
                limit is rounded to the tick, away from the market. On bars and closes, an order
                with limits may have only one leg. A limit order for one listed contract joins that
                contract's queue, where other traders' trades can fill the order.
            immediate: Whether to cancel whatever does not fill on arrival. On bars and closes, an
                immediate order gets one chance, at the next price.
            expected: The gain that you foresee, in the first leg's currency. Reports show this
                figure beside the realised gain.
            reason: A note to store with the fills.
            walk: Whether a large order goes on to the book's deeper levels, if the data has depth.

        Raises:
            UsageError: An item cannot be traded, a quantity is not finite or is part of a contract,
                or a limit is not a finite price for one of the legs.
        """

    def target(self, legs: Mapping[Tradable, float], *, trade: str = "", reason: str = "") -> None:
        """Send the order that brings a trade's positions to the given quantities.

        The trade's working orders are counted as if they had filled, and nothing is sent if nothing
        would change. Any position that is not in `legs` is closed, so `target({})` closes the whole
        trade. A position in a rolling symbol therefore rolls when you next target the symbol.

        All the changes go in one order, in which equal and opposite futures are dealt as calendar
        spreads. Futures that you name one by one are dealt at their own bids and asks, if the data
        has both sides.

        Args:
            legs: The quantity of each item to hold, in the units of `order`.
            trade: The label of the trade. Other trades are left alone.
            reason: A note to store with the fills. By default the note is `entry`, `exit`, `roll`
                or `rebalance`.

        Raises:
            UsageError: An item cannot be traded, or a quantity is not finite or is part of a
                contract.
        """

    def work(
        self,
        signal: Signal,
        legs: Mapping[Tradable, float],
        *,
        edge_bp: float,
        rest: Instrument | str | None = None,
        trade: str = "",
        timeout: timedelta | None = None,
        expected: float | None = None,
        reason: str = "",
    ) -> bool:
        """Rest one leg of a package as a limit order, and hedge each fill with the other legs.

        The leg rests at the price that leaves `edge_bp` after the other legs' spreads are paid, and
        is repriced as those legs move. The resting order never crosses the market, and is pulled
        while the signal is blocked.

        Args:
            signal: A signal of the gap to follow. Only its scanner, contract and legs are used.
            legs: The whole package, as for `order`. Each fill of the resting leg is hedged with the
                same share of the other legs.
            edge_bp: The edge to keep beyond the signal's model risk, in basis points, after fees
                and the other legs' spreads.
            rest: The listed leg that rests. By default, the signal's contract rests.
            trade: The label of the trade that the fills belong to.
            timeout: How long to try, in place of the setting `order_timeout`. The order also ends
                when its trading session does.
            expected: The gain that you foresee on the whole package, in the resting leg's currency.
            reason: A note to store with the resting leg's fills.

        Returns:
            Whether the order was sent. No order is sent while the signal is blocked or has no
            standing basis, or before `trade_from`.

        Raises:
            UsageError: The leg to rest is not a listed leg of both the signal and the package, or
                an argument is wrong as for `order`.
        """

    def amend(
        self, trade: str = "", *, limit: float | None = None, size: float | None = None
    ) -> None:
        """Change the price or size of a trade's limit orders that have one leg.

        The amendment takes `latency` to arrive. An order keeps its place in the queue only if its
        price stays the same and its size does not grow. Orders sent by `work` are not changed.

        Args:
            trade: The trade's label.
            limit: The new limit, in the units of the quote.
            size: The unfilled size that the order is to have when the amendment arrives. The size
                is positive for both buys and sells.

        Raises:
            UsageError: The limit is not finite, or the size is not above zero or not whole.
        """

    def close(self, trade: str = "", *, reason: str = "") -> None:
        """Cancel a trade's orders, and send an order that closes the trade's positions.

        The call does nothing if the trade is already closing. `reason` is stored with the fills.
        """

    def cancel(self, trade: str = "") -> None:
        """Cancel the unfilled part of a trade's orders, and keep the trade's positions.

        The cancel takes `latency` to arrive, and until then an order can still fill. The hedges
        that `work` has already sent are not cancelled. On bars and closes, a package cannot be
        cancelled once the next price of any leg has arrived.
        """

    def is_working(self, trade: str = "") -> bool:
        """Return whether a trade has an order on its way to the market, or waiting to fill."""

    # When to be woken.

    def watch_signal(
        self,
        scanner: ScannerName,
        contract: Instrument | str | None = None,
        *,
        edge_bp: float = math.inf,
        z_score: float = 0.0,
        below_bp: float = -math.inf,
        above_bp: float = math.inf,
    ) -> None:
        """Call `Strategy.on_signal` for each signal with enough edge, or a gap past a bound.

        With the defaults no signal qualifies, so give `edge_bp` or a bound. A blocked signal, such
        as a signal with a stale leg, never qualifies. A second call for the same scanner and
        contract replaces the condition.

        Args:
            scanner: The scanner's name, such as `"parity"` or `"basis"`.
            contract: One contract, or None for all. A contract's own condition wins over the
                condition for all contracts.
            edge_bp: The least edge beyond the signal's model risk, in basis points. The edge must
                have lasted long enough to rule out a lagging feed.
            z_score: The least absolute z-score that must come with the edge. This test is skipped
                until the gap has enough history for a z-score.
            below_bp: Also call when the gap is at or below this level, in basis points.
            above_bp: Also call when the gap is at or above this level, in basis points.

        Raises:
            UsageError: There is no such scanner.
        """

    def unwatch_signal(
        self, scanner: ScannerName, contract: Instrument | str | None = None
    ) -> None:
        """Remove the condition that `watch_signal` set with the same scanner and contract.

        Raises:
            UsageError: There is no such scanner.
        """

    def watch_price(
        self,
        instrument: Instrument | str,
        *,
        move: float = math.inf,
        every: timedelta | None = None,
    ) -> None:
        """Call `Strategy.on_price` on an instrument's next sound quote, and as its mid moves.

        With neither `move` nor `every`, `on_price` is called only once. Watching the same
        instrument again starts the watch afresh.

        Args:
            instrument: The instrument to watch.
            move: Call again when the mid has moved more than this distance since the last call. The
                distance is in the units of the quote, so 0.01 is 1 bp of a rate future.
            every: Also call on the first quote in each interval of this length, counted in UTC.
        """

    def unwatch_price(self, instrument: Instrument | str) -> None:
        """Stop the calls that `watch_price` asked for on this instrument, if any."""

    def watch_quotes(self, *instruments: Instrument | str) -> None:
        """Call `Strategy.on_quote` on every quote of the given instruments.

        If no instrument is named, all are watched. A run that takes every quote is far slower than
        a run that uses `watch_price`.
        """

    def watch_rule(
        self,
        rule: Callable[[Floats, RuleQuote], bool] | None,
        state: Floats,
        *instruments: Instrument | str,
    ) -> None:
        """Run a compiled rule on every quote, and call `Strategy.on_quote` if the rule is true.

        When the rule returns True, `on_quote` gets each watched quote of that instant. A second
        call replaces the rule.

        Args:
            rule: A function of `state` and a `RuleQuote` that Numba can compile, or None to stop.
            state: An array of floats, which both the rule and the strategy may read and change.
            *instruments: The instruments to watch. If none is named, all are watched.

        Raises:
            UsageError: The rule cannot be compiled, `state` is not an array of floats, or an
                instrument is given as a rolling symbol.
        """

    def set_timer(self, every: timedelta) -> None:
        """Call `Strategy.on_timer` at regular times. A second call replaces the timer.

        Args:
            every: The interval. The timer fires at whole multiples of the interval in UTC, but only
                if there has been a tick since the last firing.

        Raises:
            UsageError: The interval is under 1 ms.
        """

    # What to keep.

    def record(self, name: str, value: float) -> None:
        """Store a figure at the current time in the run's `metrics` table.

        Args:
            name: The name of the figure's series. The HTML report charts every series.
            value: The figure. NaN and infinity are stored as missing.
        """

    def assume(self, sentence: str) -> None:
        """Add a sentence to the run's assumptions, which are shown with the results.

        A repeated sentence is kept once. A sentence that starts with `WHAT-IF` labels the whole run
        as a what-if.
        """
