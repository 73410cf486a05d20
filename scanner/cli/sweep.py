"""`stirscan sweep`."""

import logging
from typing import Annotated, Any

import typer

from rates.errors import StirscanError, UsageError
from scanner.cli.options import DEFAULT_DB, Config, Db, Json, Output, pairs
from scanner.cli.run_options import with_run_options


@with_run_options
def sweep(
    values: dict[str, Any],
    strategy: Annotated[
        str, typer.Argument(metavar="STRATEGY", help="A strategy's name, or path.py:Class.")
    ],
    grid: Annotated[
        list[str] | None,
        typer.Option("--grid", metavar="KEY=A,B,C", help="Values for any key that --set takes."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option("--workers", metavar="N", help="Local processes; one a core by default."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
    ] = None,
    folds: Annotated[
        int, typer.Option("--folds", metavar="N", help="Walk-forward folds; 0 for none.")
    ] = 4,
    rank: Annotated[
        str,
        typer.Option(
            "--rank",
            metavar="BY",
            help="What makes a point the best: pnl-less-risk, pnl or sharpe.",
        ),
    ] = "pnl-less-risk",
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run again the points that are already stored.")
    ] = False,
    output: Output = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Backtest a strategy at every point of a grid."""
    from scanner.api.sweep import sweep as run_sweep
    from scanner.reports.sweep import sweep_report
    from scanner.sweeps.processes import usable_cores
    from scanner.views.console import json_only, print_json, stderr, stdout
    from scanner.views.report import show_report, show_written
    from scanner.views.sweep import showing_progress, sweep_document

    logging.getLogger("distributed.client").disabled = True  # It logs tracebacks.
    try:
        with json_only(as_json), showing_progress(stderr()) as progress:
            result = run_sweep(
                strategy,
                _axes(grid),
                db=db,
                workers=usable_cores() if workers is None else workers,
                scheduler=scheduler,
                folds=folds,
                rank=rank,
                fresh=fresh,
                output=output,
                progress=progress,
                values=values,
            )
    except KeyboardInterrupt:
        again = "Repeat the command" + " without --fresh" * fresh
        stderr().print(f"Interrupted. {again} to go on where it stopped.")
        raise
    if as_json:
        print_json(sweep_document(result))
    else:
        show_report(stdout(), sweep_report(result))
        if output:
            show_written(stdout(), output)
    if not result.finished:
        raise StirscanError(f"Every point failed. The first: {result.outcomes[0]}")


def _axes(texts: list[str] | None) -> dict[str, list[str]]:
    axes = {}
    for key, text in pairs(texts, "--grid", "KEY=A,B,C"):
        if key in axes:
            raise UsageError(f"--grid names {key} twice. Give all its values in one.")
        axes[key] = [value.strip() for value in text.split(",")]
    return axes
