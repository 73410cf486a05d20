"""Where a run's figures come from: the data, the assumptions and the configuration."""

import json
from typing import Any

from rates.dates.instants import to_datetime
from scanner.cost_table import SHORTHANDS, whole_table
from scanner.reports.document import Section, frame_table, section
from scanner.results.run_result import RunResult
from scanner.results.units import Unit, counted
from storage.assumptions import AssumptionKind, Assumptions, weightiest_first
from storage.runs.store import Run

_SIMULATED = "SIMULATED data: the market is made up, so these figures say nothing of a real one."


def run_label(run: Run) -> str:
    strategies = list(run.configuration["strategies"])
    return f"Run {run.run_id}: {run.name or (strategies[0] if len(strategies) == 1 else run.kind)}"


def span_of(ticks: int, first_ns: int, last_ns: int) -> str:
    first, last = (f"{to_datetime(ns):%Y-%m-%d %H:%M}" for ns in (first_ns, last_ns))
    return f"{counted(ticks, 'tick')}, {first} to {last} UTC"


def flags_of(simulated: bool, assumptions: Assumptions) -> list[str]:
    flags = {
        "SIMULATED DATA": simulated,
        "WHAT-IF QUOTES": AssumptionKind.WHAT_IF in assumptions.values(),
        "ASSUMED SPREADS": AssumptionKind.SPREAD in assumptions.values(),
    }
    return [flag for flag, holds in flags.items() if holds]


def run_flags(run: Run) -> list[str]:
    unfinished = [run.status.upper()] * (run.status != "finished")
    return unfinished + flags_of(run.simulated, run.assumed)


def assumption_lines(simulated: bool, assumptions: Assumptions) -> list[str]:
    """Return the assumptions, the weightiest first."""
    return [_SIMULATED] * simulated + weightiest_first(assumptions)


def shortcomings(result: RunResult) -> list[str]:
    """Return sentences that say if the run is unfinished, or lacked some data."""
    run = result.run
    state = {
        "running": "The run is still going, and these figures are as far as it has got. Open "
        "trades, their cost to exit and the gap statistics come when it ends.",
        "interrupted": "The run was interrupted, and these figures are as far as it got.",
        "failed": f"The run failed, and these figures are as far as it got. {run.error or ''}",
    }.get(run.status)
    if state and not run.ticks:
        state += " It has not recorded its span or its assumptions."
    missing = [f"Nothing from {line}" for line in result.missing]
    return [state.strip(), *missing] if state else missing


def events_section(result: RunResult) -> list[Section]:
    columns = {
        "time": ("Time", Unit.TIME),
        "strategy": ("Strategy", Unit.TEXT),
        "kind": ("Kind", Unit.TEXT),
        "message": ("Message", Unit.TEXT),
    }
    events = result.events[result.events["kind"] != "missing"]
    return section("Warnings and events", frame_table("Events", events, columns, prose=True))


def flat_configuration(configuration: dict[str, Any]) -> dict[str, Any]:
    """Return a stored configuration by the keys that `--set` takes."""
    flat = dict(configuration["settings"])
    for key in "scanners", "positions":
        if not flat.get(key):  # Or a run stored without the setting would seem to differ.
            flat.pop(key, None)
    flat |= {f"model.{key}": value for key, value in flat.pop("model_parameters").items()}
    # A run that was stored with no table has the one that its `spread_*` settings give.
    shorthands = {key: flat.pop(key) for key in SHORTHANDS if key in flat}
    flat["costs"] = whole_table(flat.get("costs", {}), shorthands)
    for table in ("meetings", "turns", "costs"):
        flat |= {f"{table}.{key}": value for key, value in flat.pop(table, {}).items()}
    for name, strategy in configuration["strategies"].items():
        flat |= {f"{name}.{key}": value for key, value in strategy["parameters"].items()}
    return flat


def setting_cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, bool | list | dict) else value
