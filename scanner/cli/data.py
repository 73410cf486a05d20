"""`stirscan data`."""

from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def data(db: Db = DEFAULT_DB, as_json: Json = False, config: Config = None) -> None:
    """Show what is stored, what looks suspect, and what can run on it."""
    from scanner.api.data import data as summarise
    from scanner.views.console import print_json, stdout
    from scanner.views.stored_data import data_document, show_data

    summary = summarise(db=db)
    if as_json:
        print_json(data_document(summary))
    else:
        show_data(stdout(), summary)
