"""`stirscan check`."""

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def check(db: Db = DEFAULT_DB, as_json: Json = False, config: Config = None) -> None:
    """Read the whole database, and say what is damaged."""
    from scanner.api import upkeep
    from scanner.views.console import print_json, stdout
    from scanner.views.tables import records
    from scanner.views.upkeep import show_checked

    checked = upkeep.check(db=db)
    if as_json:
        findings = records(checked.findings)
        print_json({"sound": checked.sound, "rows": checked.rows, "findings": findings})
    else:
        show_checked(stdout(), checked, db)
    if not checked.sound:
        raise typer.Exit(1)
