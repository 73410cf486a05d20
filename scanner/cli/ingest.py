"""`stirscan ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json, option, pairs

_FORMATS = (
    "ticks, databento, bloomberg, lseg, barchart, dukascopy, truefx, histdata, fred, treasury, "
    "nyfed, central-bank, ore, cme-settlements, cme-trades, contracts, curve-sheet, "
    "volatility-grid, table or FILE.py:Class"
)
_ROLES = "time, clock, symbol, bid, ask, price, bid_size, ask_size, side or size"


def ingest(
    files: Annotated[
        list[str],
        typer.Argument(help="Files, folders, globs or http(s) addresses; - is standard input."),
    ],
    format: Annotated[
        str | None, option("--format", "NAME", f"Instead of detecting it: {_FORMATS}.")
    ] = None,
    symbol: Annotated[
        str | None, option("--symbol", "SYMBOL", "The instrument of a file that holds one.")
    ] = None,
    root: Annotated[
        str | None, option("--root", "ROOT", "The futures of a file by expiry or month: ER, SR3.")
    ] = None,
    roll: Annotated[
        str | None, option("--roll", "quarterly|serial", "The months that a rolling series counts.")
    ] = None,
    date: Annotated[
        str | None, option("--date", "DAY", "The day of a file that holds no date: 2026-03-18.")
    ] = None,
    currency: Annotated[
        str | None, option("--currency", "CODE", "The currency of a sheet that names none: USD.")
    ] = None,
    tz: Annotated[
        str | None, option("--tz", "ZONE", "The zone of times that carry none: America/Chicago.")
    ] = None,
    column: Annotated[
        list[str] | None,
        option("--column", "ROLE=HEADING", f"The column, by heading or number, of {_ROLES}."),
    ] = None,
    mapping: Annotated[
        list[str] | None, option("--map", "NAME=SYMBOL", "The symbol of a heading or a ticker.")
    ] = None,
    sheet: Annotated[
        str | None, option("--sheet", "NAME", "One sheet of a workbook, instead of all.")
    ] = None,
    dates: Annotated[
        str | None, option("--dates", "ORDER", "day-first, month-first or year-first.")
    ] = None,
    decimal: Annotated[str | None, option("--decimal", "point|comma", "The decimal mark.")] = None,
    forwards: Annotated[
        str | None, option("--forwards", "points|outright", "What a vendor's FX forwards are.")
    ] = None,
    rates: Annotated[
        str | None, option("--rates", "percent|decimal", "Whether 5% is written 5 or 0.05.")
    ] = None,
    repeated_hour: Annotated[
        str | None,
        option("--repeated-hour", "first|second", "Which pass of the autumn hour is meant."),
    ] = None,
    stamped: Annotated[
        str | None, option("--stamped", "start|end", "Which end of a bar its time marks.")
    ] = None,
    bar: Annotated[str | None, option("--bar", "LENGTH", "The length of a bar: 1m, 1h.")] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Keep the good rows, and write the bad to a file.")
    ] = False,
    rejects: Annotated[
        Path | None, option("--rejects", "FILE", "That file. By default, beside the database.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files would be read; store nothing.")
    ] = False,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Load tick files and vendors' exports: all of them, or nothing."""
    from scanner.api.ingest import ingest as load
    from scanner.views.console import print_json, stderr, stdout, warn
    from scanner.views.ingest import ingest_document, ingest_progress, show_ingest

    with ingest_progress(stderr()) as on_progress:
        result = load(
            files,
            db=db,
            format=format,
            symbol=symbol,
            tz=tz,
            columns=dict(pairs(column, "--column", "ROLE=HEADING")),
            symbols=dict(pairs(mapping, "--map", "NAME=SYMBOL", at_last=True)),
            sheet=sheet,
            dates=dates,
            decimal=decimal,
            forwards=forwards,
            rates=rates,
            repeated_hour=repeated_hour,
            stamped=stamped,
            bar=bar,
            root=root,
            roll=roll,
            date=date,
            currency=currency,
            skip_bad=skip_bad,
            rejects=rejects,
            dry_run=dry_run,
            on_progress=on_progress,
        )
    warn(*result.warnings)
    if as_json:
        print_json(ingest_document(result))
    else:
        show_ingest(stdout(), result)
    if not result.details and not result.files["ticks"].any():
        raise typer.Exit(1)
