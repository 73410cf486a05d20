"""`stirscan live`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scanner.cli.options import DEFAULT_DB, Config, Db, Json, Positions, option
from scanner.cli.run_options import Name, with_run_options


@with_run_options
def live(
    values: dict[str, Any],
    strategies: Annotated[
        list[str] | None,
        typer.Argument(metavar="STRATEGY...", help="As for backtest. With none, it only scans."),
    ] = None,
    feeds: Annotated[
        list[str] | None,
        option(
            "--feed",
            "SPEC",
            "replay:FILE, tail:FILE, -, tcp://HOST:PORT or databento:DATASET. Repeat to merge.",
        ),
    ] = None,
    speed: Annotated[str, option("--speed", "60|max", "Of a replay, over real time.")] = "60",
    resume: Annotated[
        str | None, option("--resume", "RUN", "Go on with a run that stopped or crashed.")
    ] = None,
    warm_up: Annotated[
        str, option("--warm-up", "30d", "How much stored history to learn from; 0 for none.")
    ] = "30d",
    quiet_after: Annotated[
        str, option("--quiet-after", "30s", "Alert when a feed is silent for this long.")
    ] = "30s",
    alerts: Annotated[
        Path | None, option("--alerts", "FILE", "Append alerts here, as JSON lines.")
    ] = None,
    webhook: Annotated[
        str | None,
        option("--webhook", "URL", "POST each alert here.", envvar="STIRSCAN_WEBHOOK"),
    ] = None,
    positions: Positions = None,
    alert_on: Annotated[
        list[str] | None,
        option(
            "--alert-on",
            "CONDITION",
            "Such as 'SR3Z2026>96.5', 'z(SR3Z2026-SR3Z2027)<-2' or 'dv01>50000'. Repeat for more.",
        ),
    ] = None,
    db: Db = DEFAULT_DB,
    name: Name = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Monitor live feeds and paper-trade them. No order is sent anywhere."""
    from scanner.api.live import LiveOptions, run_live
    from scanner.views.console import json_only, print_json, stderr, stdout
    from scanner.views.live import watching
    from scanner.views.live_outcome import live_document, show_live_outcome

    options = LiveOptions(
        feeds or (), speed, resume, name, warm_up, quiet_after, alerts, webhook, alert_on or ()
    )
    if positions:
        values = values | {"settings.positions": positions}
    with json_only(as_json):
        view = watching(stdout(), screen=not as_json)
        outcome = run_live(strategies or (), values, db, options, view, stderr().print)
    if as_json:
        print_json(live_document(outcome))
    else:
        show_live_outcome(stdout(), outcome)
