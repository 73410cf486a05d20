"""A variant is one set of convexity models, with the signals and accounts that follow from them.

A run has one variant. A sweep has one for each volatility, and all share one pass over the ticks.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from scanner.books.account import Account
from scanner.books.execution import Execution, Venue
from scanner.books.order_table import OrderTable
from scanner.engine.closes import CloseHistory
from scanner.engine.priced_paths import record_paths
from scanner.engine.runner import StrategyRunner
from scanner.engine.schedule import Schedule
from scanner.engine.scheduled_jobs import ScheduledJobs
from scanner.kernel.layout import Formula, Records
from scanner.log import RunLog, Sink
from scanner.market.book import QuoteCache
from scanner.market.models import Models
from scanner.settings import Settings
from scanner.signals.interface import Scanner
from scanner.signals.scanners import Scanners, SharedScanning
from scanner.valuation.euro_swaps import is_euro_swap
from scanner.valuation.valuer import Valuer
from strategies.base import Strategy
from strategies.book import holder_of

# The only settings in which the variants of one run may differ.
MODEL_SETTINGS = ("sigma_usd", "sigma_eur", "sigma_gbp", "mean_reversion", "model_parameters")

# What plans and jobs write in the book. It follows from the ticks alone.
_BOOK_NOTES = ("planned", "curve_low", "curve_high", "good_until_ns")


class VariantSetup(NamedTuple):
    settings: Settings
    strategies: Mapping[str, Strategy]


class Variant:
    """Holds one set of models, with its scanners, strategies, jobs and log."""

    def __init__(
        self,
        setup: VariantSetup,
        scanners: Scanners,
        valuer: Valuer,
        venue: Venue,
        closes: CloseHistory,
    ) -> None:
        self.scanners, self.valuer, self.log = scanners, valuer, valuer.log
        holder = holder_of({name: type(each) for name, each in setup.strategies.items()})
        self.runners = []
        for name, strategy in setup.strategies.items():
            account = Account(name, valuer, venue, setup.settings.positions * (name == holder))
            self.runners.append(StrategyRunner(strategy, account, valuer, scanners.rows, closes))
        self.jobs = ScheduledJobs(self.runners, valuer, valuer.models, scanners.rows)
        self.schedule = Schedule(self.jobs.jobs())

    def start(self) -> None:
        self.jobs.started = True
        self.scanners.start_recording(self.log.now_ns)
        for runner in self.jobs.active_runners:
            runner.account.opening.start()
            runner.start()

    def plan(self, *, afresh: bool) -> None:
        """Plan the signals afresh, or else only rebuild the curves whose quotes have moved."""
        known_rows = len(self.scanners.rows.index)
        if afresh:
            self.scanners.plan(self.log.now_ns, self.valuer.fixings.captured)
        else:
            self.scanners.rebuild_moved_curves(self.log.now_ns)
        for runner in self.runners if len(self.scanners.rows.index) > known_rows else ():
            runner.watches.changed = True

    def record_models(self) -> None:
        """Record the curves that were priced, and what was assumed of the models."""
        valuer, rows = self.valuer, self.scanners.rows
        if valuer.settings.record != "none":
            record_paths(valuer)
        if not valuer.settings.eur_swap_index and any(map(is_euro_swap, valuer.book.instruments)):
            self.log.assume("euro swaps", "EUR.SWAP quotes are against three-month Euribor.")
        specs = (rows.specs[index] for index in rows.index.values())
        if modelled := [spec for spec in specs if spec.formula is not Formula.LINEAR]:
            pairs = ((spec.currency, spec.source_currency) for spec in modelled)
            used = {currency for pair in pairs for currency in pair if currency}
            self.log.assume("model", valuer.models.describe(used))


class Variants(list[Variant]):
    """Holds a run's variants, and the kernel's arrays that they share."""

    def __init__(
        self,
        setups: Sequence[VariantSetup],
        scanners: Sequence[Scanner],
        book: QuoteCache,
        controls: Records,
        sink: Sink,
        execution: Execution,
    ) -> None:
        self._book, settings = book, setups[0].settings
        self.scanning = SharedScanning(scanners, book, controls[0], len(setups))
        self.closes = CloseHistory(book)
        self.order_table = OrderTable(book, self.scanning.rows, controls, settings)
        each_models = [first := Models(settings)]
        each_models += [Models(setup.settings, first) for setup in setups[1:]]
        self.models: Records = np.concatenate([models.records for models in each_models])
        venue = None
        for setup, models, records in zip(
            setups, each_models, np.split(self.models, len(setups)), strict=True
        ):
            models.records, log = records, RunLog(sink)
            own = Scanners(self.scanning, models, setup.settings, log)
            # Copies of one venue share its record of what orders have taken from the book.
            venue = copy(venue or Venue(settings, execution, own.lags, self.order_table))
            venue.lags = own.lags
            valuer = Valuer(book, models, setup.settings, log)
            self.append(Variant(setup, own, valuer, venue, self.closes))

    def in_turn(self) -> Iterator[Variant]:
        """Yield each variant in turn, with the book's notes reset so that all start alike.

        The book ends with the notes that the first variant wrote.
        """
        first, *others = self
        if not others:
            yield first
            return
        notes = [self._book.quotes[name] for name in _BOOK_NOTES]
        found = [each.copy() for each in notes]
        yield first
        left = [each.copy() for each in notes]
        for variant in others:
            _write(notes, found)
            yield variant
        _write(notes, left)


def _write(columns: Sequence[Records], values: Sequence[Records]) -> None:
    for column, each in zip(columns, values, strict=True):
        column[:] = each
