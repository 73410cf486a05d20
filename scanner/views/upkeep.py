"""What `runs --remove`, `compact`, `backup` and `check` print."""

from pathlib import Path

from rich.console import Console

from scanner.api.upkeep import Backup, Checked, Compacted, RemovedRuns
from scanner.results.units import counted
from scanner.views.console import printable
from storage.paths import live_folder


def show_removed(console: Console, removed: RemovedRuns) -> None:
    ids = ", ".join(map(str, removed.runs))
    console.print(f"Removed {counted(len(removed.runs), 'run')}{f': {ids}' if ids else ''}.")
    if removed.compacted:
        show_compacted(console, removed.compacted)


def show_compacted(console: Console, compacted: Compacted) -> None:
    before, after = _size(compacted.bytes_before), _size(compacted.bytes_after)
    if compacted.bytes_after < compacted.bytes_before:
        console.print(f"The database went from {before} to {after}.")
    else:
        console.print(f"The database is {after}, and has no space to give back.")


def show_backup(console: Console, backup: Backup) -> None:
    lines = [f"Wrote {backup.file} ({_size(backup.bytes)})."]
    if backup.journals:
        folder = live_folder(backup.file).name
        lines.append(f"Keep {folder} beside it: it holds {counted(backup.journals, 'journal')}.")
    for line in lines:
        console.print(printable(line), soft_wrap=True)


def show_checked(console: Console, checked: Checked, db: Path) -> None:
    for finding in checked.findings.to_dict("records"):
        label = "Damaged" if finding["damage"] else "Note"
        console.print(printable(f"{label}: {finding['subject']}. {finding['message']}"))
    read = f"{counted(sum(checked.rows.values()), 'row')} in {counted(len(checked.rows), 'table')}"
    state = "sound" if checked.sound else "damaged"
    console.print(printable(f"{db} is {state}. {read} could be read."), soft_wrap=True)


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:,.1f} MB"
