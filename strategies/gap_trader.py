"""The life of a trade on a scanner's gap: in on an edge; out on convergence, a stop or expiry."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, timedelta
from typing import ClassVar, Literal

from rates.conventions import FUTURES
from rates.dates.durations import duration_ns
from rates.errors import UsageError
from rates.instruments import Combination, FxFuture, Instrument, RateFuture
from rates.instruments.futures import EURODOLLAR_CONVERSION_DATE
from strategies.base import Strategy
from strategies.context import Context
from strategies.observations import BestEdge, Fill, ScannerName, Signal
from strategies.pack_signals import PackSignals
from strategies.parameters import Count, Interval, NonNegative, Positive
from strategies.products import Tradable


class GapTrader(Strategy, ABC):
    """Trades a scanner's gaps, with one trade at a time in each contract.

    Each trade is labelled with its contract's symbol.
    """

    scanner: ClassVar[ScannerName]
    _learns_by_watching = False  # The scanners learn all that this strategy needs.

    roots: str = ""  # The futures to trade, such as "ESR,SO3". The default is all.
    contracts: Count = 100
    entry_edge_bp: NonNegative = 0.25  # After model risk, and the costs of both in and out.
    entry_z: NonNegative = 3.0
    exit_bp: float = 0.5  # A gap this near its standing basis has converged.
    stop_bp: Positive = 15.0
    max_trades: Count = 4
    days_before_expiry: Count = 5
    entry_style: Literal["cross", "work"] = "cross"
    rest: str = ""  # The root of the leg to rest, such as "SR3". By default the contract itself.
    work_within_bp: NonNegative = 1.0  # How near the edge must be to the wanted one to rest.
    work_timeout: Interval = timedelta(minutes=5)

    @abstractmethod
    def package(self, signal: Signal, sold: int) -> dict[Tradable, float] | None:
        """Return the legs of a trade that sells `sold` contracts, or None if one has no price."""

    def limits(self, legs: dict[Tradable, float], expected: float) -> dict[Tradable, float]:
        """Return each leg's worst acceptable price, for a trade that should gain `expected`."""
        return {}

    @property
    def holds_to_expiry(self) -> bool:
        return False

    @property
    def signal_source(self) -> Context | PackSignals:
        """Return the object whose `watch_signal` chooses the signals that reach `on_signal`."""
        return self.context

    @property
    def shortfall_bp(self) -> float:
        """Return how far an edge may fall short, because a resting order can earn the rest."""
        return self.work_within_bp if self.entry_style == "work" else 0.0

    def on_start(self) -> None:
        if self.entry_style == "work" and self.signal_source is not self.context:
            raise UsageError("A pack or a bundle is dealt whole. Leave out entry_style=work.")
        named = [root.strip().upper() for root in self.roots.split(",") if root.strip()]
        self.traded_roots = {root for root in named if FUTURES[root]} or set(FUTURES)
        self.entries: dict[str, Signal] = {}
        self._leaving: dict[str, str] = {}  # Each closing trade's reason.
        self._passed_over: set[str] = set()  # Contracts that are left alone until the close.
        self._spent: set[str] = set()  # Passed over only until their gaps close.
        self._queued: list[str] = []  # Passed over only until another trade ends.
        self._unfilled: set[str] = set()
        self._named: set[str] = set()
        self._declined: tuple[BestEdge, str] | None = None  # The best edge declined, and why.
        self._look_for_entries()

    def on_signal(self, signal: Signal) -> None:
        symbol = signal.contract.symbol
        if symbol in self._spent:
            self._watch_again(symbol)
            return
        if signal.status == "lagging":
            return
        if entry := self.entries.get(symbol):
            widened = (signal.gap_bp - entry.gap_bp) * entry.residual_bp > 0
            self._leave(symbol, "stop" if widened else "converged")
            return
        if signal.status == "unconfirmed":
            return
        way_out_bp, needed_bp = self.way_out_bp(signal), self._needed_bp(signal)
        if signal.net_edge_bp < needed_bp:
            self._name(signal, "its edge would not pay for the way out and entry_edge_bp")
            self._pass_over(symbol, needed_bp)
        elif len(self.entries) >= self.max_trades:
            self._name(signal, f"max_trades ({self.max_trades}) were open")
            self._queued += [symbol] * (symbol not in self._queued)
            self._pass_over(symbol)
        elif not self.enter(signal, signal.net_edge_bp - way_out_bp):
            self._await_next_gap(signal)

    def on_fill(self, fill: Fill) -> None:
        self._unfilled.discard(fill.trade)

    def way_out_bp(self, signal: Signal | BestEdge) -> float:
        """Return how much of an edge will be spent on leaving the trade."""
        return 0.0 if self.holds_to_expiry else signal.cost_bp + self.exit_bp

    def enter(self, signal: Signal, expected_bp: float) -> bool:
        contract, symbol = signal.contract, signal.contract.symbol
        if not self._may_trade(contract):
            if self.roots:
                self._name(signal, f"it is not among roots={self.roots}")
            return False
        assert isinstance(contract, RateFuture | Combination)
        if self.context.today >= self.last_day(signal):
            return self._decline(signal, "the contract was too near its end")
        legs = self.package(signal, self.contracts if signal.residual_bp > 0 else -self.contracts)
        if not legs:
            return self._decline(signal, "a leg of its package had no price to deal at")
        way_out_bp = self.way_out_bp(signal)
        wanted_bp, per_bp = self.entry_edge_bp, contract.bp_value * self.contracts
        if self.entry_style == "work" and expected_bp < wanted_bp:
            if not self._work(signal, legs, way_out_bp + wanted_bp, wanted_bp * per_bp):
                return self._decline(signal, "no leg had a price to rest at")
        else:
            expected = expected_bp * per_bp
            limits = self.limits(legs, expected) if signal.status == "opportunity" else {}
            self._unfilled.add(symbol)
            # The edge was measured at the best prices, so deeper levels are left alone.
            self.context.order(
                legs,
                trade=symbol,
                limits=limits,
                immediate=True,
                expected=expected,
                reason="entry",
                walk=False,
            )
        self.signal_source.watch_signal(self.scanner, symbol)
        self.entries[symbol] = signal
        return True

    def on_order_done(self, trade: str) -> None:
        is_working = self.context.is_working(trade)
        if trade not in self.entries or (is_working and self.entry_style == "cross"):
            return
        if not self.context.positions(trade):
            if not is_working:
                self._forget(trade)
        elif trade not in self._leaving and not self.holds_to_expiry:
            entry = self.entries[trade]
            side = 1 if entry.residual_bp > 0 else -1
            low, high = sorted(
                (entry.basis_bp + side * self.exit_bp, entry.gap_bp + side * self.stop_bp)
            )
            self.signal_source.watch_signal(self.scanner, trade, below_bp=low, above_bp=high)

    def on_close(self) -> None:
        for symbol, entry in list(self.entries.items()):
            if not self.context.positions(symbol) and not self.context.is_working(symbol):
                self._forget(symbol)
            elif symbol in self._leaving:
                self._leave(symbol, self._leaving[symbol])
            elif self.context.today >= self.last_day(entry) and (
                not self.holds_to_expiry or _outlives_libor(entry)
            ):
                self._leave(symbol, "expiry")
        self._look_for_entries()

    def why_no_trade(self, best: Sequence[BestEdge]) -> str:
        if self._declined:
            edge, why = self._declined
            return f"it saw an edge of {edge.against(self._needed_bp(edge))}, but {why}"
        own = [each for each in best if each.scanner == self.scanner]
        if not (edges := [each for each in own if self._may_trade(each.contract)]):
            futures = f"futures of roots={self.roots}" if self.roots else "futures"
            return f"the {self.scanner} scanner judged none of its {futures}" if own else ""
        edge = max(edges, key=lambda each: each.net_edge_bp - self._needed_bp(each))
        words = f"its best edge was {edge.against(self._needed_bp(edge))}"
        if edge.net_edge_bp < self._needed_bp(edge):
            return words
        unusual = f", or had a z-score under {self.entry_z:g}" * bool(self.entry_z)
        return (
            f"{words}, but every edge that large was gone before later quotes confirmed it{unusual}"
        )

    def _needed_bp(self, signal: Signal | BestEdge) -> float:
        """Return the least edge, beyond model risk, on which the strategy enters."""
        return self.entry_edge_bp + self.way_out_bp(signal) - self.shortfall_bp

    def _may_trade(self, contract: Instrument) -> bool:
        first = contract.legs[0] if isinstance(contract, Combination) else contract
        return isinstance(first, RateFuture) and first.root in self.traded_roots

    def _decline(self, signal: Signal, why: str) -> Literal[False]:
        self._name(signal, why)
        if not self._declined or signal.net_edge_bp > self._declined[0].net_edge_bp:
            self._declined = BestEdge.of(signal), why
        return False

    def _name(self, signal: Signal, why: str) -> None:
        """Record why an opportunity was not dealt, once for each reason, as an assumption."""
        if signal.status == "opportunity" and why not in self._named:
            self._named.add(why)
            self.context.assume(
                f"Not every {self.scanner} opportunity was dealt: {why} (first in "
                f"{signal.contract.symbol} on {self.context.today})."
            )

    def is_leaving(self, trade: str) -> bool:
        return trade in self._leaving

    def _work(
        self, signal: Signal, legs: dict[Tradable, float], edge_bp: float, expected: float
    ) -> bool:
        """Rest one leg at the price that gives `edge_bp`, and return whether an order was sent."""
        futures = [leg for leg in signal.legs if isinstance(leg, RateFuture | FxFuture)]
        chosen = [leg for leg in futures if leg.root == self.rest.upper() and legs.get(leg)]
        if self.rest and not chosen:
            roots = " or ".join(sorted({leg.root for leg in futures}))
            raise UsageError(
                f"{signal.contract.symbol} has no {self.rest} leg. Set rest to {roots}."
            )
        return self.context.work(
            signal,
            legs,
            edge_bp=edge_bp,
            rest=chosen[0] if chosen else None,
            trade=signal.contract.symbol,
            timeout=self.work_timeout,
            expected=expected,
            reason="entry",
        )

    def _leave(self, symbol: str, reason: str) -> None:
        self._leaving[symbol] = reason
        self.signal_source.watch_signal(self.scanner, symbol)
        self.context.close(symbol, reason=reason)

    def _forget(self, symbol: str) -> None:
        """End a trade, and look for new trades in its contract and in the queued contracts."""
        entry, reason = self.entries.pop(symbol), self._leaving.pop(symbol, None)
        age_ns, missed = self.context.now_ns - entry.time_ns, symbol in self._unfilled
        self._unfilled.discard(symbol)
        self._passed_over.add(symbol)
        timed_out = self.entry_style == "work" and age_ns >= duration_ns(self.work_timeout)
        latest = self.context.signal(self.scanner, symbol)
        latest = latest if latest and not math.isnan(latest.net_edge_bp) else entry
        has_moved = _prices(latest) != _prices(entry)
        if reason == "converged" or (timed_out and not reason):
            self._look_for_entries()
        elif entry.status == "opportunity":
            if (missed and has_moved) or entry.residual_bp * latest.residual_bp <= 0:
                self._reconsider(symbol)
            else:
                self._await_next_gap(latest)
        if missed and symbol not in self.entries:
            self._name(entry, "its order was refused, or its prices had gone within the latency")
        while self._queued and len(self.entries) < self.max_trades:
            if (waiting := self._queued.pop(0)) not in self.entries.keys() | self._spent:
                self._reconsider(waiting)

    def _reconsider(self, symbol: str) -> None:
        """Watch a contract again, and enter now if its latest signal is an opportunity."""
        self._watch_again(symbol)
        signal = self.context.signal(self.scanner, symbol)
        is_new = signal and signal.status == "opportunity" and self.signal_source is self.context
        if signal and is_new and not abs(signal.z_score) < self.entry_z:
            self.on_signal(signal)

    def _await_next_gap(self, signal: Signal) -> None:
        """Leave a contract alone until its edge has gone, so that each gap is dealt once."""
        symbol, edge_bp = signal.contract.symbol, signal.net_edge_bp
        if edge_bp <= 0 and symbol in self._passed_over:
            self._watch_again(symbol)
            return
        self._pass_over(symbol)
        if signal.status != "indicative" and edge_bp > 0:
            self._spent.add(symbol)
            low, high = signal.gap_bp - edge_bp, signal.gap_bp + edge_bp
            low, high = (low, math.inf) if signal.residual_bp > 0 else (-math.inf, high)
            self.signal_source.watch_signal(self.scanner, symbol, below_bp=low, above_bp=high)

    def _watch_again(self, symbol: str) -> None:
        self._passed_over.discard(symbol)
        self._spent.discard(symbol)
        self.signal_source.unwatch_signal(self.scanner, symbol)

    def _pass_over(self, symbol: str, until_edge_bp: float = float("inf")) -> None:
        self._passed_over.add(symbol)
        self.signal_source.watch_signal(
            self.scanner, symbol, edge_bp=until_edge_bp, z_score=self.entry_z
        )

    def _look_for_entries(self) -> None:
        for symbol in self._passed_over - self.entries.keys():
            self.signal_source.unwatch_signal(self.scanner, symbol)
        self._passed_over.clear()
        self._spent.clear()
        self.signal_source.watch_signal(
            self.scanner, edge_bp=self.entry_edge_bp - self.shortfall_bp, z_score=self.entry_z
        )

    def last_day(self, signal: Signal) -> date:
        """Return the day from which a contract is too near its end to be held."""
        end = min(
            signal.period.start, EURODOLLAR_CONVERSION_DATE if _outlives_libor(signal) else date.max
        )
        return end - timedelta(days=self.days_before_expiry + 2)  # A rate is fixed two days ahead.


def _prices(signal: Signal) -> tuple[float, float]:
    return signal.market_price, signal.implied_price


def _outlives_libor(signal: Signal) -> bool:
    return any(isinstance(leg, RateFuture) and leg.converts_to for leg in signal.legs)
