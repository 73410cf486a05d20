"""`stirscan demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scanner.cli.options import Json


def demo(
    db: Annotated[Path, typer.Option("--db", help="The demo's own DuckDB file.")] = Path(
        "stirscan-demo.duckdb"
    ),
    as_json: Json = False,
) -> None:
    """Simulate a market and trade it with all four strategies."""
    from scanner.jobs.demo import demo as run_demo
    from scanner.jobs.demo import store_demo_ticks
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.outcome import outcome_document, show_outcome
    from scanner.views.replay import watching

    stderr().print("Simulating dealers who ignore convexity, with a planted gap each day.")
    store_demo_ticks(db)
    with watching(None if as_json else stdout()) as watcher:
        result = run_demo(db=db, watcher=watcher)
    if as_json:
        print_json(outcome_document(result))
    else:
        show_outcome(stdout(), result)
