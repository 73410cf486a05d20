"""`stirscan costs`."""

from typing import Any

from scanner.cli.options import Config, Json
from scanner.cli.run_options import with_run_options


@with_run_options
def costs(values: dict[str, Any], as_json: Json = False, config: Config = None) -> None:
    """Show the bid-ask widths assumed where the data has none."""
    from scanner.api.costs import costs as cost_table
    from scanner.views.console import print_json, stdout
    from scanner.views.costs import show_costs
    from scanner.views.tables import records

    table = cost_table(**values)
    if as_json:
        print_json({"costs": records(table)})
    else:
        show_costs(stdout(), table)
