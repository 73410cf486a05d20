"""`stirscan runs`."""

from dataclasses import asdict
from typing import Annotated

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json, option


def runs(
    remove: Annotated[
        list[str] | None,
        option("--remove", "RUN", "Remove this run, by id or name. Repeat it for more."),
    ] = None,
    before: Annotated[
        str | None, option("--remove-before", "TIME", "Remove the runs started before this.")
    ] = None,
    keep_space: Annotated[
        bool, typer.Option("--keep-space", help="Do not compact the file after removing.")
    ] = False,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the stored runs, or remove some."""
    from scanner.api.runs import runs as list_runs
    from scanner.api.upkeep import remove_runs
    from scanner.views.console import print_json, stdout, warn
    from scanner.views.runs import show_runs
    from scanner.views.tables import records
    from scanner.views.upkeep import show_removed

    if remove or before is not None or keep_space:
        removed = remove_runs(remove or (), before=before, db=db, keep_space=keep_space)
        warn(*filter(None, [removed.warning]))
        if as_json:
            sizes = asdict(removed.compacted) if removed.compacted else {}
            print_json({"removed": removed.runs, **sizes})
        else:
            show_removed(stdout(), removed)
    elif as_json:
        print_json(records(list_runs(db=db)))
    else:
        show_runs(stdout(), list_runs(db=db))
