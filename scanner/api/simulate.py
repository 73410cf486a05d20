"""Write a simulated market as a tick file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from feeds.simulator import Simulation, SimulationSettings
from feeds.tick_file import write_ticks
from rates.errors import UsageError
from scanner.settings import validated

_TICKS_TOLERANCE = 0.15


@dataclass(frozen=True)
class SimulationResult:
    """Holds what `simulate` wrote.

    `settings` holds the market's true parameters, including the defaults of its era.
    """

    file: Path
    ticks: int
    symbols: list[str]
    first_day: date
    last_day: date
    settings: SimulationSettings
    planted: pd.DataFrame
    warnings: list[str]


def simulate(
    output: str | Path, *, on_progress: Callable[[float], None] | None = None, **settings: Any
) -> SimulationResult:
    """Write a simulated market as a tick file. The same settings give the same file.

    Args:
        output: A file whose name ends in `.csv`, `.csv.gz` or `.parquet`.
        on_progress: A function that is called with the share of the span that has been written,
            from 0 to 1.
        **settings: The settings of docs/guides/simulator.md, such as `world`, `era`, `days`,
            `ticks` and `seed`. Rates and volatilities are decimals a year: 0.01 is 100 bp.

    Returns:
        The `file`, its count of `ticks`, its `symbols`, `first_day` and `last_day`, the true
        `settings`, a frame of the `planted` gaps, and any `warnings`.

    Raises:
        UsageError: A setting is unknown, out of range or at odds with another, or the file's ending
            is unknown.
        DataError: The file cannot be written.
    """
    require_known(settings)
    chosen = validated(SimulationSettings, settings)
    simulation = Simulation(chosen)

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in simulation.batches():
            yield batch
            if on_progress:
                elapsed_ns = batch["time_ns"][-1].as_py() - simulation.start_ns
                on_progress(max(elapsed_ns, 0) / (simulation.end_ns - simulation.start_ns))

    ticks = write_ticks(Path(output), batches(), simulated=True)
    return SimulationResult(
        file=Path(output),
        ticks=ticks,
        symbols=simulation.symbols,
        first_day=simulation.days[0],
        last_day=simulation.days[-1],
        settings=chosen.resolved(),
        planted=_planted(simulation),
        warnings=_warnings(chosen, ticks),
    )


def require_known(settings: Iterable[str]) -> None:
    if unknown := [key for key in settings if key not in SimulationSettings.model_fields]:
        known = ", ".join(SimulationSettings.model_fields)
        raise UsageError(f"The simulator has no setting {unknown[0]!r}. It has {known}.")


def _planted(simulation: Simulation) -> pd.DataFrame:
    columns = ["scanner", "contract", "start_ns", "end_ns", "size_bp"]
    gaps = pd.DataFrame(map(asdict, simulation.planted), columns=columns)
    for name in ("start", "end"):
        gaps[f"{name}_ns"] = pd.to_datetime(gaps[f"{name}_ns"], unit="ns", utc=True)
    return gaps.rename(columns={"start_ns": "start", "end_ns": "end"})


def _warnings(settings: SimulationSettings, ticks: int) -> list[str]:
    asked = "ticks" in settings.model_fields_set
    if not asked or abs(ticks / settings.ticks - 1) <= _TICKS_TOLERANCE:
        return []
    cause = (
        "a daily simulation is two snapshots a day, whatever ticks is"
        if settings.daily
        else "each day needs a few full snapshots. Use fewer days or markets, or --daily"
    )
    return [f"Wrote {ticks:,} ticks, not {settings.ticks:,}: {cause}."]
