"""`stirscan ingest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rates.errors import UsageError
from scanner.cli.options import DEFAULT_DB, Config, Db, Json

_FORMATS = (
    "ticks, databento, bloomberg, lseg, barchart, dukascopy, truefx, histdata, fred, treasury, "
    "nyfed or table"
)
_ROLES = "time, clock, symbol, bid, ask, price, bid_size, ask_size, side or size"


def _flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def ingest(
    files: Annotated[
        list[str],
        typer.Argument(help="Files, folders, globs or http(s) addresses; - is standard input."),
    ],
    format: Annotated[
        str | None, _flag("--format", "NAME", f"Instead of detecting it: {_FORMATS}.")
    ] = None,
    symbol: Annotated[
        str | None, _flag("--symbol", "SYMBOL", "The instrument of a file that holds one.")
    ] = None,
    tz: Annotated[
        str | None, _flag("--tz", "ZONE", "The zone of times that carry none: America/Chicago.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _flag("--column", "ROLE=HEADING", f"The column, by heading or number, of {_ROLES}."),
    ] = None,
    mapping: Annotated[
        list[str] | None, _flag("--map", "NAME=SYMBOL", "The symbol of a heading or a ticker.")
    ] = None,
    sheet: Annotated[
        str | None, _flag("--sheet", "NAME", "One sheet of a workbook, instead of all.")
    ] = None,
    dates: Annotated[
        str | None, _flag("--dates", "ORDER", "day-first, month-first or year-first.")
    ] = None,
    decimal: Annotated[str | None, _flag("--decimal", "point|comma", "The decimal mark.")] = None,
    forwards: Annotated[
        str | None, _flag("--forwards", "points|outright", "What a vendor's FX forwards are.")
    ] = None,
    rates: Annotated[
        str | None, _flag("--rates", "percent|decimal", "Whether 5% is written 5 or 0.05.")
    ] = None,
    repeated_hour: Annotated[
        str | None,
        _flag("--repeated-hour", "first|second", "Which pass of the autumn hour is meant."),
    ] = None,
    stamped: Annotated[
        str | None, _flag("--stamped", "start|end", "Which end of a bar its time marks.")
    ] = None,
    bar: Annotated[str | None, _flag("--bar", "LENGTH", "The length of a bar: 1m, 1h.")] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Keep the good rows, and write the bad to a file.")
    ] = False,
    rejects: Annotated[
        Path | None, _flag("--rejects", "FILE", "That file. By default, beside the database.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files would be read; store nothing.")
    ] = False,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Load tick files and vendors' exports: all of them, or nothing."""
    from scanner.jobs.ingest import ingest as load
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.ingest import ingest_document, ingest_progress, show_ingest
    from scanner.views.tables import printable

    with ingest_progress(stderr()) as on_progress:
        result = load(
            files,
            db=db,
            format=format,
            symbol=symbol,
            tz=tz,
            columns=_pairs("--column ROLE=HEADING", column, at_last=False),
            symbols=_pairs("--map NAME=SYMBOL", mapping, at_last=True),
            sheet=sheet,
            dates=dates,
            decimal=decimal,
            forwards=forwards,
            rates=rates,
            repeated_hour=repeated_hour,
            stamped=stamped,
            bar=bar,
            skip_bad=skip_bad,
            rejects=rejects,
            dry_run=dry_run,
            on_progress=on_progress,
        )
    for warning in result.warnings:
        stderr().print(f"Warning: {printable(warning)}", soft_wrap=True)
    if as_json:
        print_json(ingest_document(result))
    else:
        show_ingest(stdout(), result)


def _pairs(usage: str, texts: list[str] | None, *, at_last: bool) -> dict[str, str]:
    """A ticker such as EUR= may hold an equals sign of its own."""
    pairs = {}
    for text in texts or []:
        name, _, value = text.rpartition("=") if at_last else text.partition("=")
        if not name.strip() or not value.strip():
            raise UsageError(f"Write {usage}, not {text!r}.")
        pairs[name.strip()] = value.strip()
    return pairs
