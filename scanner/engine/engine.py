"""The one engine, for replay and live.

At each instant it applies the ticks, fills due orders, runs due jobs, recomputes signals and wakes
strategies, in that order. The kernel does the first and the fourth, and pauses for the rest.
"""

import gc
import math
from collections.abc import Mapping, Sequence
from operator import is_

import numpy as np

from rates.dates.durations import duration_ns
from rates.ticks import TickBatch
from scanner.books.execution import Execution
from scanner.engine.rules import RuleTable
from scanner.engine.stream import QuoteStream
from scanner.engine.variants import Variants, VariantSetup
from scanner.engine.watches import watch_quotes, watch_signals
from scanner.kernel.layout import CONTROL, NEVER_NS, Arrays, Pause, Record, as_structs
from scanner.kernel.loop import for_kernel, pauses
from scanner.log import Sink
from scanner.market.bad_prints import BadPrints
from scanner.market.book import QuoteCache
from scanner.market.inferred_books import InferredBooks
from scanner.settings import Settings
from scanner.signals.lags import Lags
from scanner.signals.registry import create_scanners
from strategies.base import Strategy

# At Python's usual 700, the collector takes a tenth of a daily backtest.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_NO_TICKS = TickBatch(np.zeros(0, np.int64), np.zeros(0, np.int32), *np.zeros((4, 0)))


class Engine:
    """Runs ticks through the scanners and strategies: call `feed`, then `stop` and `finish`.

    `scanner_code` stands in for the files of `settings.scanners`, on a machine that lacks them.
    Without `scans` it only keeps the book and the models.
    `other_variants` run in the same pass under other models. `log`, `models`, `scanners`, `valuer`
    and `schedule` are the first variant's. Set `closes.earlier` for history from before the run.
    """

    def __init__(
        self,
        symbols: Sequence[str],
        settings: Settings,
        strategies: Mapping[str, Strategy],
        sink: Sink,
        execution: Execution | None = None,
        scanner_code: Mapping[str, bytes] | None = None,
        other_variants: Sequence[VariantSetup] = (),
        *,
        scans: bool = True,
    ) -> None:
        self.settings, self.book = settings, QuoteCache([], settings)
        self._inferred = InferredBooks(self.book, settings.default_contracts)
        self._inferred.add_symbols(symbols)
        self._controls = np.zeros(1, CONTROL)
        self.control: Record = self._controls[0]
        (self._control,) = as_structs(self._controls)
        scanners = create_scanners(settings.scanners, scanner_code) if scans else []
        setups = [VariantSetup(settings, strategies), *other_variants]
        self.variants = Variants(
            setups, scanners, self.book, self._controls, sink, execution or Execution()
        )
        self._scanning, first = self.variants.scanning, self.variants[0]
        self.log, self.scanners, self.valuer = first.log, first.scanners, first.valuer
        self.models, self.schedule, self._jobs = first.valuer.models, first.schedule, first.jobs
        self.runners = [runner for variant in self.variants for runner in variant.runners]
        _configure(self.control, settings, self.scanners.lags)
        self._bad_prints = BadPrints(self.book, self._controls, self._scanning.moves, self.log)
        self.control["pause_on_fixings"] = bool(strategies)
        self._rules = RuleTable(self.book)
        self.ticks = self.last_tick_ns = 0
        self._start_ns = settings.trade_from_ns or NEVER_NS
        self.closes, self._watch_ns = self.variants.closes, NEVER_NS
        self._batch, self._plan_waits = _NO_TICKS, False
        self._awaited: list[int] = []  # The instruments whose next quote an order waits for.

    @property
    def started(self) -> bool:
        """Return whether `trade_from` has come."""
        return self._jobs.started

    @property
    def symbol_count(self) -> int:
        """Return how many symbols the engine has been given."""
        return self._inferred.symbol_count

    @property
    def due_ns(self) -> int:
        """Return when the engine next has something to do, even with no tick."""
        return int(min(self._control.due_ns, self._control.check_ns, self._control.amend_ns))

    def learn_every_curve(self) -> None:
        """Learn from each close all that the books would, although there is no strategy."""
        self._jobs.learns_every_curve = True

    def add_symbols(self, symbols: Sequence[str]) -> None:
        """Give the next instrument ids to symbols that a live feed has just brought."""
        self._inferred.add_symbols(symbols)
        self._scanning.rows.extend_dependents()
        for runner in self.runners:
            runner.watches.changed = True

    def feed(self, batch: TickBatch = _NO_TICKS, horizon_ns: int | None = None) -> None:
        """Run through whole instants, and on to `horizon_ns`, up to which no tick is to come."""
        batch, inferred_rows = self._inferred.complete(batch)
        control, count = self._control, len(batch.time_ns)
        self._batch = batch = for_kernel(batch)
        self._set_aside = np.zeros(count, np.bool_)
        if count and not self.closes.first_ns:
            self.closes.first_ns = first_ns = int(batch.time_ns[0])
            self._start_ns = self.settings.trade_from_ns or first_ns
            self._watch_ns = max(first_ns, self.settings.watch_from_ns or 0)
        self._stream = QuoteStream(batch, self._set_aside, self.book.instruments, self.log)
        self._handed: Arrays | None = None  # What `_kernel` is running on.
        control.cursor = control.instant_start = 0
        control.horizon_ns = max(horizon_ns or 0, int(batch.time_ns[-1]) if count else 0)
        thresholds = gc.get_threshold()
        if collects_less := 0 < thresholds[0] < _OBJECTS_BETWEEN_COLLECTIONS:
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            self._rearm()
            while (pause := self._run_kernel()) != Pause.DRAINED:
                self._set_clocks()
                if pause == Pause.SUSPECT:
                    self._judge()
                    continue
                if pause == Pause.DUE:
                    self._before_signals()
                elif pause == Pause.WAKE:
                    self._after_signals()
                self._rearm()
        finally:
            if collects_less:
                gc.set_threshold(*thresholds)
            if done := control.cursor:
                self.ticks += done - int(inferred_rows.searchsorted(done))
                self.last_tick_ns = int(batch.time_ns[done - 1])
            self._set_clocks()

    def flush(self) -> None:
        """Hand all that is recorded so far to the sink."""
        self._scanning.drain_episodes()
        for variant in self.variants:
            variant.log.flush()
        # Last, so that the checkpoint which their bulk sets off takes in the small tables too.
        self.scanners.drain_signals()

    def stop(self) -> None:
        """Let the clock run on to `run_to`, and tell the strategies that the ticks have ended."""
        if self.settings.run_to:
            self.feed(horizon_ns=self.settings.run_to_ns)
        for runner in self.runners if self.started and self.ticks else ():
            runner.call(runner.strategy.on_stop)
            runner.say_if_never_woken()
            runner.explain_if_idle()

    def finish(self) -> None:
        """Record the statistics, the last marks and whatever is still open."""
        try:
            for variant in self.variants:
                variant.scanners.finish(variant.log.now_ns)
                variant.valuer.models.record(variant.log)
            self._bad_prints.record()
            for variant in self.variants:
                self._inferred.record(variant.log)
                variant.record_models()
                for runner in variant.jobs.active_runners if self.ticks else ():
                    runner.account.finish()
                    if runner.why_no_trade:
                        row = {"strategy": runner.account.name, "reason": runner.why_no_trade}
                        variant.log.add("no_trades", row)
        finally:
            self.flush()

    def _set_clocks(self) -> None:
        now_ns = self._control.now_ns
        for variant in self.variants:
            variant.log.now_ns = now_ns

    def _run_kernel(self) -> int:
        """Run the kernel and deliver streamed quotes, until it pauses or a strategy acts."""
        arrays = self._arrays()
        if not (self._handed and all(map(is_, arrays, self._handed))):
            self._handed = arrays
            self._kernel = pauses((*self._batch, self._set_aside), tuple(arrays))
        pause: int = next(self._kernel)
        return pause if pause <= 0 else self._stream.deliver(pause, self._kernel, self.runners)

    def _judge(self) -> None:
        self._bad_prints.judge(self._batch, self._set_aside)
        for index, printed_ns in self._bad_prints.refuted:
            for runner in self.runners:
                runner.tell_fills(runner.account.broker.bust(index, printed_ns))
            self._control.order_ticked = True

    def _before_signals(self) -> None:
        control, now_ns = self._control, self.log.now_ns
        if not self.started and now_ns >= self._start_ns:
            for variant in self.variants:
                variant.start()
            control.quotes_woken = True  # The kernel saw this instant's before any watch.
        elif not self.started and now_ns >= self._watch_ns:
            for runner in self.runners:
                runner.watch()
            self._watch_ns, control.quotes_woken = NEVER_NS, True
        if control.unplanned or self._plan_waits:
            self._plan_waits = now_ns < self.scanners.next_plan_ns
            control.unplanned = not self._plan_waits
        if control.unplanned or control.curve_moved:
            for variant in self.variants.in_turn():
                variant.plan(afresh=control.unplanned)
            self._scanning.rows.join()
            control.unplanned = control.curve_moved = False
        if control.fixing_ticked:
            for variant in self.variants:
                variant.valuer.fixings.note_market(now_ns)
        if control.order_ticked:
            self.variants.order_table.find_matches()
        ticked = control.order_ticked or control.cursor > control.instant_start
        control.order_ticked = control.fixing_ticked = False
        for runner in self.runners:
            if runner.account.broker.has_work(now_ns, ticked):
                runner.work_orders()
        if self.schedule.due_ns <= now_ns:
            for variant in self.variants.in_turn():
                variant.schedule.run_due(now_ns)
        for runner in self.runners:
            runner.watches.timers.run_due(now_ns)
            if runner.watches.expire_bands(now_ns) and control.cursor > control.instant_start:
                control.quotes_woken = True  # The kernel saw this instant's with the old band.
            if runner.pending_callbacks:
                control.wake = True

    def _after_signals(self) -> None:
        control = self._control
        wanted = control.quotes_woken or control.streamed
        quotes = self._stream.instant(control.instant_start, control.cursor) if wanted else []
        woken: list[list[int]] = [[] for _ in self.variants]
        if control.rows_woken:
            rows = self._scanning.rows
            indices = rows.records["woken"].nonzero()[0].tolist()
            for index in sorted(indices, key=self.scanners.rows.order):
                woken[rows.tables[index]].append(index)
            rows.records["woken"] = False
        control.wake = control.rows_woken = control.quotes_woken = False
        control.streamed = False
        self.scanners.make_room()
        self._rules.collect_answers()
        for variant, its_rows in zip(self.variants, woken, strict=True):
            for runner in variant.runners:
                runner.wake(quotes, its_rows)

    def _rearm(self) -> None:
        """Tell the kernel when to pause next."""
        control, time_ns = self._control, self._batch.time_ns
        cursor = control.cursor
        next_tick_ns = time_ns.item(cursor) if cursor < len(time_ns) else None
        for variant in self.variants:
            variant.schedule.arm(next_tick_ns)
        due_ns = self.schedule.due_ns
        if not self.started:
            due_ns = min(due_ns, self._start_ns, self._watch_ns)
        if self._plan_waits:
            due_ns = min(due_ns, self.scanners.next_plan_ns)
        changed, awaited = False, []
        for runner in self.runners:
            watches, broker = runner.watches, runner.account.broker
            watches.timers.arm(next_tick_ns)
            changed, broker.changed = changed or watches.changed, False
            due_ns = min(due_ns, watches.due_ns, broker.resting.due_ns, broker.orders.due_ns)
            awaited += broker.orders.awaited
        control.due_ns = due_ns
        if changed:
            everyone = [runner.watches for runner in self.runners]
            for variant in self.variants:
                watch_signals([runner.watches for runner in variant.runners], variant.scanners.rows)
            watch_quotes(everyone, self.book)
            self._rules.install([each.rule for each in everyone if each.rule])
        if awaited != self._awaited:
            self.book.await_ticks(awaited)
            self._awaited = awaited

    def _arrays(self) -> Arrays:
        scanning, rows = self._scanning, self._scanning.rows
        return Arrays(
            self._controls,
            self.variants.models,
            self.book.quotes,
            scanning.moves.records,
            rows.records,
            rows.legs,
            rows.dependents,
            rows.histograms,
            scanning.signals,
            scanning.episodes,
            self.variants.order_table.records,
            self._rules.records,
            self._rules.legs,
            rows.readers,
        )


def _configure(control: Record, settings: Settings, lags: Lags) -> None:
    control["due_ns"] = control["check_ns"] = control["amend_ns"] = NEVER_NS
    control["latency_ns"] = duration_ns(settings.latency)
    control["max_lag_ns"] = duration_ns(settings.max_lag)
    control["longest_lag_ns"], control["silence_ns"] = lags.longest_lag_ns, lags.silence_ns
    control["basis_decay_per_ns"] = math.log(2) / duration_ns(settings.basis_half_life)
    control["min_edge_bp"], control["min_z"] = settings.min_edge_bp, settings.min_z
