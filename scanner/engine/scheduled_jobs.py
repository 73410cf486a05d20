"""What happens by the clock: calibration, the exchanges' settlements, the close and marks."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from zoneinfo import ZoneInfo

from rates.conventions import EXCHANGES
from rates.dates.instants import DAY_NS, FX_ROLL, NEW_YORK, trade_date
from scanner.engine.runner import StrategyRunner
from scanner.engine.schedule import Job, OnWeekdays, every
from scanner.market.models import Models
from scanner.market.policies import latest_announcement_ns
from scanner.signals.lessons import ScannerLessons
from scanner.signals.signal_table import SignalTable
from scanner.valuation.lessons import learn_from_close
from scanner.valuation.valuer import Valuer


class ScheduledJobs:
    """Holds the engine's timed jobs. Until `started`, only the models and standing basis run."""

    def __init__(
        self, runners: Sequence[StrategyRunner], valuer: Valuer, models: Models, rows: SignalTable
    ) -> None:
        self._runners, self._valuer, self._models, self._rows = runners, valuer, models, rows
        self._book, self._log = valuer.book, valuer.log
        self._lessons = ScannerLessons(
            self._book, models, valuer.settings, self._log, valuer.fixings.captured
        )
        self._marked_ns = self._announced_ns = 0
        self.started = False
        self.learns_every_curve = bool(runners)  # Or else only those that a scanner needs.

    @property
    def active_runners(self) -> Sequence[StrategyRunner]:
        return self._runners if self.started else ()

    def jobs(self) -> list[Job]:
        """Return the jobs, in the order in which they run when due together."""
        calibrate = Job("calibrate", every(timedelta(hours=1)), self._calibrate)
        close = Job("close", OnWeekdays(FX_ROLL, NEW_YORK), self._close)
        if not self._runners:
            return [calibrate, close]
        opening = Job("enter positions", every(timedelta(minutes=1)), self._enter_positions)
        return [
            calibrate,
            *(
                Job(
                    f"settle {name}",
                    OnWeekdays(exchange.settles, ZoneInfo(exchange.zone)),
                    partial(self._settle, name),
                )
                for name, exchange in EXCHANGES.items()
            ),
            *(
                Job("expire", OnWeekdays(*clock), self._valuer.options.capture)
                for clock in self._valuer.options.expiry_clocks()
            ),
            *[opening] * bool(self._valuer.settings.positions),
            close,
            Job("mark", every(self._valuer.settings.mark_every), self._mark),
        ]

    def _calibrate(self) -> None:
        self._valuer.fixings.capture()
        self._valuer.options.capture()
        self._models.observe(self._log.now_ns, self._book)
        self._rows.apply_models(self._models, self._log.now_ns)
        announced_ns = latest_announcement_ns(self._valuer.settings, self._log.now_ns)
        if announced_ns > max(self._announced_ns, self._log.now_ns - DAY_NS):
            self._announced_ns = announced_ns
            self._book.forget_plan()  # A central bank has met without notice.
        for tracker in self._models.trackers.values():
            if tracker.ready and not tracker.last_fit.ok:
                self._log.warn(f"{tracker.currency} calibration: {tracker.last_fit.message}")

    def _settle(self, exchange: str) -> None:
        for runner in self._runners:
            runner.account.ledger.settle_margin(exchange, trade_date(self._log.now_ns))

    def _enter_positions(self) -> None:
        for runner in self.active_runners:
            runner.tell_fills(runner.account.opening.enter())

    def _mark(self) -> None:
        # A morning's fixing is no reason to mark daily data on yesterday's prices.
        if self._book.last_dealable_ns() > self._marked_ns:
            self._marked_ns = self._log.now_ns
            for runner in self.active_runners:
                runner.tell_fills(runner.account.mark())

    def _close(self) -> None:
        self._marked_ns = self._log.now_ns
        if self.learns_every_curve:
            learn_from_close(self._valuer)
        self._lessons.learn_from_close()
        if not self.learns_every_curve:
            self._models.learnt = self._models.scanners_learnt
        for runner in self.active_runners:
            runner.tell_fills(runner.account.mark(at_close=True))
        for runner in self._runners:
            runner.close_day()
        if self.started:
            self._models.record(self._log)
        self._book.roll(self._log.now_ns)
        self._rows.forget_legs()
