"""One strategy at work: its account, its watches, and the calls into its code."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rates.dates.instants import iso_utc, trade_date
from rates.instruments import Instrument
from scanner.books.account import Account
from scanner.engine.closes import CloseHistory
from scanner.engine.context import EngineContext
from scanner.engine.idle import why_no_order, why_unfilled
from scanner.engine.rules import Rule
from scanner.engine.same_close import deal_at_same_close
from scanner.engine.watches import Band, Watches
from scanner.engine.watching import Watching
from scanner.kernel.layout import RuleAnswer
from scanner.kernel.loop import wakes_strategy
from scanner.signals.output import best_edges, latest_signal
from scanner.signals.signal_table import SignalTable
from scanner.user_code import USER_FAILURES, StrategyError, describe_failure
from scanner.valuation.valuer import Valuer
from strategies.base import Strategy
from strategies.observations import Fill, Quote

# Fills at one close may lead to more orders. After this many rounds, orders get the next price.
_MOST_ROUNDS = 10


class StrategyRunner:
    """Runs one strategy. Callbacks wait in `pending_callbacks` until the signals are done."""

    def __init__(
        self,
        strategy: Strategy,
        account: Account,
        valuer: Valuer,
        rows: SignalTable,
        closes: CloseHistory,
    ) -> None:
        self.strategy, self.account = strategy, account
        self._rows, self._book, self._log = rows, valuer.book, valuer.log
        self._valuer, self._closes = valuer, closes
        self._deals_at_once = valuer.settings.fill_at == "same-close"
        self.why_no_trade = ""  # Known once the run has stopped.
        self._has_ordered = self._ordered_early = self._is_awake = False
        self._connect()

    def _connect(self) -> None:
        """Give the strategy a new context, which has no watches."""
        strategy, self.watches = self.strategy, Watches()
        self.pending_callbacks: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        strategy.context = self._context = EngineContext(
            self.account,
            self.watches,
            self._valuer,
            self._rows,
            self._closes,
            lambda: self.tell(strategy.on_timer),
            lambda trade: self.tell(strategy.on_order_done, trade),
        )

    @property
    def on_quote(self) -> Callable[[Quote], None]:
        """Return the function to call with each streamed quote, unwrapped where that is safe."""
        if self._context.watching or self._deals_at_once:
            return partial(self.call, self.strategy.on_quote)
        return self.strategy.on_quote

    def watch(self) -> None:
        """Start the strategy before `trade_from`."""
        if self.strategy._learns_by_watching:
            self._is_awake, self._context.watching = True, (watching := Watching(self.strategy))
            self.call(self.strategy.on_start)
            watching.has_started = True

    def start(self) -> None:
        """Let the strategy trade. A strategy that has watched keeps its state, if that is safe."""
        watching, self._context.watching, self._is_awake = self._context.watching, None, True
        if watching and not watching.why_afresh:
            self._ordered_early, bands = watching.has_ordered, self.watches.bands
            bands |= {each: Band(band.move, band.every_ns) for each, band in bands.items()}
            self.watches.changed = True
            return
        if watching:
            name = self.account.name
            why = f"{name} was started afresh at trade_from, because {watching.why_afresh}."
            self._log.assume(f"start of {name}", why)
            watching.forget()
            self._connect()
        self.call(self.strategy.on_start)

    def close_day(self) -> None:
        self._closes.close_day(self._log.now_ns)
        if self._is_awake:
            self.tell(self.strategy.on_close)
            if rolling := self._context.rolling_watches:
                self.tell(rolling.roll, self.watches, trade_date(self._log.now_ns + 1))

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
        self._call(hook, *arguments)
        if self._deals_at_once and self.account.broker.changed and hook != self.strategy.on_stop:
            self._deal_at_once()

    def _call(self, hook: Callable[..., None], *arguments: Any) -> None:
        if (watching := self._context.watching) and watching.has_failed:
            return
        try:
            hook(*arguments)
        except USER_FAILURES as error:
            if not watching:
                raise self.failure(hook, error) from error
            # The strategy may only lack prices that will have come by `trade_from`.
            watching.note_failure(describe_failure(error, _file_of(hook)))

    def _deal_at_once(self) -> None:
        waiting = self.pending_callbacks
        for _ in range(_MOST_ROUNDS):
            self.pending_callbacks = []
            deal_at_same_close(self.account, self._valuer, self.work_orders)
            told, self.pending_callbacks = self.pending_callbacks, waiting
            if not told:
                break
            for hook, arguments in told:
                self._call(hook, *arguments)

    def failure(self, hook: Callable[..., object], error: BaseException) -> StrategyError:
        if isinstance(hook, partial) and isinstance(error, StrategyError):
            raise error  # `call` has already described the error and its cause.
        when = f" at {iso_utc(self._log.now_ns)}" if self._log.now_ns else ""
        cause = describe_failure(error, _file_of(hook))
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
            why = why or self._why_kit_sent_none() or why_no_order(self.watches, self._rows, best)
        self.why_no_trade = f"{why.removesuffix('.')}."

    def _why_kit_sent_none(self) -> str:
        if self._ordered_early:
            return "it sent orders only before trade_from, while it was watching"
        for name, (found, asked) in self._context.longest_histories.items():
            if found < asked:
                return f"it asked for {asked:,} closes of {name}, and the most it got was {found:,}"
        return ""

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


def _file_of(hook: Callable[..., object]) -> set[str]:
    function = hook.func if isinstance(hook, partial) else hook
    return {inspect.unwrap(function).__code__.co_filename}
