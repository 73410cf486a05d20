"""stirscan's Python API: each command's job as a function. docs/guides/python.md describes them.

Names load on first use, so that `stirscan --help` needs no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scanner.shadowing import check_shadowing

check_shadowing()

if TYPE_CHECKING:
    from rates.errors import DataError, StirscanError, UsageError
    from rates.user_conventions import define_conventions
    from scanner.api.calibrate import calibrate
    from scanner.api.convexity import convexity
    from scanner.api.convexity_strip import convexity_strip
    from scanner.api.costs import costs
    from scanner.api.curve import curve
    from scanner.api.data import data
    from scanner.api.demo import demo
    from scanner.api.export import export
    from scanner.api.imports import imports, remove_import
    from scanner.api.ingest import ingest
    from scanner.api.live import monitor
    from scanner.api.prices import prices
    from scanner.api.quanto import quanto
    from scanner.api.replay import backtest, scan
    from scanner.api.report import report
    from scanner.api.risk import risk
    from scanner.api.runs import runs
    from scanner.api.sheet import sheet
    from scanner.api.simulate import simulate
    from scanner.api.study import study
    from scanner.api.sweep import sweep
    from scanner.api.upkeep import backup, check, compact, remove_runs
    from scanner.api.vols import vols
    from scanner.books.execution import Execution
    from scanner.results.run_result import RunResult, load_run
    from scanner.results.verdict import Verdict
    from scanner.signals.linear import LinearScanner, WeightedSum

__all__ = [
    "DataError",
    "Execution",
    "LinearScanner",
    "RunResult",
    "StirscanError",
    "UsageError",
    "Verdict",
    "WeightedSum",
    "backtest",
    "backup",
    "calibrate",
    "check",
    "compact",
    "convexity",
    "convexity_strip",
    "costs",
    "curve",
    "data",
    "define_conventions",
    "demo",
    "export",
    "imports",
    "ingest",
    "load_run",
    "monitor",
    "prices",
    "quanto",
    "remove_import",
    "remove_runs",
    "report",
    "risk",
    "runs",
    "scan",
    "sheet",
    "simulate",
    "study",
    "sweep",
    "vols",
]

# The rest live in the module of their own name in scanner.api.
_HOMES = {
    **dict.fromkeys(("DataError", "StirscanError", "UsageError"), "rates.errors"),
    **dict.fromkeys(("backtest", "scan"), "scanner.api.replay"),
    **dict.fromkeys(("RunResult", "load_run"), "scanner.results.run_result"),
    **dict.fromkeys(("LinearScanner", "WeightedSum"), "scanner.signals.linear"),
    **dict.fromkeys(("backup", "check", "compact", "remove_runs"), "scanner.api.upkeep"),
    "define_conventions": "rates.user_conventions",
    "Execution": "scanner.books.execution",
    "Verdict": "scanner.results.verdict",
    "monitor": "scanner.api.live",
    "remove_import": "scanner.api.imports",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'scanner' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, f"scanner.api.{name}")), name)


def __dir__() -> list[str]:
    return __all__
