"""`stirscan compact`."""

from dataclasses import asdict

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def compact(db: Db = DEFAULT_DB, as_json: Json = False, config: Config = None) -> None:
    """Give back the space of removed runs and imports."""
    from scanner.api import upkeep
    from scanner.views.console import print_json, stdout
    from scanner.views.upkeep import show_compacted

    compacted = upkeep.compact(db=db)
    if as_json:
        print_json(asdict(compacted))
    else:
        show_compacted(stdout(), compacted)
