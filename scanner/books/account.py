"""A strategy's ledger and broker together: marks, the exchange's events, and the loss limit."""

from rates.dates.instants import DAY_NS
from rates.dates.value_dates import Currency
from rates.pricing.risk import BASIS_POINT
from scanner.books.broker import Broker, Order
from scanner.books.execution import Venue
from scanner.books.expiries import exchange_fills
from scanner.books.ledger import Ledger
from scanner.valuation.valuer import Valuer
from strategies.observations import Fill

_OLDEST_MARK_NS = 5 * DAY_NS  # Longer than any market's holiday.


class Account:
    """`latest` is the last row of P&L. Once `halted`, the account only closes."""

    def __init__(self, strategy: str, valuer: Valuer, venue: Venue) -> None:
        self.name, self._valuer, self._venue = strategy, valuer, venue
        self._log, self._settings = valuer.log, valuer.settings
        self.ledger = Ledger(strategy, valuer)
        self.broker = Broker(self.ledger, valuer, venue)
        self.halted = self._short_of_margin = False
        self._unquoted: set[str] = set()
        self.latest: dict[str, float] = {}

    def close(self, trade: str, reason: str) -> None:
        if not any(order.closing and order.trade == trade for order in self.broker.orders):
            self.broker.cancel(trade)
            if legs := self.ledger.quantities(trade):
                self.broker.submit(Order(trade, legs, reason=reason, closing=True))

    def mark(self, *, at_close: bool = False) -> list[Fill]:
        """Record the P&L, and return whatever the exchange has settled."""
        ledger, scene = self.ledger, self.ledger.revalue()
        fills = list(exchange_fills(ledger, self._valuer, scene, at_close=at_close))
        for fill in fills:
            ledger.book(fill, self._valuer.pricer(fill.product))
        risk = ledger.risk()
        self.latest = {
            "pnl": ledger.pnl,
            **ledger.attribution(),
            "cash_usd": ledger.cash[Currency.USD],
            "cash_eur": ledger.cash[Currency.EUR],
            "margin": ledger.margin,
            "dv01": risk.dv01,
            "gamma_per_bp2": risk.gamma * BASIS_POINT**2,
        }
        when = {"time_ns": self._log.now_ns, "day": scene.day, "strategy": self.name}
        self._log.add("pnl", when | self.latest)
        self._check_limits()
        if at_close:
            self._check_marks(_OLDEST_MARK_NS)
        return fills

    def finish(self) -> None:
        """Open trades stay at their mid marks, with what closing them would cost beside."""
        self.mark()
        self._check_marks(DAY_NS)
        self.broker.check_early_fills()
        scene = self._valuer.scene()
        for label, trade in self.ledger.trades.items():
            exit_cost = 0.0
            for product, position in trade.positions.items():
                pricer = position.pricer
                if pricer.sources(scene):
                    crossed = pricer.dealing(scene).half_spread * position.mark.worth.point_value
                    cost = crossed * abs(position.quantity) + self._venue.fee(
                        product, position.quantity
                    )
                    exit_cost += self.ledger.converted(cost, pricer.currency)
            self.ledger.record_trade(label, "open", exit_cost)

    def _check_marks(self, oldest_ns: int) -> None:
        """A leg whose quotes have stopped stands still while its hedge moves, which is no P&L."""
        scene, latest_ns = self._valuer.scene(), self._valuer.book.last_dealable_ns()
        for _, position in self.ledger.positions():
            pricer = position.pricer
            if pricer.symbol in self._unquoted or pricer.is_over(self._log.now_ns, scene.day):
                continue
            times_ns = [scene.quotes["mark_ns"][index] for index, _ in pricer.sources(scene)]
            if not times_ns or latest_ns - min(times_ns) >= oldest_ns:
                self._unquoted.add(pricer.symbol)
                self._log.event(
                    "warning", f"{pricer.symbol} is held with no recent quote.", self.name
                )
                self._log.assume(
                    f"marks of {self.name}",
                    f"WHAT-IF marks: {self.name} held {pricer.symbol} with no recent quote on "
                    f"{scene.day}, so its P&L from then rests on old or extrapolated prices.",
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
            self.broker.cancel()
            message = f"A loss of {-pnl:,.0f} passed max_loss, so the strategy closes and stops."
            self._log.event("limit", message, self.name)
        if self.halted:
            for trade in self.ledger.trades:
                self.close(trade, "loss limit")
