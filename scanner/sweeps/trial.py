"""One backtest of a sweep, as any worker runs it."""

import linecache
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from rates.errors import DataError
from rates.user_conventions import Definitions, define_conventions, user_conventions
from scanner.configuration import configure
from scanner.engine.closes import CloseSpan
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.engine.runner import StrategyRunner
from scanner.engine.variants import MODEL_SETTINGS, VariantSetup
from scanner.log import MemorySink, Row, RunLog
from scanner.settings import Settings
from scanner.sweeps.grid import StrategyCode
from scanner.sweeps.tick_copy import TickCopy
from scanner.user_code import describe_failure
from storage.runs.store import Table
from storage.sweeps import Outcome
from strategies.base import Strategy

Result = Outcome | str  # A string says why the trial failed.

_KEPT = {"pnl": ["day", "pnl", "costs", "model_risk"], "trades": ["exit_cost"]}
_MARK = "\x1f"  # Around the number that tells companions' accounts apart.


class WantedCloses(NamedTuple):
    """Names a stretch of closes, from before the first tick, that a trial was not sent."""

    before_ns: int
    number: int


class _LacksCloses(BaseException):
    """Ends a trial that wants more closes. A strategy's `except Exception` cannot catch this."""


Results = list[Outcome] | str | WantedCloses  # Of a trial and its companions.


@dataclass(frozen=True)
class Trial:
    """Describes one backtest. `overrides`, such as a walk-forward window, win over `values`.

    `companions` are the values of other points to run in the same pass. The companions' settings
    may differ only in `MODEL_SETTINGS`. `closes` holds every stretch of closes from before `--from`
    that any trial has asked for.
    """

    strategy: StrategyCode
    values: dict[str, Any]
    overrides: dict[str, Any]
    ticks: TickCopy
    scanner_code: dict[str, bytes] = field(default_factory=dict)  # By FILE.py:Class.
    conventions: Definitions = field(
        default_factory=user_conventions
    )  # A worker starts with only the built-in conventions.
    companions: tuple[dict[str, Any], ...] = ()
    closes: dict[WantedCloses, CloseSpan | None] = field(default_factory=dict)

    def earlier_closes(self, before_ns: int, number: int) -> CloseSpan | None:
        if (wanted := WantedCloses(before_ns, number)) not in self.closes:
            raise _LacksCloses(wanted)
        return self.closes[wanted]


class Workers(Protocol):
    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Results]]:
        """Yield each trial's index and result, in the order in which the trials finish."""


def run_trial(trial: Trial, folder: Path) -> Results:
    file = trial.strategy.source.rpartition(":")[0]
    for source, code in {trial.strategy.source: trial.strategy.code, **trial.scanner_code}.items():
        if code is not None:
            # So that an error quotes the user's line even on a machine without the file.
            path = str(Path(source.rpartition(":")[0]).absolute())
            lines = code.decode(errors="replace").splitlines(keepends=True)
            linecache.cache[path] = (len(code), None, lines, path)
    try:
        return _backtest(trial, folder)
    except _LacksCloses as lack:
        return WantedCloses(*lack.args[0])
    except (Exception, SystemExit) as error:
        return describe_failure(error, {file})


def _backtest(trial: Trial, folder: Path) -> list[Outcome]:
    define_conventions(trial.conventions)
    alone = {"record": "none", "shared_book": False}  # Companions take nothing from one another.
    variants: dict[str, tuple[Settings, dict[str, Strategy]]] = {}
    names = []
    for place, values in enumerate((trial.values, *trial.companions)):
        # A user's file is loaded afresh, so that no trial sees another trial's globals.
        configuration = configure([trial.strategy.load()], values, warn=False, load_scanners=False)
        ((name, strategy),) = configuration.create_strategies().items()
        names.append(f"{name}{_MARK}{place}{_MARK}" if trial.companions else name)
        own = configuration.settings.model_copy(update=trial.overrides | alone)
        models = repr([getattr(own, each) for each in MODEL_SETTINGS])
        variants.setdefault(models, (own, {}))[1][names[-1]] = strategy
    (settings, strategies), *others = (VariantSetup(*each) for each in variants.values())
    kept = MemorySink()

    def sink(table: Table, rows: pa.Table) -> None:
        if table in _KEPT:
            kept(table, rows.select(["strategy", *_KEPT[table]]))

    engine = Engine(
        trial.ticks.symbols, settings, strategies, sink, None, trial.scanner_code, others
    )
    engine.closes.earlier = trial.earlier_closes if settings.start else None
    for batch in whole_instants(trial.ticks.batches(folder, settings.from_ns, settings.to_ns)):
        engine.feed(batch)
    engine.stop()
    engine.finish()
    if not (marks := kept.rows("pnl")):
        raise DataError("There are no ticks to trade in this span. Check --from, --to, trade_from.")
    trades = kept.rows("trades")
    outcomes = {
        runner.account.name: _outcome(runner, marks, trades, variant.log)
        for variant in engine.variants
        for runner in variant.runners
    }
    return [outcomes[name] for name in names]


def _outcome(runner: StrategyRunner, marks: list[Row], trades: list[Row], log: RunLog) -> Outcome:
    account, name = runner.account, runner.account.name
    marks, trades = ([row for row in rows if row["strategy"] == name] for rows in (marks, trades))
    equity = np.array([mark["pnl"] for mark in marks])
    closes = dict(zip((mark["day"] for mark in marks), equity.round(2).tolist(), strict=True))
    risks = {mark["day"]: _cents(mark["model_risk"]) for mark in marks}
    kinds = {
        text.replace(name, name.partition(_MARK)[0]): log.assumed[text].value
        for topic, text in log.assumptions.items()
        if topic != "model"
    }
    kinds = {text: kind for text, kind in kinds.items() if _MARK not in text}
    return Outcome(
        pnl=_cents(equity[-1]),
        exit_cost=_cents(sum(trade["exit_cost"] for trade in trades)),
        max_drawdown=_cents((equity - np.maximum.accumulate(equity).clip(0.0)).min()),
        fills=account.ledger.fill_count,
        days=list(closes),
        daily_pnl=(np.diff(list(closes.values()), prepend=0.0).round(2) + 0.0).tolist(),
        assumptions=list(kinds),
        assumption_kinds=list(kinds.values()),
        model_risk=_cents(marks[-1]["model_risk"]),
        daily_model_risk=list(risks.values()),
        costs=_cents(-marks[-1]["costs"]),
        why_no_trade=runner.why_no_trade or None,
    )


def _cents(amount: float) -> float:
    return float(np.round(amount, 2)) + 0.0
