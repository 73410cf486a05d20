"""`stirscan demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scanner.cli.options import Json, option


def demo(
    db: Annotated[Path, typer.Option("--db", help="The demo's own DuckDB file.")] = Path(
        "stirscan-demo.duckdb"
    ),
    era: Annotated[
        str, option("--era", "NAME", "sofr (default) for today's market, or libor for 2007's.")
    ] = "sofr",
    as_json: Json = False,
) -> None:
    """Simulate a market, trade it with every strategy, and write the reports and the sheet."""
    from scanner.api.demo import act_of, second_act, store_demo_ticks, write_demo_report
    from scanner.api.demo import demo as run_demo
    from scanner.api.demo_desk import demo_morning
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.demo import demo_document, show_demo, show_morning
    from scanner.views.replay import watching
    from scanner.views.report import show_written

    act = act_of(era)
    stderr().print("Simulating dealers who ignore convexity, with gaps planted each day.")
    store_demo_ticks(act, db)
    with watching(None if as_json else stdout()) as watcher:
        result = run_demo(db=db, era=era, watcher=watcher)
    path = db.with_name(f"{db.name.removesuffix('.duckdb')}.html")
    morning = demo_morning(act.root, db)
    with second_act(era) as second:
        write_demo_report(result, second, path)
        if as_json:
            print_json(demo_document(result, second) | {"report": path.absolute()} | morning.files)
        else:
            show_demo(stdout(), result, second)
            show_morning(stdout(), morning)
            show_written(stdout(), path)
