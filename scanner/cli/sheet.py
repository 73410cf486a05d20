"""`stirscan sheet`."""

from typing import Annotated, Any

from scanner.cli.options import DEFAULT_DB, At, Config, Db, Json, Output, option
from scanner.cli.run_options import with_run_options


@with_run_options
def sheet(
    values: dict[str, Any],
    root: Annotated[str | None, option("--root", "ROOT", "The futures, such as SR3 or ER.")] = None,
    at: At = None,
    window: Annotated[int, option("--window", "250", "Closes behind each z-score.")] = 250,
    output: Output = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show the morning sheet: the strip, its spreads, the meetings, convexity and parity."""
    from scanner.api.compiling import tell_if_compiling
    from scanner.api.sheet import sheet as make
    from scanner.reports.morning_sheet import sheet_report
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.desk import sheet_document
    from scanner.views.report import show_report, show_written

    tell_if_compiling(stderr().print)
    result = make(root, at=at, window=window, output=output, db=db, **values)
    if as_json:
        print_json(sheet_document(result) | {"file": output})
    elif output:
        show_written(stdout(), output)
    else:
        show_report(stdout(), sheet_report(result))
