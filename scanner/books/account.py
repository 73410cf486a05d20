"""A strategy's ledger and broker together: marks, the exchange's events, and the loss limit."""

from collections.abc import Sequence

from feeds.position_row import PositionRow
from rates.dates.durations import duration_ns
from rates.dates.instants import DAY_NS, iso_utc
from rates.dates.value_dates import Currency
from rates.pricing.risk import BASIS_POINT
from scanner.books.broker import Broker
from scanner.books.execution import Venue
from scanner.books.expiries import exchange_fills
from scanner.books.financing import FinancingCheck
from scanner.books.holdings import Trade
from scanner.books.ledger import Ledger
from scanner.books.opening import OpeningBook
from scanner.books.order_checks import Markets
from scanner.books.orders import Order
from scanner.books.packages import as_packages
from scanner.kernel.layout import NEVER_NS
from scanner.market.book import without_fixings
from scanner.valuation.dealing import deal_quote, refusal
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.base import Evidence, Pricer
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.valuer import Valuer
from storage.assumptions import AssumptionKind
from strategies.observations import Fill

_OLDEST_MARK_NS = 5 * DAY_NS  # Longer than any market's holiday.


class Account:
    """Joins one strategy's ledger and broker, marks its book and applies its limits.

    `latest` is the last row of P&L. Once `halted`, the account only closes positions.
    """

    def __init__(
        self, strategy: str, valuer: Valuer, venue: Venue, positions: Sequence[PositionRow] = ()
    ) -> None:
        self.name, self._valuer, self._venue = strategy, valuer, venue
        self._log, self._settings = valuer.log, valuer.settings
        self.ledger = Ledger(strategy, valuer)
        self.broker = Broker(self.ledger, valuer, venue)
        self.opening = OpeningBook(positions, self.ledger, valuer)
        self._financing = FinancingCheck(self.ledger, valuer)
        self.halted = self._short_of_margin = False
        self._unquoted: set[str] = set()
        self.latest: dict[str, float] = {}
        self._latest_of = -1, 0.0  # The changes and the risk in fills that the ledger had then.

    def close(self, trade: str, reason: str) -> None:
        if not any(order.closing for order in self.broker.orders.of_trade(trade)):
            self.broker.cancel(trade, hedges=True)
            legs = self.ledger.quantities(trade)
            # An order may fill before its cancel arrives, and the close then takes that in too.
            if legs or self.broker.orders.of_trade(trade):
                self.broker.submit(Order(trade, dict(legs.items()), reason=reason, closing=True))

    def mark(self, *, at_close: bool = False) -> list[Fill]:
        """Record the P&L, and return the fills of what was entered or settled unasked."""
        ledger, state = self.ledger, self.ledger.revalue()
        opened = self.opening.enter(at_close=at_close)
        settled = list(exchange_fills(ledger, self._valuer, state, at_close=at_close))
        for fill, evidence in settled:
            ledger.book(fill, self._valuer.pricer(fill.product), evidence)
        self._financing.note_mark(state)
        self.broker.early_fills.review()
        if self._latest_of != (ledger.changes, ledger.fills_risk.bound):
            self._latest_of, self.latest = (ledger.changes, ledger.fills_risk.bound), self._row()
        when = {"time_ns": self._log.now_ns, "day": state.day, "strategy": self.name}
        self._log.add("pnl", when | self.latest)
        for currency, amount in ledger.cash.items():
            if amount:
                self._log.add("cash", when | {"currency": currency.value, "amount": amount})
        self._check_limits()
        if at_close:
            self._check_marks(_OLDEST_MARK_NS)
        return opened + [fill for fill, _ in settled]

    def _row(self) -> dict[str, float]:
        ledger = self.ledger
        risk, pnl = ledger.risk(), ledger.pnl
        return {
            "pnl": pnl,
            "model_risk": ledger.model_risk,
            **ledger.attribution(pnl),
            "cash_usd": ledger.cash[Currency.USD],
            "cash_eur": ledger.cash[Currency.EUR],
            "margin": ledger.margin,
            "dv01": ledger.dv01,
            "gamma_per_bp2": risk.gamma * BASIS_POINT**2,
        }

    def finish(self) -> None:
        """Take the last mark, and record the open trades and the P&L by evidence.

        Open trades stay at their mid marks, and the cost of closing them is recorded beside.
        """
        self.broker.early_fills.review(at_end=True)
        self.opening.enter(at_close=True)
        self.opening.name_the_rest()
        self.mark()
        self.broker.finish()
        self._check_marks(DAY_NS)
        self._say_if_marks_are_stale()
        for label, trade in self.ledger.trades.items():
            self.ledger.record_trade(label, "open", self._exit_cost(trade))
        split = self.ledger.pnl_by_evidence()
        if self.broker.dealt_on_past_daily_quotes() or self._financing.has_failed:
            split = dict.fromkeys(Evidence, 0.0) | {Evidence.WHAT_IF: self.ledger.pnl}
        row = {evidence.name.lower(): amount for evidence, amount in split.items()}
        self._log.add("pnl_evidence", {"strategy": self.name} | row)

    def _exit_cost(self, trade: Trade) -> float:
        """Return what closing a trade would cost, in the run's currency."""
        state, markets, cost = self._valuer.state(), self._closing_prices(trade), 0.0
        legs = {leg: -each.quantity for leg, each in trade.positions.items() if leg in markets}

        def point_value(leg: Orderable) -> float:
            return self._valuer.pricer(leg).valuation(state).point_value

        book, now_ns = self._valuer.book, self._log.now_ns
        markets = as_packages(
            dict(legs.items()), markets, point_value, book, self._settings, now_ns
        )
        for leg, quantity in legs.items():
            slippage = self.broker.liquidity.slippage({leg: (quantity, markets[leg].sources)})[leg]
            position = trade.positions[leg]
            crossed = (markets[leg].half_spread + slippage) * abs(
                position.mark.valuation.point_value * quantity
            )
            cost += self.ledger.converted(
                crossed + self._venue.fee(leg, quantity), position.pricer.currency
            )
        return cost

    def _closing_prices(self, trade: Trade) -> Markets:
        """Return the price of each position that can be dealt, and weaken the trade's evidence."""
        state, now_ns, markets = self._valuer.state(), self._log.now_ns, Markets()
        for product, position in trade.positions.items():
            if refusal(position.pricer, state, self._settings, now_ns):
                # A deal that has fixed only waits for its payment.
                is_stale = not position.pricer.is_over(now_ns, state.day)
            else:
                markets[product] = market = deal_quote(position.pricer, state, self._settings)
                marked_ns = state.quotes["mark_ns"][[source.id for source in market.sources]]
                age_ns = self._valuer.book.last_dealable_ns() - marked_ns.min(initial=now_ns)
                is_stale = age_ns > duration_ns(self._settings.max_age)
                trade.evidence = max(trade.evidence, market.evidence)
            if is_stale:
                trade.evidence = max(trade.evidence, Evidence.STALE_MARKS)
        return markets

    def _say_if_marks_are_stale(self) -> None:
        """Name the holdings whose last marks rest on quotes older than `max_age`."""
        state, now_ns, stale = self._valuer.state(), self._log.now_ns, []
        since_ns = now_ns - duration_ns(self._settings.max_age) - 1
        for pricer in map(self._valuer.pricer, self.ledger.quantities()):
            is_told = pricer.symbol in self._unquoted or pricer.is_over(now_ns, state.day)
            if not is_told and self._has_old_mark(pricer, state, since_ns):
                stale.append(pricer.symbol)
        if stale:
            others = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
            self._log.assume(
                f"last marks of {self.name}",
                f"Stale marks: {self.name} ends holding {min(stale)}{others}, with no sound quote "
                f"within max_age of {iso_utc(now_ns)}. Its P&L rests on older prices.",
            )

    def _has_old_mark(self, pricer: Pricer, state: MarketState, since_ns: int) -> bool:
        if refusal(pricer, state, self._settings, self._log.now_ns):
            return True
        times_ns, listed = state.column("mark_ns"), state.listed
        if min(map(times_ns.__getitem__, listed.values()), default=NEVER_NS) > since_ns:
            return False
        own = pricer.own_quote(state)
        quotes = (own,) if own else without_fixings(tuple(pricer.inputs(state)))
        if min([times_ns[listed[quote]] for quote in quotes], default=NEVER_NS) > since_ns:
            return False
        # Only now is it worth working out which of them matter.
        sources = deal_quote(pricer, state, self._settings).sources
        return any(times_ns[source.id] <= since_ns for source in sources)

    def _check_marks(self, oldest_ns: int) -> None:
        """Warn of each held product that has had no quote for `oldest_ns`.

        A leg whose quotes have stopped stands still while its hedge moves, which gives false P&L.
        """
        state, latest_ns = self._valuer.state(), self._valuer.book.last_dealable_ns()
        for holding in self.ledger.holdings:
            pricer = holding.pricer
            if pricer.symbol in self._unquoted or pricer.is_over(self._log.now_ns, state.day):
                continue
            if self._has_old_mark(pricer, state, latest_ns - oldest_ns):
                self._unquoted.add(pricer.symbol)
                self._log.event(
                    "warning", f"{pricer.symbol} is held with no recent quote.", self.name
                )
                self._log.assume(
                    f"marks of {self.name}",
                    f"WHAT-IF marks: {self.name} held {pricer.symbol} with no recent quote on "
                    f"{state.day}, so its P&L from then rests on old or extrapolated prices.",
                    AssumptionKind.WHAT_IF,
                )

    def _check_limits(self) -> None:
        settings, pnl, margin = self._settings, self.latest["pnl"], self.latest["margin"]
        if settings.capital is not None:
            short = settings.capital + pnl < margin
            if short and not self._short_of_margin:
                message = (
                    f"Equity of {settings.capital + pnl:,.0f} is below the margin of {margin:,.0f}."
                )
                self._log.event("margin", message, self.name)
            self._short_of_margin = short
        if not self.halted and settings.max_loss is not None and pnl < -settings.max_loss:
            self.halted = True
            self.broker.cancel(hedges=True)
            message = f"A loss of {-pnl:,.0f} passed max_loss, so the strategy closes and stops."
            self._log.event("limit", message, self.name)
        if self.halted:
            for trade in self.ledger.trades:
                self.close(trade, "loss limit")
