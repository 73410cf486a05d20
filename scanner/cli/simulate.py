"""`stirscan simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rates.errors import UsageError
from scanner.cli.config_file import SETTINGS_KEY
from scanner.cli.options import Config, Json


def _flag(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def simulate(
    context: typer.Context,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv, .csv.gz or .parquet.")
    ],
    world: Annotated[str | None, _flag("NAME", "fair (default), naive or dislocated.")] = None,
    era: Annotated[str | None, _flag("NAME", "sofr (default) or libor.")] = None,
    days: Annotated[int | None, _flag("N", "Trading days; 5 by default.")] = None,
    ticks: Annotated[int | None, _flag("N", "The approximate total; 200000 by default.")] = None,
    seed: Annotated[int | None, _flag("N", "The same seed gives the same file.")] = None,
    start: Annotated[str | None, _flag("YYYY-MM-DD", "The first day.")] = None,
    markets: Annotated[
        list[str] | None,
        _flag(
            "A,B",
            "Some of usd_futures, eur_futures, fx_points, fx_futures, fras, swaps, arrears, caps, "
            "treasuries and fixings.",
        ),
    ] = None,
    sigma_usd: Annotated[float | None, _flag("X", "Dollar volatility; 0.01 by default.")] = None,
    sigma_eur: Annotated[float | None, _flag("X", "Euro volatility; 0.008 by default.")] = None,
    mean_reversion: Annotated[float | None, _flag("A", "0.03 by default.")] = None,
    daily: Annotated[bool, typer.Option("--daily", help="One snapshot a day.")] = False,
    frictionless: Annotated[
        bool, typer.Option("--frictionless", help="Exact fair prices with next to no spread.")
    ] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any setting of docs/simulator.md."),
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write a made-up market as a tick file."""
    from feeds.simulator import SimulationSettings
    from scanner.jobs.simulate import simulate as write
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.simulation import show_simulation, simulation_document, simulation_progress

    known = SimulationSettings.model_fields
    settings: dict[str, Any] = {}
    for key, value in context.meta.get(SETTINGS_KEY, {}).items():
        if (name := key.replace("-", "_")) in known:
            settings[name] = value
        else:  # It may be meant for another command.
            stderr().print(f"Warning: simulate does not use {key!r} of {config}.", soft_wrap=True)
    settings |= {key: value for key, value in context.params.items() if key in known}
    settings["markets"] = ",".join(markets) if markets else None
    settings = {key: value for key, value in settings.items() if value is not None}
    for text in assignments or []:
        key, equals, value = text.partition("=")
        if not equals or (name := key.strip().replace("-", "_")) not in known:
            raise UsageError(
                f"Cannot set {text!r}. Write KEY=VALUE with one of {', '.join(known)}."
            )
        settings[name] = value.strip()

    with simulation_progress(stderr()) as on_progress:
        result = write(output, on_progress=on_progress, **settings)
    for warning in result.warnings:
        stderr().print(f"Warning: {warning}", soft_wrap=True)
    if as_json:
        print_json(simulation_document(result))
    else:
        show_simulation(stdout(), result)
