"""The command and the config file that repeat a run."""

import json
import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from rates.dates.instants import iso_utc
from scanner.configuration import BUILT_IN, configure
from scanner.reports.document import Code, Section, Table, Text, section
from scanner.reports.sections.provenance import flat_configuration, setting_cell
from scanner.results.units import Unit
from scanner.user_code import names_a_file
from storage.memory import is_in_memory
from storage.runs.store import Run


def repeat_arguments(run: Run) -> list[str]:
    """Return the `stirscan` arguments that repeat a run, leaving out default values."""
    sources = [each["source"] for each in run.configuration["strategies"].values()]
    # A user's file is not loaded to learn its defaults: a report runs no one's code.
    defaults = flat_configuration(configure([s for s in sources if s in BUILT_IN], {}).as_json())
    changed = {key: value for key, value in _pinned(run).items() if defaults.get(key) != value}
    arguments = ["backtest" if sources else "scan", *sources]
    for flag, key in (("--from", "start"), ("--to", "end")):
        arguments += [flag, changed.pop(key)] if key in changed else []
    for key, value in _unambiguous(changed, run).items():
        arguments += ["--set", f"{key}={setting_cell(value)}"]
    return arguments


def repeat_section(run: Run, db: Path) -> list[Section]:
    values = _unambiguous(_pinned(run), run)
    pairs = ({"db": str(db)} | values).items()
    toml = "\n".join(f"{_toml_key(key)} = {_toml(value)}" for key, value in pairs)
    started = pd.Timestamp(run.started_ns)
    notes = [f"Made on {started:%Y-%m-%d %H:%M} UTC by stirscan {run.code_version}."]
    if run.kind == "live":
        notes.append("The run was live. The command replays the ticks that it stored.")
    if is_in_memory(db):
        notes.append("Its database was in memory. Ingest the same ticks, and name that in `--db`.")
    sources = [each["source"] for each in run.configuration["strategies"].values()]
    sources += run.configuration["settings"].get("scanners", [])
    if any(names_a_file(source) and not Path(source).is_absolute() for source in sources):
        notes.append(
            "It names a file of your own, so give it in the folder where the run was made."
        )
    rows = [(key, setting_cell(value)) for key, value in values.items()]
    return section(
        "Repeat this run",
        Code("Command", shlex.join(["stirscan", *repeat_arguments(run), "--db", str(db)])),
        Code("run.toml: every setting, for --config", toml, folded=True),
        Table("Settings", ("Key", "Value"), rows, (Unit.TEXT, Unit.TEXT), lookup=True),
        Text(notes, notes=True),
    )


def _pinned(run: Run) -> dict[str, Any]:
    """Return the run's values with its span and ticks pinned, since the database may have grown."""
    values = flat_configuration(run.configuration)
    values["start"] = values["start"] or iso_utc(run.first_ns)
    values["ticks_of"] = run.run_id if run.seen else None
    if run.ticks and (run.status != "finished" or not values["end"]):
        values["end"] = iso_utc(run.last_ns)
    return {key: value for key, value in values.items() if value is not None}


def _unambiguous(values: dict[str, Any], run: Run) -> dict[str, Any]:
    """Prefix each setting whose bare name would go to a strategy's parameter."""
    taken = {key for each in run.configuration["strategies"].values() for key in each["parameters"]}
    return {f"settings.{key}" if key in taken else key: value for key, value in values.items()}


def _toml_key(key: str) -> str:
    return json.dumps(key, ensure_ascii=False) if "." in key or not key.isascii() else key


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml(key)} = {_toml(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
