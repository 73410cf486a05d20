"""`stirscan backup`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def backup(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The new database file.")
    ],
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Copy the database safely, even while a live run writes."""
    from scanner.api import upkeep
    from scanner.views.console import print_json, stdout
    from scanner.views.upkeep import show_backup

    made = upkeep.backup(output, db=db)
    if as_json:
        print_json(asdict(made))
    else:
        show_backup(stdout(), made)
