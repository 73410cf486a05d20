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
    """All that a strategy can see and do, as `self.context`. It shows nothing of the future.

    An `instrument`, `contract` or `item` may be given as its symbol, such as `"SR3Z2026"`, and a
    symbol that names nothing raises `DataError`. An `item` may also be a deal, such as a `Fra`. One
    unit of it is one futures contract, or 1 of notional or face. A rolling symbol, such as `"ED#5"`
    or `"SR3#5-SR3#9"`, means today's contracts at those places, and a watch on one rolls with it.

    A `trade` is a label of your choice that keeps orders, positions and their P&L together. Orders
    with no label belong to the trade `""`.
    """

    # The market.

    @property
    def now_ns(self) -> int:
        """The market's current time, in nanoseconds since 1970 UTC."""

    @property
    def today(self) -> date:
        """The current trade date, which rolls at 17:00 New York."""

    @property
    def is_trading(self) -> bool:
        """Whether `trade_from` has come. Before then a strategy watches, and no order is sent."""

    def history(self, item: Instrument | str, count: int) -> "pd.Series[float]":
        """Return the last closes of an item, oldest first and indexed by trade date.

        A close is a day's last sound mid. At a close the series ends with that close, and during a
        day with the day before's. It reaches into the stored ticks before `--from`.

        Args:
            item: Anything that is quoted, or a spread, butterfly or pack of futures. A rolling
                symbol gives the contracts at its places on each day, with no adjustment for rolls.
            count: How many closes. There are fewer if the data has fewer, and a day on which the
                item has no close is left out.

        Raises:
            UsageError: The count is not a whole number above zero, or the item is a deal.
        """

    def contract(self, root: str, n: int) -> RateFuture:
        """Return the contract that `ROOT#n` means now.

        That is the nth quarterly whose period has not started, or the nth month of a monthly root.

        Raises:
            UsageError: The root is no rate future, or `n` is not a whole number from 1 to 63.
        """

    def meetings(self, bank: str = "FOMC", count: int = 8) -> list[Meeting]:
        """Return a central bank's next meetings, as its schedule is known now.

        A meeting stays in the list until the close of the day of its decision.

        Args:
            bank: The bank, such as `"FOMC"`, `"ECB"` or `"BOE"`.
            count: The most meetings to return. There are fewer where the known schedule ends.

        Raises:
            UsageError: There is no such bank, or the count is not a whole number above zero.
        """

    def listed(self) -> list[Instrument]:
        """Return the unexpired instruments that have had a sound quote in the last week."""

    def quote(self, instrument: Instrument | str) -> Quote | None:
        """Return an instrument's latest quote, however old, or None if it has had none."""

    def signal(self, scanner: ScannerName, contract: Instrument | str) -> Signal | None:
        """Return a scanner's latest signal for a contract, however old.

        Args:
            scanner: The scanner's name, such as `"parity"` or `"basis"`.
            contract: The contract that the signal is about.

        Returns:
            The signal, or None if there has been none. Check its `time_ns` and `status`.

        Raises:
            UsageError: There is no such scanner.
        """

    def market(self, curve: CurveName) -> Market | None:
        """Return a curve built from the latest quotes, with its discount curve, to price with.

        Args:
            curve: The curve's name, such as `"usd-term"`, `"eur-overnight"` or `"treasury"`.

        Returns:
            A `Market` with no fixings or volatility, or None if the quotes give no such curve.

        Raises:
            ValueError: There is no curve of that name.
        """

    def product(self, item: Tradable) -> Product:
        """Return the product that an item stands for today, as `positions` and fills name it.

        A rolling symbol, such as `USD.SWAP.5Y`, gives a deal with today's dates. A deal comes back
        with a notional of 1, and a FRA or swap with no rate, so that deals on the same terms net.

        Raises:
            UsageError: The item cannot be traded, as with a fixing, or is held as its legs.
            DataError: The item is a Treasury par yield with no quote to set the coupon by.
        """

    def price(self, item: Tradable) -> Price | None:
        """Return the bid and ask for a small order, with the model's fair price.

        Returns:
            Prices in the units of the product's quote, which docs/strategies.md lists. None if the
            product has stopped trading, or nothing in the data prices it.

        Raises:
            UsageError: The item cannot be traded.
        """

    def risk(self, item: Tradable) -> Risk:
        """Return the value, delta and gamma of one unit bought now, in its own currency.

        Returns:
            The value and its derivatives by a parallel move of rates, taken as decimals. Its `dv01`
            is the gain from a fall of 1 bp.

        Raises:
            UsageError: The item cannot be traded.
        """

    def exposure(self, item: Tradable, pair: str = DEFAULT_PAIR) -> Exposure:
        """Return the dollar DV01, euro DV01 and EUR/USD exposure of one unit bought now.

        Args:
            item: What is bought.
            pair: Another pair, whose quote and base currency then stand for dollars and euros.

        Returns:
            Both DV01s in dollars for a fall of 1 bp, and the exposure in euros.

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
            The risk in the positions' own currency, or in the run's if they have several.
        """

    def book_exposure(self, trade: str = "", pair: str = DEFAULT_PAIR) -> Exposure:
        """Return a trade's total `exposure`, with the euros that it has earned or lost so far."""

    def attribution(self) -> dict[str, float]:
        """Return the strategy's P&L so far by cause, in the run's currency.

        Returns:
            The parts that docs/books.md lists, such as `delta`, `gamma` and `costs`. With
            `residual`, they add up to the P&L.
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
        """Send an order that buys or sells several legs as one package.

        It arrives after the `latency` setting, so positions do not change during the call.
        `Strategy.on_fill` and `Strategy.on_order_done` report the outcome. An order that the market
        or a risk limit refuses raises nothing, and is recorded in the run's `events`. A listed
        spread, butterfly, pack or bundle is dealt at its own quote, or else leg by leg, and is
        filled and held as its legs.

        Args:
            legs: The quantity of each item: whole contracts, or notional or face. A positive one
                buys, and a negative one sells. If they all net to zero, nothing is sent.
            trade: The trade that the fills belong to.
            limits: The worst price to accept for a leg, in the units of its quote. A future's is
                rounded to the tick, away from the market. On bars and closes, an order with limits
                may have only one leg. A limit on one listed contract joins its queue, where trades
                can fill it.
            immediate: Whether to give up what does not fill on arrival, or on bars and closes at
                the next price.
            expected: The gain foreseen, in the first leg's currency. Reports set it beside the
                realised gain.
            reason: A note to store with the fills.
            walk: Whether to go on to the book's deeper levels, where the data has them.

        Raises:
            UsageError: An item cannot be traded, a quantity is not finite or is part of a contract,
                or a limit is not a finite price for one of the legs.
        """

    def target(self, legs: Mapping[Tradable, float], *, trade: str = "", reason: str = "") -> None:
        """Order what takes a trade's positions, with its working orders, to these quantities.

        Whatever else the trade holds is closed, so a position in a rolling symbol rolls when it is
        next targeted. Nothing is sent if nothing would change, and `{}` closes everything. It is
        one order, in which futures that offset one another are dealt as calendar spreads.

        Args:
            legs: The quantity of each item to hold, as for `order`.
            trade: The trade whose positions these are. Other trades are left alone.
            reason: A note to store with the fills. By default it is `entry`, `exit`, `roll` or
                `rebalance`.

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
        """Rest one leg of a package, reprice it as the others move, and hedge each of its fills.

        The leg rests at the price that leaves the wanted edge once the others are crossed, but
        always short of the other side of its book. It is pulled while the signal is blocked.

        Args:
            signal: A signal of the comparison to follow. Only its scanner, contract and legs count.
            legs: The whole package, as for `order`. Each fill is hedged by its share of the rest.
            edge_bp: The edge to keep beyond the signal's model risk, in basis points, after fees
                and the other legs' spreads.
            rest: The listed leg that rests. By default it is the signal's contract.
            trade: The trade that the fills belong to.
            timeout: How long to try, in place of `order_timeout`. It ends with its session too.
            expected: The gain foreseen on the whole package, in the resting leg's currency.
            reason: A note to store with the resting leg's fills.

        Returns:
            Whether it was sent. It is not while the signal is blocked, or has no standing basis.

        Raises:
            UsageError: The leg to rest is not a listed leg of both the signal and the package, or
                an argument is wrong as for `order`.
        """

    def amend(
        self, trade: str = "", *, limit: float | None = None, size: float | None = None
    ) -> None:
        """Change a trade's limit orders that have one leg. It takes `latency` to arrive.

        An order keeps its place in the queue only if its price stays and its size does not grow.

        Args:
            trade: The trade's label.
            limit: The new limit, in the units of the quote.
            size: How much is to be left when the amendment arrives, without a sign.

        Raises:
            UsageError: The limit is not finite, or the size is not above zero or not whole.
        """

    def close(self, trade: str = "", *, reason: str = "") -> None:
        """Cancel a trade's orders, and order the reverse of its positions.

        It does nothing if the trade is already closing. `reason` is stored with the fills.
        """

    def cancel(self, trade: str = "") -> None:
        """Cancel what is unfilled of a trade's orders, and keep its positions.

        The cancel takes `latency` to arrive, and until then an order can still fill. The hedges of
        a worked package stand. On bars and closes, a package cannot be cancelled once the first of
        its next prices is in.
        """

    def is_working(self, trade: str = "") -> bool:
        """Return whether a trade has an order that is on its way or waiting to fill."""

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

        With the defaults no signal qualifies, so give `edge_bp` or a bound. A signal that is
        blocked, as by a stale leg, never does. A second call replaces the condition.

        Args:
            scanner: The scanner's name, such as `"parity"` or `"basis"`.
            contract: One contract, or None for all. A contract's own condition replaces the one
                given for all.
            edge_bp: The least edge beyond the signal's model risk, in basis points. It must have
                lasted long enough not to come from a lagging feed.
            z_score: The least absolute z-score that must come with that edge, once there is one.
            below_bp: Also call when the gap is at or below this, in basis points.
            above_bp: Also call when the gap is at or above this, in basis points.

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
        """Call `Strategy.on_price` on an instrument's next sound quote, and again as it moves.

        With neither `move` nor `every`, it is called once. Watching again starts afresh.

        Args:
            instrument: The instrument to watch.
            move: Call again when the mid is more than this far from that of the last call, in the
                units of the quote: 0.01 is 1 bp of a rate future.
            every: Also call on the first quote of each such interval, counted in UTC.
        """

    def unwatch_price(self, instrument: Instrument | str) -> None:
        """Stop the calls that `watch_price` asked for on this instrument, if any."""

    def watch_quotes(self, *instruments: Instrument | str) -> None:
        """Call `Strategy.on_quote` on every quote of these instruments.

        With none named, it watches them all. This is far slower than `watch_price`.
        """

    def watch_rule(
        self,
        rule: Callable[[Floats, RuleQuote], bool] | None,
        state: Floats,
        *instruments: Instrument | str,
    ) -> None:
        """Run a compiled rule on every quote, and call `Strategy.on_quote` when it returns True.

        `on_quote` then gets each watched quote of that instant. A second call replaces the rule.

        Args:
            rule: A function of `state` and a `RuleQuote` that Numba can compile, or None to stop.
            state: An array of floats, which both the rule and the strategy may read and change.
            *instruments: What to watch. With none named, it watches them all.

        Raises:
            UsageError: The rule cannot be compiled, `state` is not such an array, or a symbol is a
                rolling one.
        """

    def set_timer(self, every: timedelta) -> None:
        """Call `Strategy.on_timer` at regular times. A second call replaces the timer.

        Args:
            every: The interval. The timer fires on its whole multiples in UTC, but only if there
                has been a tick since it last fired.

        Raises:
            UsageError: The interval is under 1 ms.
        """

    # What to keep.

    def record(self, name: str, value: float) -> None:
        """Store a figure at the current time in the run's `metrics` table.

        Args:
            name: The series. Reports chart `realised_vol_bp` against `break_even_vol_bp`.
            value: The figure. NaN and infinity are stored as missing.
        """

    def assume(self, sentence: str) -> None:
        """Add a sentence to the run's assumptions, which are shown with its results.

        A sentence that is repeated is kept once.
        """
