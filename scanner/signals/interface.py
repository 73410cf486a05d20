"""What a scanner must provide to the engine, the coverage check, the views and the reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, NamedTuple

from rates.errors import StirscanError
from rates.instruments import Instrument
from scanner.log import RunLog
from scanner.market.book import Fixing, QuoteCache
from scanner.market.models import Models
from scanner.settings import Settings
from scanner.signals.specs import SignalSpec

READY = 10  # The progress from which a coverage check has all the quotes that it needs.

Quoted = frozenset[Instrument]


class ScannerError(StirscanError):
    """A user's scanner raised an exception, or asked for a comparison that cannot be made."""


class AbsentQuotes(str):
    """Marks a reason for no signal as harmless: the other legs were not quoted at that moment."""


class PlanInputs(NamedTuple):
    """A scanner plans from the quotes, models and settings of the moment."""

    book: QuoteCache
    models: Models
    settings: Settings
    now_ns: int
    log: RunLog
    fixings: Callable[[Fixing], Mapping[date, float]]  # An index's so far, by their day.
    listed: dict[Instrument, int]  # What has ticked lately and has not expired, with its id.


class Plan(ABC):
    """A plan holds one scanner's specs until the trade date or the quoted instruments change.

    Attributes:
        suits_any_models: Whether the plan read no model and logged nothing, so that all the
            volatilities of a sweep can share it.
        stands_ns: How long newly quoted instruments must wait for the next plan.
    """

    suits_any_models = False
    stands_ns = 0

    @abstractmethod
    def specs(self) -> list[SignalSpec]:
        """Return a spec for each contract that the kernel is to evaluate."""

    def control_fields(self) -> dict[str, Any]:
        """Return the fields of the kernel's CONTROL record that the specs rely on."""
        return {}

    def rebuild_moved_curves(self) -> None:
        """Rewrite the specs that rest on a curve whose inputs have moved. Most rest on none."""
        return


@dataclass(frozen=True)
class FixedPlan(Plan):
    """A fixed plan keeps its specs as they were first written."""

    written: list[SignalSpec]

    def specs(self) -> list[SignalSpec]:
        return self.written


class Description(NamedTuple):
    """Describes a scanner to views and reports, so that they never have to run a user's code."""

    name: str
    title: str
    gap: str = "the market price less the implied price"
    implied_label: str = "Implied"
    applies_convexity: bool = False
    observes_convexity: bool = False
    is_of_options: bool = False


class Scanner(ABC):
    """A scanner compares contracts with the prices that other quotes imply for the contracts.

    Attributes:
        name: The scanner's name in strategies, tables and JSON.
        title: The scanner's name in headings. The default is `name`.
        gap: A phrase that completes "The gap is".
        implied_label: What charts call the implied price.
        applies_convexity: Whether the implied price holds a convexity adjustment.
        observes_convexity: Whether the model's adjustment less the gap is the market's own.
        is_of_options: Whether its contracts are listed options. They are too many for a terminal,
            and data that has none is not said to lack them.
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    gap: ClassVar[str] = Description._field_defaults["gap"]
    implied_label: ClassVar[str] = Description._field_defaults["implied_label"]
    applies_convexity: ClassVar[bool] = False
    observes_convexity: ClassVar[bool] = False
    is_of_options: ClassVar[bool] = False

    @abstractmethod
    def plan(self, inputs: PlanInputs) -> Plan:
        """Return the comparisons that the instruments quoted so far allow."""

    @abstractmethod
    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        """Return how near these quotes come to `READY`, and sentences that say what is missing."""

    def obstacles(self, day: date, quoted: Quoted) -> dict[Instrument, str]:
        """Return why each contract has no signal, or "" for a contract that has a signal."""
        return {}

    def assumptions(self, spec: SignalSpec, settings: Settings) -> dict[str, str]:
        """Return the assumptions behind one spec's results, as sentences by topic."""
        return {}

    @classmethod
    def description(cls) -> Description:
        """Return what views and reports need to know of the scanner."""
        return Description(
            cls.name,
            cls.title or cls.name,
            cls.gap,
            cls.implied_label,
            cls.applies_convexity,
            cls.observes_convexity,
            cls.is_of_options,
        )
