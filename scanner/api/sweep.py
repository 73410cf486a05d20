"""Backtest one strategy at every point of a grid."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast, get_args

from rates.errors import DataError, UsageError
from scanner.api.compiling import tell_if_compiling
from scanner.data_checks.coverage import coverage
from scanner.reports.formats.files import check_output, write_report
from scanner.reports.sweep import sweep_report
from scanner.settings import Settings
from scanner.sweeps.grid import grid_axes, grid_points, read_strategy
from scanner.sweeps.processes import Processes, ThisProcess
from scanner.sweeps.result import SweepResult
from scanner.sweeps.runner import Progress, Runner
from scanner.sweeps.selection import FEWEST_FOLD_DAYS, Rank, daily_model_risk, plan_folds
from scanner.sweeps.tick_copy import copy_ticks
from scanner.sweeps.trial import Workers
from storage.database import open_database, with_stored_conventions
from storage.runs.repeating import ticks_of
from storage.scratch import scratch_folder
from storage.ticks.replay import symbol_spans, tick_span

_CLUSTER_WORKERS = 32  # Workers come and go, so a sweep is split for this many.


def sweep(
    strategy: str,
    grid: Mapping[str, Iterable[Any]],
    *,
    db: str | Path = "stirscan.duckdb",
    workers: int = 1,
    scheduler: str | None = None,
    folds: int = 4,
    rank: str = "pnl-less-risk",
    fresh: bool = False,
    output: str | Path | None = None,
    progress: Progress | None = None,
    values: Mapping[str, Any] | None = None,
    **settings: Any,
) -> SweepResult:
    """Backtest one strategy at every point of a grid, and test the best point out of sample.

    A point that fails is reported in the result, and the other points finish.

    Args:
        strategy: A built-in name or `FILE.py:Class`. You cannot pass a class itself, because each
            worker process loads the strategy by name.
        grid: The values to try for each key. A key is anything that `--set` takes.
        db: The database file.
        workers: The number of local processes. With 1, this process does the work.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        folds: The number of walk-forward folds, or 0 for none.
        rank: How the best point is chosen: `pnl-less-risk` (the P&L less the model risk), `pnl` or
            `sharpe`.
        fresh: Whether to run again the points whose results are already stored. Otherwise the
            stored results are reused.
        output: A file for the report, whose name ends in `.html`, `.xlsx` or `.csv`.
        progress: An object that is told of each stage and each finished point.
        values: Fixed settings or parameters whose names are also arguments of this function, and so
            cannot be passed as keywords.
        **settings: The settings and strategy parameters that every point shares.

    Returns:
        The sweep, with the `verdict` on its best point, each point's `results`, the `walk_forward`
        and the Sharpe ratio's `deflation`. docs/guides/sweeps.md explains these figures.

    Raises:
        UsageError: The strategy, the grid or an argument is wrong.
        DataError: The database has no ticks in the span.
    """
    _check(workers, scheduler, folds, rank)
    if output is not None:
        check_output(Path(output))
    code, progress = read_strategy(strategy), progress or Progress()
    axes, given = grid_axes(grid), {**(values or {}), **settings}
    points = with_stored_conventions(Path(db), lambda: grid_points(code, axes, given))
    configurations = [point.configuration for point in points if point.configuration]
    if any(each.settings.positions for each in configurations):
        raise UsageError("A sweep cannot start from positions. Use backtest for that.")
    (name,) = configurations[0].choices
    each_settings = [each.settings for each in configurations]
    if len({each.ticks_of for each in each_settings}) > 1:
        raise UsageError("The points of a sweep share their ticks, so ticks_of cannot vary.")
    from_ns, to_ns = _widest_span(each_settings)
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        with (
            open_database(Path(db), writing=True) as connection,
            ticks_of(connection, each_settings[0].ticks_of, from_ns),
        ):
            if not (span := tick_span(connection, from_ns, to_ns)).ticks:
                raise DataError(
                    f"{db} has no ticks to sweep. `stirscan data` shows what is stored."
                )
            ticks = copy_ticks(connection, folder, from_ns, to_ns)
            needs = coverage(symbol_spans(connection, from_ns, to_ns))

        @cache
        def start_workers() -> Workers:
            if scheduler:
                from scanner.sweeps.cluster import Cluster

                return stack.enter_context(closing(Cluster(scheduler, folder, progress.tell)))
            tell_if_compiling(progress.tell)
            if workers == 1:
                return ThisProcess(folder)
            return stack.enter_context(closing(Processes(folder, workers)))

        if scheduler:
            start_workers()  # A wrong address is told even if every trial is stored.
        count = _CLUSTER_WORKERS if scheduler else workers
        runner = Runner(
            Path(db),
            code,
            ticks,
            start_workers,
            progress,
            fresh=fresh,
            worker_count=count,
            ticks_of=each_settings[0].ticks_of,
        )
        outcomes = runner.run("Grid", [(point, {}) for point in points])
        missing = [each.lacks for each in needs if each.name == name and not each.ready]
        result = SweepResult(name, span, cast(Rank, rank), points, outcomes, missing)
        result = _walk_forward(result, runner, folds, each_settings)
    result = replace(result, reused=runner.reused)
    if output is not None:
        write_report(sweep_report(result), Path(output))
    return result


def _check(workers: int, scheduler: str | None, folds: int, rank: str) -> None:
    if workers < 1:
        raise UsageError(f"--workers must be 1 or more, not {workers}.")
    if folds < 0:
        raise UsageError(f"--folds must be 0 or more, not {folds}.")
    if rank not in get_args(Rank):
        raise UsageError(f"--rank takes pnl-less-risk, pnl or sharpe, not {rank!r}.")
    if scheduler and not find_spec("distributed"):
        raise UsageError(
            "--scheduler needs Dask, which is not installed. In stirscan's folder, run: "
            'pip install ".[dask]"'
        )


def _widest_span(settings: list[Settings]) -> tuple[int | None, int | None]:
    starts, ends = {each.from_ns for each in settings}, {each.to_ns for each in settings}
    return (
        None if None in starts else min(cast(set[int], starts)),
        None if None in ends else max(cast(set[int], ends)),
    )


def _walk_forward(
    result: SweepResult, runner: Runner, folds: int, settings: list[Settings]
) -> SweepResult:
    risks = {point: daily_model_risk(outcome) for point, outcome in result.finished.items()}
    if not folds:
        reason = "--folds is 0"
    elif len(result.finished) < 2:
        reason = "there are not two finished points to choose between"
    elif not any(outcome.fills for outcome in result.finished.values()):
        reason = "nothing was traded"
    elif len({(s.from_ns, s.to_ns, s.trade_from_ns, s.currency) for s in settings}) > 1:
        reason = "the points differ in their span or currency"
    elif not (planned := plan_folds(result.daily, folds, result.rank, risks)):
        reason = f"it needs {2 * FEWEST_FOLD_DAYS} trading days"
    else:
        wanted = [(result.points[fold.point], fold.window) for fold in planned]
        tried = runner.run("Walk-forward", wanted)
        return replace(result, folds=list(zip(planned, tried, strict=True)))
    return replace(result, why_no_folds=reason)
