"""The morning sheet as frames: the strip, the meetings, the convexity and the parity gaps."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

import pandas as pd

from rates.conventions import FUTURES
from rates.curves import CurveName
from rates.curves.priced_path import PricedMeeting
from rates.dates.instants import trade_date
from rates.errors import DataError, UsageError
from rates.instruments import Combination, RateFuture, parse_symbol
from scanner.desk.stored import Closes, root_of
from scanner.desk.strip_sheet import FEWEST_CLOSES, SheetRow, StripHistory
from scanner.engine.engine import Engine
from scanner.engine.priced_paths import index_path
from scanner.results.display import Displayed
from scanner.signals.basis import BasisScanner
from scanner.signals.output import latest_signal
from scanner.signals.parity import ParityScanner
from strategies.observations import Signal

# Each column, and the field of a signal that fills it.
_BOTH = {"model_risk_bp": "model_risk_bp", "status": "status"}
_CONVEXITY = {"model_bp": "convexity_bp", "rich_bp": "gap_bp"} | _BOTH
_PARITY = {"price": "market_price", "implied": "implied_price", "gap_bp": "gap_bp"}
_PARITY |= {"usual_bp": "basis_bp", "edge_bp": "edge_bp"} | _BOTH


@dataclass(frozen=True, repr=False)
class Sheet(Displayed):
    """Holds the morning sheet, which shows where one root's strip stands.

    Attributes:
        root: The futures' root, such as SR3.
        as_of: The time of the root's last quote that was used.
        since: The close from which the changes count, or None if there is no earlier close.
        rows: A line for each outright, calendar, butterfly, pack and bundle: its `kind`, `symbol`,
            `place`, `months`, `level`, `change_bp`, `z_score`, `percentile` and `roll_bp`.
        history: The level at each line's place on each day of the window, by today's symbol.
        meetings: The move that is priced for each meeting, as the command `curve` shows.
        convexity: Each future's rate less the swaps' forward rate, against the model's adjustment.
            `rich_bp` is by how much the future's price is above the model's.
        parity: Each gap between a future's price and the price that FX forwards imply.
        notes: Sentences on what the figures rest on.
        simulated: Whether the data is simulated.
    """

    root: str
    as_of: pd.Timestamp
    since: date | None
    rows: pd.DataFrame
    history: pd.DataFrame
    meetings: pd.DataFrame
    convexity: pd.DataFrame
    parity: pd.DataFrame
    notes: list[str]
    simulated: bool


def morning_sheet(
    root: str, as_of_ns: int, closes: Closes, window: int, engine: Engine, *, simulated: bool
) -> Sheet:
    """Return the sheet of a root's last close. The engine must have run up to that close."""
    day = max(closes)
    history, notes = StripHistory(root, day, closes, window), []
    rows = history.rows(closes[day])
    levels = {}
    for row in rows:
        item = parse_symbol(row.symbol)
        assert isinstance(item, RateFuture | Combination)
        levels[row.symbol] = history.levels(item, closes[day])
    if len(history.days) + 1 < FEWEST_CLOSES:
        notes.append(
            f"A z-score needs {FEWEST_CLOSES} closes, and there are {len(history.days) + 1}."
        )
    meetings: list[PricedMeeting] = []
    name = CurveName.of_index(FUTURES[root].index)
    with suppress(DataError, UsageError):
        found = index_path(name, engine.valuer)
        meetings, notes = found.path.meetings, notes + found.notes
    convexity = [
        (s.contract.symbol, s.convexity_bp - s.gap_bp, *attrgetter(*_CONVEXITY.values())(s))
        for s in _signals(engine, BasisScanner.name, day)
        if root_of(s.contract) == root
    ]
    parity = [
        (s.contract.symbol, *attrgetter(*_PARITY.values())(s))
        for s in _signals(engine, ParityScanner.name, day)
    ]
    if convexity:
        notes.append(engine.models.describe({name.currency}))
    else:
        notes.append(f"No convexity is shown: it needs swaps or FRAs quoted with {root}.")
    return Sheet(
        root,
        pd.Timestamp(as_of_ns, tz="UTC"),
        history.days[-1] if history.days else None,
        pd.DataFrame(rows, columns=SheetRow._fields),
        pd.DataFrame(levels),
        pd.DataFrame(meetings, columns=PricedMeeting._fields),
        pd.DataFrame(convexity, columns=["symbol", "observed_bp", *_CONVEXITY]),
        pd.DataFrame(parity, columns=["symbol", *_PARITY]),
        notes,
        simulated,
    )


def _signals(engine: Engine, scanner: str, day: date) -> list[Signal]:
    """Return a scanner's latest signals of a day, by root and then by date."""
    rows = engine.scanners.rows
    signals = (latest_signal(rows, at) for at in rows.planned if rows.specs[at].scanner == scanner)
    todays = [each for each in signals if each.time_ns and trade_date(each.time_ns) == day]
    return sorted(todays, key=lambda each: (root_of(each.contract), each.period))
