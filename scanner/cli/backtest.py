"""`stirscan backtest`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from rates.errors import UsageError
from scanner.cli.options import DEFAULT_DB, Config, Db, Json, Positions
from scanner.cli.run_options import Name, SomeStrategies, with_run_options


@with_run_options
def backtest(
    values: dict[str, Any],
    strategies: SomeStrategies = None,
    positions: Positions = None,
    db: Db = DEFAULT_DB,
    name: Name = "",
    stress_latency: Annotated[
        bool,
        typer.Option(
            "--stress-latency", help="Repeat with ten times the latency, to show what needs speed."
        ),
    ] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Replay stored ticks and trade them."""
    if not (strategies or positions):
        raise UsageError("Name a strategy, such as ed-fra-basis, or give a book with --positions.")
    if positions:
        values = values | {"settings.positions": positions}
    if stress_latency:
        values = values | {"settings.stress_latency": True}
    replay_and_show(strategies or (), values, db, name, as_json)


def replay_and_show(
    strategies: Sequence[str], values: dict[str, Any], db: Path, name: str, as_json: bool
) -> None:
    from scanner.api.replay import replay
    from scanner.configuration import configure
    from scanner.views.console import json_only, print_json, stdout
    from scanner.views.outcome import outcome_document, show_outcome
    from scanner.views.replay import watching
    from storage.database import with_stored_conventions

    with json_only(as_json):
        configuration = with_stored_conventions(db, lambda: configure(strategies, values))
        with watching(None if as_json else stdout()) as watcher:
            result = replay(configuration, db, name=name, watcher=watcher)
    if as_json:
        print_json(outcome_document(result))
    else:
        show_outcome(stdout(), result)
