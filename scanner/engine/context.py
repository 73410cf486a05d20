"""The `Context` that a strategy is given. strategies/context.py describes each method."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, timedelta
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rates.conventions import BANKS, DEFAULT_PAIR, INDICES
from rates.curves import CurveName
from rates.curves.interpolation import Floats
from rates.dates.durations import duration_ns
from rates.dates.instants import trade_date
from rates.dates.meetings import Meeting
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import Combination, Instrument, RateFuture, parse_symbol
from rates.instruments.fx import pair_currencies
from rates.instruments.order_book import Listed
from rates.instruments.rolling import RollingSymbol, contract_at, first_contract, parse_rolling
from rates.pricing.market import Market
from rates.pricing.risk import Risk
from scanner.books.account import Account
from scanner.books.execution import is_listed, on_the_tick
from scanner.books.orders import Order, Worked
from scanner.engine import schedule
from scanner.engine.closes import CloseHistory, day_index, parse_quoted
from scanner.engine.rolling_watches import Followed, RollingWatches, WatchKind
from scanner.engine.rules import make_rule
from scanner.engine.targets import Targets
from scanner.engine.watches import Band, Condition, SignalKey, Watches
from scanner.engine.watching import Watching
from scanner.kernel.layout import LONG_AGO_NS
from scanner.market.policies import meetings_around
from scanner.signals.output import latest_signal
from scanner.signals.signal_table import SignalTable
from scanner.valuation.deal_names import named_deal
from scanner.valuation.dealing import deal_quote, refusal
from scanner.valuation.marks import exposure, mark
from scanner.valuation.pricers.combinations import Orderable
from scanner.valuation.pricers.factory import product_of
from scanner.valuation.valuer import Valuer
from storage.assumptions import kind_by_wording
from strategies.observations import Exposure, Price, Quote, RuleQuote, Signal
from strategies.products import Product, Tradable

_SHORTEST_TIMER = timedelta(milliseconds=1)


class EngineContext:
    """Implements a strategy's `Context`. `watching` is set until the strategy may trade."""

    def __init__(
        self,
        account: Account,
        watches: Watches,
        valuer: Valuer,
        rows: SignalTable,
        closes: CloseHistory,
        on_timer: Callable[[], None],
        on_unsent: Callable[[str], None],
    ) -> None:
        self._account, self._watches, self._valuer, self._rows = account, watches, valuer, rows
        self._ledger, self._broker = account.ledger, account.broker
        self._book, self._log, self._on_timer = valuer.book, valuer.log, on_timer
        self._closes, self._on_unsent = closes, on_unsent
        self._targets = Targets(account, valuer)
        self.watching: Watching | None = None
        self.rolling_watches = RollingWatches()
        self.longest_histories: dict[str, tuple[int, int]] = {}  # Closes found, and asked for.

    @property
    def now_ns(self) -> int:
        return self._log.now_ns

    @property
    def today(self) -> date:
        return trade_date(self.now_ns)

    @property
    def is_trading(self) -> bool:
        return self.watching is None

    def history(self, item: Instrument | str, count: int) -> "pd.Series[float]":
        midnights_ns, closes = self._closes.last(parse_quoted(item), _count(count), self.now_ns)
        name = item if isinstance(item, str) else item.symbol
        if len(closes) > self.longest_histories.get(name, (-1,))[0]:
            self.longest_histories[name] = len(closes), count
        return pd.Series(np.array(closes, float), day_index(midnights_ns), name=name, copy=False)

    def contract(self, root: str, n: int) -> RateFuture:
        symbol = RollingSymbol(str(root).strip().upper(), (n,))
        return contract_at(symbol.root, n, self.today)

    def meetings(self, bank: str = "FOMC", count: int = 8) -> list[Meeting]:
        named = str(bank).strip().upper()
        indices = [name for name, each in INDICES.items() if each.bank == named in BANKS]
        if not indices:
            raise UsageError(f"There is no central bank {bank!r}. Choose {', '.join(BANKS)}.")
        meetings = meetings_around(indices[0], self._valuer.settings, self.now_ns)
        first = trade_date(self.now_ns + 1)  # At a close, that is the next day.
        coming = (each for each in meetings if each.decision >= first)
        return list(islice(coming, _count(count)))

    def listed(self) -> list[Instrument]:
        return list(self._book.listed(self.now_ns, "mark_ns"))

    def quote(self, instrument: Instrument | str) -> Quote | None:
        instrument = self._instrument(instrument)
        quote = self._book.records[self._book.ids.get(instrument, -1)]
        if quote.time_ns == LONG_AGO_NS:
            return None
        return Quote(
            quote.time_ns, instrument, quote.bid, quote.ask, quote.bid_size, quote.ask_size
        )

    def signal(self, scanner: str, contract: Instrument | str) -> Signal | None:
        index = self._rows.index.get((self._scanner(scanner), self._instrument(contract).symbol))
        if index is None or not self._rows.records["time_ns"][index]:
            return None
        return latest_signal(self._rows, index)

    def market(self, curve: CurveName) -> Market | None:
        fitted = self._valuer.state().rates.fitted(
            curve if type(curve) is CurveName else CurveName(curve)
        )
        return Market(fitted.curve, fitted.discount_curve) if fitted else None

    def product(self, item: Tradable) -> Product:
        return product_of(self._named(item), self._valuer.state())

    def price(self, item: Tradable) -> Price | None:
        state, pricer = self._valuer.state(), self._valuer.pricer(self._orderable(item))
        if refusal(pricer, state, self._valuer.settings, self.now_ns):
            return None
        market = deal_quote(pricer, state, self._valuer.settings)
        (fair, point_value), fair_risk = pricer.fair(state)
        if not pricer.has_fair_price(state):
            fair = fair_risk = math.nan
        bid, ask = (
            max(market.mid - market.half_spread, pricer.lowest_price),
            market.mid + market.half_spread,
        )
        return Price(bid, ask, fair, fair_risk, point_value, model_risk=market.errors.bound)

    def risk(self, item: Tradable) -> Risk:
        pricer = self._valuer.pricer(self._orderable(item))
        self._ledger.revalue()
        return mark(pricer, self._valuer.state()).unit_risk(pricer)

    def positions(self, trade: str | None = None) -> dict[Product, float]:
        if self.watching:
            self.watching.looked_ns = self.now_ns
        return self._ledger.quantities(_label(trade))

    def book_risk(self, trade: str | None = None) -> Risk:
        self._ledger.revalue()
        trade = _label(trade)
        currencies = {each.pricer.currency for each in self._ledger.held(trade)}
        return self._ledger.risk(trade, convert=len(currencies) > 1)

    def exposure(self, item: Tradable, pair: str = DEFAULT_PAIR) -> Exposure:
        state, pricer = self._ledger.revalue(), self._valuer.pricer(self._orderable(item))
        found = mark(pricer, state)
        cost = 0.0 if pricer.paid_upfront else found.valuation.price
        return exposure(pricer, state, found, 1.0, cost, pair)

    def book_exposure(self, trade: str = "", pair: str = DEFAULT_PAIR) -> Exposure:
        state, held = self._ledger.revalue(), self._ledger.trades.get(str(trade))
        if held is None:
            return Exposure()
        parts = [
            exposure(position.pricer, state, position.mark, position.quantity, position.cost, pair)
            for position in held.positions.values()
        ]
        return Exposure(
            *map(sum, zip(Exposure(euros=held.cash[pair_currencies(pair)[0]]), *parts, strict=True))
        )

    def attribution(self) -> dict[str, float]:
        self._ledger.revalue()
        return self._ledger.attribution()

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
        net = self._netted(legs.items())
        prices = {self._orderable(item): float(limit) for item, limit in (limits or {}).items()}
        if not prices.keys() <= net.keys() or not all(map(math.isfinite, prices.values())):
            raise UsageError("Each limit must be a finite price for one of the order's legs.")
        if net := {product: quantity for product, quantity in net.items() if quantity}:
            for product in net:
                self._valuer.pricer(product)  # So that a malformed deal fails on the user's line.
            prices = {
                product: on_the_tick(product, limit, net[product], self.today)
                for product, limit in prices.items()
                if product in net
            }
            order = Order(str(trade), net, prices, immediate, expected, str(reason), walks=walk)
            self._send(order)

    def target(self, legs: Mapping[Tradable, float], *, trade: str = "", reason: str = "") -> None:
        named = self._netted(self._past_expiry(legs))
        if self.watching:
            self.watching.looked_ns = self.now_ns
        if order := self._targets.order_for(str(trade), named):
            order.reason = str(reason) or order.reason
            self._send(order)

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
        hedge = {item: size for item, size in self._netted(legs.items()).items() if size}
        lead = signal.contract if rest is None else self._instrument(rest)
        if not (isinstance(lead, Listed) and lead in hedge and signal.legs.get(lead)):
            raise UsageError(
                f"{lead.symbol} cannot rest: it must be a listed contract, in both the signal and "
                "the package."
            )
        if not math.isfinite(edge_bp) or (timeout is not None and timeout <= timedelta(0)):
            raise UsageError("edge_bp must be a finite number, and timeout above zero.")
        quantity, row = hedge.pop(lead), self._rows.index[signal.scanner, signal.contract.symbol]
        if row not in self._rows.planned or lead not in self._book.ids:
            return False
        worked = Worked(
            row,
            math.copysign(1.0, quantity * signal.legs[lead]),
            float(edge_bp),
            {item: size / quantity for item, size in hedge.items()},
        )
        order = Order(str(trade), {lead: quantity}, {}, False, expected, str(reason), worked=worked)
        if math.isnan(price := self._broker.resting.first_price(order)):
            return False
        order.limits[lead] = price
        self._send(order, duration_ns(timeout) if timeout else None)
        return self.is_trading

    def amend(
        self, trade: str = "", *, limit: float | None = None, size: float | None = None
    ) -> None:
        for order in self._broker.orders.of_trade(str(trade)):
            if not order.limits or order.worked or len(order.legs) != 1:
                continue
            ((item, quantity),) = order.legs.items()
            if size is not None and not (
                0 < size < math.inf and not (is_listed(item) and size % 1)
            ):
                raise UsageError(
                    f"The size must be above zero, and in whole contracts, not {size}."
                )
            if limit is not None and not math.isfinite(limit):
                raise UsageError(f"The limit must be a finite price, not {limit}.")
            price = None if limit is None else on_the_tick(item, limit, quantity, self.today)
            self._broker.amend(order, price, size)

    def close(self, trade: str = "", *, reason: str = "") -> None:
        self._account.close(str(trade), str(reason))

    def cancel(self, trade: str = "") -> None:
        self._broker.cancel(_label(trade))

    def is_working(self, trade: str = "") -> bool:
        orders = self._broker.orders.of_trade(str(trade))
        return bool(orders) and any(order.legs or order.closing for order in orders)

    def watch_signal(
        self,
        scanner: str,
        contract: Instrument | str | None = None,
        *,
        edge_bp: float = math.inf,
        z_score: float = 0.0,
        below_bp: float = -math.inf,
        above_bp: float = math.inf,
    ) -> None:
        key = self._signal_key(scanner, contract)
        self._changed().signals[key] = Condition(edge_bp, z_score, below_bp, above_bp)
        self._follow("signals", contract, scanner)

    def unwatch_signal(self, scanner: str, contract: Instrument | str | None = None) -> None:
        self._changed().signals.pop(self._signal_key(scanner, contract), None)

    def watch_price(
        self,
        instrument: Instrument | str,
        *,
        move: float = math.inf,
        every: timedelta | None = None,
    ) -> None:
        band = Band(move, duration_ns(every) if every else None)
        self._changed().bands[self._instrument(instrument)] = band
        self._follow("prices", instrument)

    def unwatch_price(self, instrument: Instrument | str) -> None:
        self._changed().bands.pop(self._instrument(instrument), None)

    def watch_quotes(self, *instruments: Instrument | str) -> None:
        self._changed().streamed.update(map(self._instrument, instruments))
        self._watches.streams_all |= not instruments
        for each in instruments:
            self._follow("quotes", each)

    def watch_rule(
        self,
        rule: Callable[[Floats, RuleQuote], bool] | None,
        state: Floats,
        *instruments: Instrument | str,
    ) -> None:
        if any(map(_rolling, instruments)):
            raise UsageError("A rule cannot follow a roll. Give it context.contract(root, n).")
        watched = tuple(map(self._instrument, instruments))
        self._changed().rule = None if rule is None else make_rule(rule, state, watched)

    def set_timer(self, every: timedelta) -> None:
        if every < _SHORTEST_TIMER:
            raise UsageError(f"A timer needs an interval of at least 1 ms, not {every}.")
        job = schedule.Job("timer", schedule.every(every), self._on_timer)
        self._changed().timers = schedule.Schedule([job])

    def record(self, name: str, value: float) -> None:
        row = {"time_ns": self.now_ns, "strategy": self._account.name, "name": str(name)}
        self._log.add("metrics", row | {"value": float(value) if math.isfinite(value) else None})

    def assume(self, sentence: str) -> None:
        # A strategy's own sentence has only its opening to say that it is a what-if.
        self._log.assume(str(sentence), str(sentence), kind_by_wording(str(sentence)))

    def _send(self, order: Order, timeout_ns: int | None = None) -> None:
        if self.watching:
            self.watching.note_order(self.now_ns)
            self._on_unsent(order.trade)
        else:
            self._broker.submit(order, timeout_ns)

    def _past_expiry(self, legs: Mapping[Tradable, float]) -> Iterator[tuple[Tradable, float]]:
        """Yield the legs, rolling a root's symbols early if its front contract stopped trading.

        A Eurodollar stops trading two days before it ceases to be `ED#1`.
        """
        rolling = {item: symbol for item in legs if (symbol := _rolling(item))}
        fronts = (first_contract(s.root, self.today) for s in rolling.values() if 1 in s.places)
        days = {each.root: each.period.start for each in fronts if self.now_ns > each.last_trade_ns}
        for item, quantity in legs.items():
            symbol = rolling.get(item)
            yield symbol.on(days.get(symbol.root, self.today)) if symbol else item, quantity

    def _netted(self, legs: Iterable[tuple[Tradable, float]]) -> dict[Orderable, float]:
        net: dict[Orderable, float] = {}
        for item, quantity in legs:
            product = self._orderable(item)
            if not math.isfinite(quantity) or (is_listed(product) and quantity % 1):
                symbol = self._valuer.pricer(product).symbol
                unit = "a whole number of contracts" if is_listed(product) else "a finite notional"
                raise UsageError(f"An order for {symbol} needs {unit}, not {quantity}.")
            net[product] = net.get(product, 0.0) + float(quantity)
        return net

    def _orderable(self, item: Tradable) -> Orderable:
        item = self._named(item)
        return item if isinstance(item, Combination) else self.product(item)

    def _named(self, item: Tradable) -> Product | Instrument:
        if not isinstance(item, str):
            return item
        try:
            return self._instrument(item)
        except UnknownSymbolError:
            if deal := named_deal(item, self.today, self.now_ns, self._valuer.settings):
                return deal
            raise

    def _instrument(self, named: Instrument | str) -> Instrument:
        if not isinstance(named, str):
            return named
        return symbol.on(self.today) if (symbol := _rolling(named)) else parse_symbol(named)

    def _follow(self, kind: WatchKind, item: Instrument | str | None, scanner: str = "") -> None:
        if symbol := _rolling(item):
            self.rolling_watches[Followed(kind, symbol, scanner)] = symbol.on(self.today)

    def _scanner(self, name: str) -> str:
        if name not in (names := self._rows.scanner_names):
            raise UsageError(
                f"The scanners are {', '.join(names[:-1])} and {names[-1]}, not {name!r}. "
                "--scanner adds one of your own."
            )
        return name

    def _signal_key(self, scanner: str, contract: Instrument | str | None) -> SignalKey:
        symbol = None if contract is None else self._instrument(contract).symbol
        return self._scanner(scanner), symbol

    def _changed(self) -> Watches:
        self._watches.changed = True
        return self._watches


def _label(trade: object) -> str | None:
    """Return a trade's label as orders keep it, which is as text. None means every trade."""
    return None if trade is None else str(trade)


def _count(count: Any) -> int:
    if not isinstance(count, Integral) or int(count) < 1:
        raise UsageError(f"The count must be a whole number above zero, not {count!r}.")
    return int(count)


def _rolling(item: object) -> RollingSymbol | None:
    return parse_rolling(item) if isinstance(item, str) and "#" in item else None
