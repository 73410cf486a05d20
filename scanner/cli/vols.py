"""`stirscan vols`."""

from typing import Annotated

from scanner.cli.options import DEFAULT_DB, At, Config, Db, Json, Output, option


def vols(
    root: Annotated[str | None, option("--root", "ROOT", "The futures, such as SR3 or ED.")] = None,
    at: At = None,
    expiry: Annotated[
        str | None,
        option("--expiry", "NAME", "In the terminal, show one expiry: SR3Z2026.20261211."),
    ] = None,
    output: Output = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show the volatilities of listed options by expiry and strike, with their fitted smiles."""
    from scanner.api.compiling import tell_if_compiling
    from scanner.api.vols import vols as fit
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.report import show_written
    from scanner.views.vols import show_vols, vols_document

    tell_if_compiling(stderr().print)
    result = fit(root, at=at, output=output, db=db)
    if as_json:
        print_json(vols_document(result) | {"file": output})
    elif output:
        show_written(stdout(), output)
    else:
        show_vols(stdout(), result, expiry)
