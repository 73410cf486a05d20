"""`stirscan imports`."""

from typing import Annotated

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def imports(
    remove: Annotated[
        int | None, typer.Option("--remove", metavar="ID", help="Remove this import's ticks.")
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List imports, or remove a mistaken one."""
    from scanner.api import imports as job
    from scanner.results.units import counted
    from scanner.views.console import print_json, stdout, warn
    from scanner.views.imports import removal_warnings, show_imports
    from scanner.views.tables import records

    if remove is None:
        if as_json:
            print_json(records(job.imports(db=db)))
        else:
            show_imports(stdout(), job.imports(db=db))
        return
    removed = job.remove_import(remove, db=db)
    warn(*removal_warnings(removed))
    if as_json:
        again = [{"name": name, "ticks": ticks} for name, ticks in removed.ingest_again]
        counts = {"removed": removed.ticks, "restored": removed.restored}
        print_json({"import": remove, **counts, "ingest_again": again})
    else:
        stdout().print(f"Removed import {remove} and its {counted(removed.ticks, 'tick')}.")
        if removed.restored:
            stdout().print(f"Put back the {counted(removed.restored, 'tick')} that it had revised.")
