"""`stirscan risk`."""

from pathlib import Path
from typing import Annotated, Any

from rates.errors import DataError
from scanner.cli.options import DEFAULT_DB, At, Config, Db, Json, Output, option
from scanner.cli.run_options import with_run_options

_MOST_NAMED = 20


@with_run_options
def risk(
    values: dict[str, Any],
    positions: Annotated[Path, option("--positions", "FILE", "The book, as CSV or Excel.")],
    at: At = None,
    history: Annotated[int, option("--history", "500", "Days of moves, for value at risk.")] = 500,
    moves: Annotated[
        list[str] | None,
        option("--move", "DAY[:DAY]", "A stored move to add as a scenario. Repeat for more."),
    ] = None,
    output: Output = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Value your own book, and show its P&L, ladders, scenarios, VaR and margin."""
    from scanner.api.compiling import tell_if_compiling
    from scanner.api.risk import risk as measure
    from scanner.reports.book_risk import risk_report
    from scanner.views.console import print_json, printable, stderr, stdout
    from scanner.views.desk import risk_document
    from scanner.views.report import show_report, show_written

    tell_if_compiling(stderr().print)
    result = measure(
        positions, at=at, history=history, moves=moves or (), output=output, db=db, **values
    )
    if as_json:
        print_json(risk_document(result) | {"file": output})
    elif output:
        show_written(stdout(), output)
    else:
        show_report(stdout(), risk_report(result))
    if problems := result.problems:
        more = [f"So are {len(problems) - _MOST_NAMED:,} more."] * (len(problems) > _MOST_NAMED)
        named = map(printable, [*problems[:_MOST_NAMED], *more])
        raise DataError("\n".join([f"The totals lack rows of {printable(positions)}.", *named]))
