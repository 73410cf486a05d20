"""This module runs the scanners for the engine: it plans their rows, and records what they find."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date

import numpy as np

from rates.dates.durations import duration_ns, parse_duration
from rates.dates.instants import MINUTE_NS
from scanner.kernel.layout import DAILY_MAJORITY, EPISODE, NEVER_NS, SIGNAL, Record, Status
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache
from scanner.market.costs import log_assumed_spread
from scanner.market.models import Models
from scanner.market.moves import RecentMoves
from scanner.settings import Settings
from scanner.signals import output
from scanner.signals.interface import Plan, PlanInputs, Scanner
from scanner.signals.kernel_rows import KernelRows
from scanner.signals.lags import Lags
from scanner.signals.registry import naming_failures
from scanner.signals.signal_table import SignalTable

_ROW_GROUP = 122_880  # DuckDB stores just this many at once a third quicker than more or fewer.
_SIGNAL_BUFFER_ROWS = _ROW_GROUP + 4096
_EPISODE_BUFFER_ROWS = 4096
# How many signals are all recorded, and how often each contract's are after that.
_RECORDING = {"all": (NEVER_NS, 0), "none": (0, 0), "auto": (100_000, MINUTE_NS)}
_CLOSES = (
    "Bars, closes and daily quotes may have been taken hours apart, so a gap between them is "
    "indicative, and never an opportunity."
)


class SharedScanning:
    """Holds what the scanners of all variants share, and hands each variant its own episodes."""

    def __init__(
        self, scanners: Sequence[Scanner], book: QuoteCache, control: Record, variants: int
    ) -> None:
        self.book, self.control = book, control
        self.by_name = {scanner.name: scanner for scanner in scanners}
        self.rows, self.moves = KernelRows(book, variants), RecentMoves(control)
        self.signals = np.zeros(_SIGNAL_BUFFER_ROWS, SIGNAL)
        self.episodes = np.zeros(_EPISODE_BUFFER_ROWS, EPISODE)
        self.recorders: list[Callable[[Record], None]] = []  # Of episodes, by variant.
        self.first_plans: dict[
            str, Plan
        ] = {}  # The first variant's, which plans before the others.

    def drain_episodes(self) -> None:
        if count := self.control["episode_count"]:
            for episode in self.episodes[:count]:
                self.recorders[self.rows.tables[episode["row"]]](episode)
            self.control["episode_count"] = 0
        if len(self.episodes) < 2 * len(self.rows.records):
            self.episodes = np.zeros(2 * len(self.rows.records), EPISODE)


class Scanners:
    """Runs one variant's plans through the kernel, in the registry's order of scanners."""

    def __init__(
        self, shared: SharedScanning, models: Models, settings: Settings, log: RunLog
    ) -> None:
        self._shared, self._book, self._control = shared, shared.book, shared.control
        self._models, self._settings, self._log = models, settings, log
        self.by_name = shared.by_name
        self.rows = SignalTable(shared.rows, len(shared.recorders), shared.book, list(self.by_name))
        self.lags = Lags(shared.book, shared.moves, self.rows, settings)
        shared.recorders.append(self._record_episode)
        self._recording = False
        self._plans: list[Plan] = []
        self.next_plan_ns = 0  # The earliest at which newly quoted instruments get a plan.
        self._spreads_named: set[int] = set()

    def start_recording(self, now_ns: int) -> None:
        """End the warm-up, of which only the standing basis is kept."""
        self._shared.drain_episodes()
        self._shared.rows.forget_statistics(now_ns)
        self._recording = True
        record = self._settings.record
        first, every_ns = _RECORDING.get(record) or (0, duration_ns(parse_duration(record)))
        self._control["record_all_left"], self._control["record_every_ns"] = first, every_ns

    def plan(self, now_ns: int, fixings: Callable[[Fixing], Mapping[date, float]]) -> None:
        """Work out each signal's legs for this trade date and the instruments seen so far."""
        book, listed = self._book, self._book.listed(now_ns)
        inputs = PlanInputs(book, self._models, self._settings, now_ns, self._log, fixings, listed)
        self._plans = [self._plan(scanner, inputs) for scanner in self.by_name.values()]
        for plan in self._plans:
            for name, value in plan.control_fields().items():
                self._control[name] = value
        self.next_plan_ns = now_ns + max([0, *(plan.stands_ns for plan in self._plans)])
        self._book.note_planned(now_ns)
        self._install(now_ns)
        self._name_assumptions()

    def rebuild_moved_curves(self, now_ns: int) -> None:
        if self._plans:
            for plan in self._plans:
                plan.rebuild_moved_curves()
            self._install(now_ns)

    def drain_signals(self, most: int = _SIGNAL_BUFFER_ROWS) -> None:
        if count := self._control["signal_count"]:
            recorded = self._shared.signals[:count]
            table = output.signals_table(recorded[:most], self.rows, self._book)
            self._control["signal_count"] = left = len(recorded[most:])
            self._shared.signals[:left] = recorded[most:]
            self._log.sink("signals", table)

    def make_room(self) -> None:
        self._shared.drain_episodes()
        if self._control["signal_count"] + len(self.rows.records) > len(self._shared.signals):
            self.drain_signals(_ROW_GROUP)

    def finish(self, now_ns: int) -> None:
        if not self._recording:
            return
        self._shared.drain_episodes()
        for episode in output.open_episodes(self.rows, now_ns):
            self._record_episode(episode)
        if (shared := self._shared.rows).has_histograms:
            shared.settle()
            for row in output.statistics_rows(self.rows, shared.histograms, self._book):
                self._log.add("gap_statistics", row)
        self._name_assumptions()

    def _plan(self, scanner: Scanner, inputs: PlanInputs) -> Plan:
        first_plans, is_first = self._shared.first_plans, self.rows.number == 0
        if not is_first and first_plans[scanner.name].suits_any_models:
            return first_plans[scanner.name]
        with naming_failures(type(scanner), inputs.now_ns):
            plan = scanner.plan(inputs)
        if is_first:
            first_plans[scanner.name] = plan
        return plan

    def _record_episode(self, episode: Record) -> None:
        """Store an ended episode as an opportunity, unless a lag or daily quotes explain it."""
        index, status, start_ns, end_ns, gap_sign = episode.tolist()[:5]
        ids = [leg.id for leg in self.rows.specs[index].legs]
        daily = self._book.quotes["lone_majority"][ids].max() >= DAILY_MAJORITY
        trailing = None
        if daily and self._settings.snapshots != "none":
            status = Status.INDICATIVE
        elif status != Status.INDICATIVE:
            trailing = self.lags.measure(index, start_ns, end_ns, gap_sign)
        if not self._recording:
            return
        row = output.episode_row(episode, self.rows)
        if trailing is not None:
            row["status"] = Status.LAGGING.label
            row["trailing_leg"] = self._book.instruments[trailing].symbol
        elif status != Status.OPPORTUNITY:
            row |= {"status": Status(status).label, "trailing_leg": None}
        self._log.add("other_gaps" if "status" in row else "episodes", row)

    def _install(self, now_ns: int) -> None:
        self._shared.drain_episodes()  # They are described by the specs that are about to go.
        self.rows.install([spec for plan in self._plans for spec in plan.specs()])
        self.lags.mark_rows()
        self.rows.apply_models(self._models, now_ns)
        self.make_room()

    def _name_assumptions(self) -> None:
        if not self.rows.planned:
            return
        settings, quotes = self._settings, self._book.records
        names_closes = "closes" not in self._log.assumptions
        for index in self.rows.planned:
            spec = self.rows.specs[index]
            for leg in spec.legs:
                if leg.id not in self._spreads_named and quotes[leg.id].bid == quotes[leg.id].ask:
                    self._spreads_named.add(leg.id)
                    log_assumed_spread(leg.instrument, settings, self._log)
                if names_closes and quotes[leg.id].is_snapshot and not quotes[leg.id].is_fixing:
                    self._log.assume("closes", _CLOSES)
            for topic, sentence in self.by_name[spec.scanner].assumptions(spec, settings).items():
                self._log.assume(topic, sentence)
