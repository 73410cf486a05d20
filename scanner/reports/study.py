"""What a scan's report is drawn from."""

from dataclasses import dataclass

import pandas as pd

from rates.dates.instants import DAY_NS, YEAR_NS
from rates.errors import DataError
from rates.instruments import RateFuture, parse_symbol
from scanner.results.run_result import RunResult, as_frame
from storage.database import Connection
from storage.runs.signal_summaries import signal_funnel, signal_history

_FEWEST_STEPS = 1000  # About a chart's width in pixels.
_STEPS_A_DAY = 2  # So that no two days' closes share a step, though their hour may shift.


@dataclass(frozen=True)
class Study:
    """Holds a scan's results. In `history`, `years` to start is NaN except for futures."""

    result: RunResult
    history: pd.DataFrame
    funnel: pd.DataFrame


def read_study(connection: Connection, result: RunResult) -> Study:
    run, settings = result.run, result.run.configuration["settings"]
    steps = max(_FEWEST_STEPS, _STEPS_A_DAY * ((run.last_ns - run.first_ns) // DAY_NS + 1))
    history = as_frame(signal_history(connection, run.run_id, steps))
    for column in ("time", "low_at", "high_at"):
        history[column] = history[column].dt.tz_localize(None)
    starts = {contract: _start(contract) for contract in history["contract"].unique()}
    history["start"] = pd.to_datetime(history["contract"].map(starts))
    # A future's root, such as ER, whose contracts make one strip.
    history["strip"] = history["contract"].str[:-5].where(history["start"].notna(), "Other")
    history["years"] = (history["start"] - history["time"]).dt.total_seconds() * 1e9 / YEAR_NS
    history = history.sort_values(["scanner", "start", "contract", "time"], ignore_index=True)
    funnel = signal_funnel(connection, run.run_id, settings["min_z"], settings["min_edge_bp"])
    return Study(result, history, as_frame(funnel))


def _start(contract: str) -> pd.Timestamp | None:
    try:
        instrument = parse_symbol(contract)
    except DataError:
        return None
    return pd.Timestamp(instrument.period.start) if isinstance(instrument, RateFuture) else None
