"""`stirscan export`."""

from pathlib import Path
from typing import Annotated

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def export(
    what: Annotated[
        str,
        typer.Argument(
            help="ticks, revisions, signals, fills, pnl, or any table of docs/reference/tables.md."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv, .csv.gz or .parquet.")
    ],
    run: Annotated[
        str | None,
        typer.Option("--run", metavar="RUN", help="An id or a name; the latest by default."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The first tick.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The last tick.")] = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write stored ticks, or a run's results, to a file."""
    from scanner.api.export import export as write
    from scanner.views.console import print_json, stdout

    rows = write(what, output, db=db, run=run, start=start, end=end)
    if as_json:
        print_json({"file": str(output), "rows": rows})
    else:
        stdout().print(f"Wrote {rows:,} rows to {output}", soft_wrap=True)
