"""One strategy at work: its account, its watches, and the calls into its code."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rates.dates.instants import iso_utc
from rates.instruments import Instrument
from scanner.books.account import Account
from scanner.engine.context import EngineContext
from scanner.engine.idle import why_no_order, why_unfilled
from scanner.engine.rules import Rule
from scanner.engine.watches import Watches
from scanner.kernel.layout import RuleAnswer
from scanner.kernel.loop import wakes_strategy
from scanner.signals.output import best_edges, latest_signal
from scanner.signals.signal_table import SignalTable
from scanner.user_code import USER_FAILURES, StrategyError, describe_failure
from scanner.valuation.valuer import Valuer
from strategies.base import Strategy
from strategies.observations import Fill, Quote


class StrategyRunner:
    """Runs one strategy. Its callbacks wait in `pending_callbacks` until the signals are done."""

    def __init__(
        self, strategy: Strategy, account: Account, valuer: Valuer, rows: SignalTable
    ) -> None:
        self.strategy, self.account = strategy, account
        self._rows, self._book, self._log = rows, valuer.book, valuer.log
        self.watches = Watches()
        self.why_no_trade = ""  # Known once the run has stopped.
        self._has_ordered = False
        self.pending_callbacks: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        strategy.context = EngineContext(
            account, self.watches, valuer, rows, lambda: self.tell(strategy.on_timer)
        )

    def tell(self, hook: Callable[..., None], *arguments: Any) -> None:
        self.pending_callbacks.append((hook, arguments))

    def tell_fills(self, fills: list[Fill]) -> None:
        for fill in fills:
            self.tell(self.strategy.on_fill, fill)

    def work_orders(self) -> None:
        self._has_ordered = True
        fills, done = self.account.broker.work()
        self.tell_fills(fills)
        for trade in done:
            self.tell(self.strategy.on_order_done, trade)

    def wake(self, quotes: Sequence[Quote], woken_rows: Sequence[int]) -> None:
        """Call the strategy for fills, timers and the close, then quotes, prices and signals."""
        pending_callbacks, self.pending_callbacks, watches = (
            self.pending_callbacks,
            [],
            self.watches,
        )
        if self.account.halted:
            is_streaming = watches.streamed or watches.streams_all or watches.rule
            if watches.signals or watches.bands or is_streaming:
                self.watches = Watches()
            return
        rule = self._woken_rule()
        for hook, arguments in pending_callbacks:
            self.call(hook, *arguments)
        if watches.streams_all or watches.streamed or rule:
            for quote in quotes:
                if watches.streams(quote.instrument) or (rule and rule.watches(quote.instrument)):
                    self.call(self.strategy.on_quote, quote)
        if watches.bands:
            for instrument, quote in {quote.instrument: quote for quote in quotes}.items():
                if instrument in watches.bands:
                    self._check_band(instrument, quote)
        for index in woken_rows:
            spec = self._rows.specs[index]
            condition = watches.condition((spec.scanner, spec.contract))
            if condition and wakes_strategy(self._rows.records[index], *condition):
                self.call(self.strategy.on_signal, latest_signal(self._rows, index))

    def call(self, hook: Callable[..., None], *arguments: Any) -> None:
        try:
            hook(*arguments)
        except USER_FAILURES as error:
            raise self.failure(hook, error) from error

    def failure(self, hook: Callable[..., object], error: BaseException) -> StrategyError:
        when = f" at {iso_utc(self._log.now_ns)}" if self._log.now_ns else ""
        cause = describe_failure(error, {inspect.unwrap(hook).__code__.co_filename})
        return StrategyError(f"The strategy {self.account.name} failed{when}. {cause}")

    def say_if_never_woken(self) -> None:
        watched = [*self.watches.bands, *self.watches.streamed]
        marks = [self._book.mark(self._book.ids.get(each, -1)) for each in watched]
        if watched and np.isnan(marks).all():
            symbols = " or ".join(sorted(each.symbol for each in watched))
            self._log.event(
                "warning", f"It waited for {symbols}, and none came.", self.account.name
            )

    def explain_if_idle(self) -> None:
        account, hook = self.account, self.strategy.why_no_trade
        if account.ledger.fill_count:
            return
        if self._has_ordered or account.broker.orders:
            why = why_unfilled(account.name, self._log, is_waiting=bool(account.broker.orders))
        else:
            best = best_edges(self._rows)
            try:
                why = str(hook(best) or "")
            except USER_FAILURES as error:
                raise self.failure(hook, error) from error
            why = why or why_no_order(self.watches, self._rows, best)
        self.why_no_trade = f"{why.removesuffix('.')}."

    def _woken_rule(self) -> Rule | None:
        if not ((rule := self.watches.rule) and rule.answer):
            return None
        answer, rule.answer = rule.answer, RuleAnswer.SLEEP
        if answer == RuleAnswer.FAILED:
            raise StrategyError(
                f"The strategy {self.account.name} failed at {iso_utc(self._log.now_ns)}. Its rule "
                f"{rule.function.__name__} raised an exception, as for an index out of range or a "
                "division by zero."
            )
        return rule

    def _check_band(self, instrument: Instrument, quote: Quote) -> None:
        if band := self.watches.bands.get(instrument):
            record = self._book.records[self._book.ids[instrument]]
            mid = record.mark
            if record.mark_ns == quote.time_ns and not band.low <= mid <= band.high:
                band.centre(mid, quote.time_ns)
                self.watches.changed = True
                self.call(self.strategy.on_price, quote)
