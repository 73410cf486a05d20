"""`stirscan ingest`."""

from pathlib import Path

from scanner.cli.options import DEFAULT_DB, Db, Json


def ingest(files: list[Path], db: Db = DEFAULT_DB, as_json: Json = False) -> None:
    """Load files into the database."""
    from scanner.jobs.ingest import ingest as load
    from scanner.views.console import print_json

    result = load(list(files), db=db)
    print_json(vars(result)) if as_json else print(f"Added {result.added:,} ticks.")
