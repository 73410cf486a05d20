"""The progress and the outcome of `stirscan ingest`."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from feeds.reading.unused_columns import IGNORED
from rates.dates.instants import iso_utc
from rates.instruments.units import unit_of
from scanner.api.ingest import IngestProgress
from scanner.api.ingest_result import IngestResult
from scanner.results.units import counted
from scanner.views.console import printable
from scanner.views.tables import minute, plain_table, records

_FILES_SHOWN = 10
_NAMES_SHOWN = 8
_REVISIONS_SHOWN = 10
_BAR_AFTER_SECONDS = 0.5
_PIPED_LINE_SECONDS = 5.0


@contextmanager
def ingest_progress(console: Console) -> Iterator[Callable[[IngestProgress], None]]:
    """Show a long import's progress: a bar on a terminal, or a line now and then in a pipe."""
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("", total=1.0)
    due = time.monotonic() + (_BAR_AFTER_SECONDS if console.is_terminal else _PIPED_LINE_SECONDS)

    def update(progress: IngestProgress) -> None:
        nonlocal due
        label = f"{printable(PurePath(progress.file).name)[-30:]}: {progress.ticks:,} ticks"
        bar.update(task, completed=progress.share, description=label)
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.start()
        else:
            console.print(f"{label}, {progress.share:.0%}")
            due = time.monotonic() + _PIPED_LINE_SECONDS

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def ingest_document(result: IngestResult) -> dict[str, Any]:
    counts = {
        name: getattr(result, name)
        for name in ("added", "duplicates", "rejected", "skipped", "details", "revised")
    }
    frames = ["files", "symbols", "left_out", "revisions"]
    frames += ["preview", "columns"] if result.dry_run else []
    return (
        counts
        | {"dry_run": result.dry_run, "rejects": result.rejects, "warnings": result.warnings}
        | {name: records(getattr(result, name)) for name in frames}
        | ({"units": _by_unit(result.symbols["symbol"])} if result.dry_run else {})
    )


def show_ingest(console: Console, result: IngestResult) -> None:
    def say(text: str) -> None:
        console.print(printable(text), soft_wrap=True)

    for file in result.files.head(_FILES_SHOWN).to_dict("records"):
        label = ", SIMULATED" if file["simulated"] else ""
        span = f", {minute(file['first'])} to {minute(file['last'])} UTC" if file["ticks"] else ""
        say(f"{file['file']} ({file['format']}{label}): {counted(file['ticks'], 'tick')}{span}")
        for note in filter(None, file["notes"].split("; ")):
            say(f"  {note[0].upper()}{note[1:]}.")
        pairs = result.symbols[result.symbols["file"] == file["file"]]
        names = [
            symbol if ticker == symbol else f"{ticker} as {symbol}"
            for _, ticker, symbol in pairs.itertuples(index=False)
        ]
        if names:
            say(f"  Symbols: {', '.join(names) if result.dry_run else _some(names)}")
        if result.dry_run:
            columns = result.columns[result.columns["file"] == file["file"]]
            for line in _reading(columns, pairs["symbol"], file["zone"]):
                say(f"  {line}")
        if result.dry_run and file["ticks"]:
            _show_preview(console, result.preview[result.preview["file"] == file["file"]])
    if len(result.files) > _FILES_SHOWN:
        say(f"And {len(result.files) - _FILES_SHOWN:,} more files; --json lists them all.")
    for (outcome, reason), group in result.left_out.groupby(["outcome", "reason"], sort=False):
        names = [name for name in group["name"].unique() if name]
        which = f" ({_some(names)})" if names else ""
        say(f"{str(outcome).capitalize()} {group['rows'].sum():,}: {reason}{which}")
    rest = f"{result.skipped:,} skipped, {result.rejected:,} rejected."
    if result.dry_run:
        read = counted(result.files["ticks"].sum(), "tick")
        say(f"Dry run, nothing stored: {read} read, {rest}")
    else:
        added, repeated = counted(result.added, "tick"), counted(result.duplicates, "duplicate")
        say(f"Added {added}; {repeated}, {rest}")
    if result.revised:
        _show_revisions(console, result)
    if result.details:
        say(f"Trades and deeper levels, counted apart: {result.details:,}.")
    if result.rejects:
        say(f"The rejected rows are in {result.rejects}.")


def _by_unit(symbols: Iterable[str]) -> dict[str, list[str]]:
    units: dict[str, list[str]] = {}
    for symbol in dict.fromkeys(symbols):
        units.setdefault(unit_of(symbol).name, []).append(symbol)
    return units


def _reading(columns: pd.DataFrame, symbols: Iterable[str], zone: str) -> Iterator[str]:
    is_ignored = columns["role"] == IGNORED
    used = [f"{row.column} ({row.role})" for row in columns[~is_ignored].itertuples()]
    yield f"Columns used: {', '.join(used) or 'none'}"
    yield f"Columns ignored: {', '.join(columns['column'][is_ignored]) or 'none'}"
    if units := _by_unit(symbols):
        yield f"Units: {'; '.join(f'{unit} for {_some(own)}' for unit, own in units.items())}"
    if zone:
        yield f"Time zone: {zone}"


def _show_preview(console: Console, ticks: pd.DataFrame) -> None:
    rows = (
        (iso_utc(time.value), symbol, *("" if pd.isna(x) else f"{x:.10g}" for x in numbers))
        for _, time, symbol, *numbers in ticks.itertuples(index=False)
    )
    console.print(plain_table("Time,Symbol,>Bid,>Ask,>Bid size,>Ask size", rows))


def _show_revisions(console: Console, result: IngestResult) -> None:
    def quote(row: Mapping[Hashable, Any], prefix: str) -> str:
        def pair(suffix: str) -> list[str]:
            values = (row[f"{prefix}{side}{suffix}"] for side in ("bid", "ask"))
            return ["-" if pd.isna(value) else f"{value:.10g}" for value in values]

        prices, sizes = "/".join(dict.fromkeys(pair(""))), "x".join(pair("_size"))
        return prices if sizes == "-x-" else f"{prices} {sizes}"

    console.print(f"Revised {counted(result.revised, 'stored tick')}:")
    rows = (
        (iso_utc(row["time"].value), row["symbol"], quote(row, "old_"), quote(row, ""))
        for row in result.revisions.head(_REVISIONS_SHOWN).to_dict("records")
    )
    console.print(plain_table("Time,Symbol,>Was,>Now", rows))
    if result.revised > _REVISIONS_SHOWN:
        console.print("`stirscan export revisions -o FILE` lists them all.")


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
