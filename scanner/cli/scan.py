"""`stirscan scan`."""

from typing import Any

from scanner.cli.backtest import replay_and_show
from scanner.cli.options import DEFAULT_DB, Config, Db, Json
from scanner.cli.run_options import Name, with_run_options


@with_run_options
def scan(
    values: dict[str, Any],
    db: Db = DEFAULT_DB,
    name: Name = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Replay stored ticks through the scanners."""
    replay_and_show([], values, db, name, as_json)
