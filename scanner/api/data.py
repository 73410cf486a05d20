"""A summary of the stored ticks, their faults, and what can run on them."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from scanner.data_checks.coverage import contracts_with_no_signal, coverage
from scanner.data_checks.data_quality import KINDS, Finding, Inspector
from scanner.results.display import Displayed
from scanner.signals.registry import create_scanners
from storage.database import open_database
from storage.ticks.replay import replay_batches, tick_span, tick_symbols
from storage.ticks.windows import WINDOW_ROWS


@dataclass(frozen=True, repr=False)
class DataSummary(Displayed):
    """Holds a summary of the stored ticks, their faults, and what can run on them."""

    ticks: int
    simulated: bool  # Whether any tick is simulated.
    symbols: pd.DataFrame  # symbol, ticks, first, last, and a count of each kind of finding
    findings: pd.DataFrame  # symbol, kind, time, detail: the first 20 of a kind for each symbol
    coverage: pd.DataFrame  # name, ready, lacks
    no_signal: pd.DataFrame = field(default_factory=pd.DataFrame)  # scanner, contract, reason


def data(*, db: str | Path = "stirscan.duckdb") -> DataSummary:
    """Summarise the stored ticks: what each symbol has, what looks wrong, and what can run.

    This function reads every tick once.

    Args:
        db: The database file.

    Returns:
        The count of `ticks`, whether any tick is `simulated`, and four frames. `symbols` has each
        symbol's span and counts, and `findings` lists suspect data. `coverage` says whether each
        scanner and strategy has the data that it needs. `no_signal` says why a contract can have no
        signal.

    Raises:
        StirscanError: The database is missing or locked.
    """
    with open_database(Path(db)) as connection:
        span = tick_span(connection)
        inspectors = [Inspector(symbol) for symbol in tick_symbols(connection)]
        for batch in replay_batches(connection, batch_rows=WINDOW_ROWS):
            # Numpy sorts small integers by radix, which is several times quicker.
            ids = batch.instrument.astype(np.min_scalar_type(len(inspectors)))
            ends = np.cumsum(np.bincount(batch.instrument))
            groups = np.split(np.argsort(ids, kind="stable"), ends[:-1])
            for inspector, rows in zip(inspectors, groups, strict=False):
                if len(rows):
                    inspector.add(batch.time_ns[rows], batch.bid[rows], batch.ask[rows])
    inspectors = sorted((one for one in inspectors if one.ticks), key=lambda one: one.symbol)
    for inspector in inspectors:
        inspector.flush()
    symbols = pd.DataFrame(
        [
            (one.symbol, one.ticks, one.first_ns, one.last_ns, *(one.counts[k] for k in KINDS))
            for one in inspectors
        ],
        columns=["symbol", "ticks", "first", "last", *KINDS],
    )
    found = sorted(finding for one in inspectors for finding in one.findings)
    findings = pd.DataFrame(found, columns=list(Finding._fields))
    findings = findings.rename(columns={"time_ns": "time"})
    for frame, column in ((symbols, "first"), (symbols, "last"), (findings, "time")):
        frame[column] = pd.to_datetime(frame[column], unit="ns", utc=True)
    spans = {one.symbol: (one.first_ns, one.last_ns) for one in inspectors}
    feeds = pd.DataFrame(map(asdict, coverage(spans)))
    silent = map(asdict, contracts_with_no_signal(spans, create_scanners()))
    no_signal = pd.DataFrame(silent, columns=["scanner", "contract", "reason"])
    return DataSummary(span.ticks, span.simulated, symbols, findings, feeds, no_signal)
