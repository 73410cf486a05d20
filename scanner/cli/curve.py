"""`stirscan curve`."""

from typing import Annotated, Any

from scanner.cli.options import DEFAULT_DB, At, Config, Db, Json, option
from scanner.cli.run_options import with_run_options


@with_run_options
def curve(
    values: dict[str, Any],
    index: Annotated[
        str | None, option("--index", "SYMBOL", "Such as USD.SOFR, USD.EFFR or GBP.SONIA.")
    ] = None,
    at: At = None,
    every: Annotated[str, option("--every", "1d", "How often --from and --to are sampled.")] = "1d",
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show an index's curve, and the move that is priced for each meeting."""
    from scanner.api.compiling import tell_if_compiling
    from scanner.api.curve import curve as fit
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.curve import curve_document, show_curve

    tell_if_compiling(stderr().print)
    result = fit(index, at=at, every=every, db=db, **values)
    if as_json:
        print_json(curve_document(result))
    else:
        show_curve(stdout(), result)
