"""Replay stored ticks through the scanners and any strategies, and store the run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rates.errors import DataError, StirscanError
from rates.ticks import TickBatch
from scanner.api.missing import say_what_is_missing
from scanner.books.execution import Execution
from scanner.configuration import Configuration, StrategyName, configure
from scanner.desk.stored import past_fixings
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.engine.stored_closes import read_stretch
from scanner.results.run_result import RunResult, read_result
from scanner.version import code_version
from storage.database import (
    Connection,
    is_interrupt,
    one_thread,
    open_database,
    with_stored_conventions,
)
from storage.runs.repeating import ticks_of
from storage.runs.store import Run, Table, append_rows, start_run, update_run
from storage.ticks.replay import TickSpan, replay_batches, tick_span, tick_symbols

STRESS = 10  # Times the latency, for `stress_latency`.

# A watcher is called between batches, and returns how many ticks to run before its next call.
Watcher = Callable[[Engine, Run, TickSpan], int]


def scan(*, db: str | Path = "stirscan.duckdb", name: str = "", **settings: Any) -> RunResult:
    """Replay the stored ticks through the scanners, and store the run.

    Args:
        db: The database that holds the ticks, and in which the run is stored.
        name: A name to find the run by.
        **settings: Any setting of docs/reference/settings.md, such as `start="2026-07-15"`,
            `sigma_usd=0.01` for 100 bp a year, or `scanners=["path.py:Class"]` for scanners of your
            own.

    Returns:
        The stored run. Its `statistics` describe each contract's gap and its `episodes` are the
        opportunities, both in basis points.

    Raises:
        UsageError: A setting is unknown or invalid, or a scanner cannot be loaded.
        DataError: There are no ticks in the span.
        StirscanError: The database cannot be opened, or a scanner of your own failed.
    """
    configuration = with_stored_conventions(Path(db), lambda: configure([], settings))
    return replay(configuration, Path(db), name=name)


def backtest(
    strategies: StrategyName | Sequence[StrategyName] = (),
    *,
    db: str | Path = "stirscan.duckdb",
    name: str = "",
    execution: Execution | None = None,
    **settings: Any,
) -> RunResult:
    """Replay the stored ticks through the scanners and strategies, and store the run.

    Args:
        strategies: One strategy or several, each a built-in name, `path.py:Class` or a class.
        db: The database that holds the ticks, and in which the run is stored.
        name: A name to find the run by.
        execution: Your own rules for how orders are filled, in place of the rules that the settings
            give.
        **settings: Whatever `--set` takes: the strategies' parameters, and any setting of
            docs/reference/settings.md. If you give your own book as `positions`, no strategy is
            needed.

    Returns:
        The stored run. Its `summary`, `daily` and `pnl` give the P&L in the run's currency, and its
        `verdict` compares the P&L with the `model_risk`. Its `fills` and `trades` list the deals.

    Raises:
        UsageError: A key is unknown or invalid, or a strategy or scanner cannot be loaded.
        DataError: There are no ticks in the span.
        StirscanError: The database cannot be opened, or a strategy or scanner failed. The run keeps
            what it had recorded.
    """
    named = [strategies] if isinstance(strategies, str | type) else strategies
    configuration = with_stored_conventions(Path(db), lambda: configure(named, settings))
    return replay(configuration, Path(db), name=name, execution=execution)


def replay(
    configuration: Configuration,
    db: Path,
    *,
    name: str = "",
    execution: Execution | None = None,
    watcher: Watcher | None = None,
) -> RunResult:
    """Run a configuration and store the run. A failed run keeps what it recorded, and raises."""
    settings = configuration.settings
    with (
        open_database(db, writing=True) as connection,
        one_thread(connection),
        ticks_of(connection, settings.ticks_of, settings.from_ns) as source,
    ):
        span = tick_span(connection, settings.from_ns, settings.to_ns)
        if not span.ticks:
            within = " between --from and --to" if settings.start or settings.end else ""
            raise DataError(f"{db} has no ticks{within}. `stirscan data` shows what is stored.")
        if (settings.trade_from_ns or 0) > span.last_ns:
            raise DataError(f"{db} has no ticks after trade_from, {settings.trade_from}.")
        engine = Engine(
            tick_symbols(connection),
            settings,
            configuration.create_strategies(),
            lambda table, rows: append_rows(connection, run.run_id, table, rows),
            execution,
        )
        engine.closes.earlier = partial(read_stretch, connection)
        if settings.positions and settings.from_ns:
            engine.valuer.fixings.remember(past_fixings(connection, settings.from_ns))
        run = start_run(
            connection,
            name=name,
            kind="backtest" if configuration.choices else "scan",
            code_version=code_version(),
            configuration=configuration.as_json(),
            first_ns=span.first_ns,
            simulated=span.simulated or source.simulated,
            seen=source.seen,
            currency=settings.currency,
        )
        batches: Iterable[TickBatch] = replay_batches(connection, settings.from_ns, settings.to_ns)
        if watcher:
            batches = _watched(batches, partial(watcher, engine, run, span))
        try:
            try:
                for batch in whole_instants(batches):
                    engine.feed(batch)
                engine.stop()
            except BaseException:
                with suppress(StirscanError):  # The first error is the one to tell.
                    engine.finish()
                raise
            say_what_is_missing(engine)
            engine.finish()
            _repeat_if_asked(configuration, connection, execution or Execution(), engine)
        except BaseException as error:
            if is_interrupt(error):
                end_run(connection, run, engine, status="interrupted")
            else:
                end_run(connection, run, engine, status="failed", error=str(error) or None)
            raise
        if watcher:
            watcher(engine, run, span)
        return read_result(connection, db, end_run(connection, run, engine, status="finished"))


def end_run(connection: Connection, run: Run, engine: Engine, **changes: Any) -> Run:
    return update_run(
        connection,
        run,
        ticks=engine.ticks,
        last_ns=max(engine.last_tick_ns, run.first_ns),
        **engine.log.stored_assumptions(),
        **changes,
    )


def _repeat_if_asked(
    configuration: Configuration, connection: Connection, execution: Execution, engine: Engine
) -> None:
    """Repeat a run at ten times the latency, and with no queue fills, if either is wanted."""

    def repeat(table: Table, execution: Execution, **changes: Any) -> None:
        settings = given.model_copy(update={"record": "none", **changes})
        strategies = configuration.create_strategies()
        again = Engine(tick_symbols(connection), settings, strategies, lambda *_: None, execution)
        again.closes.earlier = partial(read_stretch, connection)
        for batch in whole_instants(replay_batches(connection, settings.from_ns, settings.to_ns)):
            again.feed(batch)
        again.stop()
        again.finish()
        for ledger in (runner.account.ledger for runner in again.runners):
            row = {"pnl": round(ledger.pnl, 2), "fills": ledger.fill_count}
            row["model_risk"] = round(ledger.model_risk, 2)
            engine.log.add(table, {"strategy": ledger.strategy} | row)
        engine.log.flush()

    given, latency_ns = configuration.settings, execution.latency_ns
    if given.stress_latency and engine.runners:
        slower = latency_ns and (lambda sent_ns: STRESS * latency_ns(sent_ns))
        repeat(
            "latency_stress", replace(execution, latency_ns=slower), latency=STRESS * given.latency
        )
    queue_lots = sum(runner.account.broker.resting.queue_lots for runner in engine.runners)
    if given.compare_fill_rules and queue_lots:
        repeat("cautious_fills", execution, matching="through")


def _watched(batches: Iterable[TickBatch], look: Callable[[], int]) -> Iterator[TickBatch]:
    for batch in batches:
        start = 0
        while start < len(batch.time_ns):
            stop = start + look()
            yield batch.rows(start, stop)
            start = stop
