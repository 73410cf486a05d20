"""`stirscan simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scanner.cli.config_file import leftovers
from scanner.cli.options import Config, Json, option, pairs


def simulate(
    context: typer.Context,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv, .csv.gz or .parquet.")
    ],
    world: Annotated[
        str | None, option("--world", "NAME", "fair (default), naive or dislocated.")
    ] = None,
    era: Annotated[str | None, option("--era", "NAME", "sofr (default) or libor.")] = None,
    days: Annotated[int | None, option("--days", "N", "Trading days; 5 by default.")] = None,
    ticks: Annotated[
        int | None, option("--ticks", "N", "The approximate total; 200000 by default.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "The same seed gives the same file.")] = None,
    start: Annotated[str | None, option("--start", "YYYY-MM-DD", "The first day.")] = None,
    markets: Annotated[
        list[str] | None,
        option(
            "--markets",
            "A,B",
            "Some of usd_futures, eur_futures, fx_points, fx_futures, fras, swaps, caps, "
            "treasuries and fixings; arrears in the libor era; and in the sofr era sofr_months, "
            "fed_funds, combinations, estr_futures, eur_ois, sonia_futures, gbp_points, "
            "gbp_fx_futures and gbp_ois. usd_options and eur_options are quoted only if named.",
        ),
    ] = None,
    sigma_usd: Annotated[
        float | None, option("--sigma-usd", "X", "Dollar volatility; 0.01 by default.")
    ] = None,
    sigma_eur: Annotated[
        float | None, option("--sigma-eur", "X", "Euro volatility; 0.008 by default.")
    ] = None,
    sigma_gbp: Annotated[
        float | None, option("--sigma-gbp", "X", "Sterling volatility; 0.009 by default.")
    ] = None,
    mean_reversion: Annotated[
        float | None, option("--mean-reversion", "A", "0.03 by default.")
    ] = None,
    options: Annotated[
        bool, typer.Option("--options", help="Also listed options on the dollar futures.")
    ] = False,
    daily: Annotated[bool, typer.Option("--daily", help="One snapshot a day.")] = False,
    frictionless: Annotated[
        bool, typer.Option("--frictionless", help="Exact fair prices with next to no spread.")
    ] = False,
    trades: Annotated[
        bool, typer.Option("--trades", help="Also trade prints, for orders that rest.")
    ] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any setting of docs/guides/simulator.md."),
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write a made-up market as a tick file."""
    from feeds.simulator import SimulationSettings
    from scanner.api.simulate import require_known
    from scanner.api.simulate import simulate as write
    from scanner.views.console import print_json, stderr, stdout, warn
    from scanner.views.simulation import show_simulation, simulation_document, simulation_progress

    known = SimulationSettings.model_fields
    required, optional = leftovers(context)
    settings: dict[str, Any] = {}
    for key, value in (optional | required).items():
        if (name := key.replace("-", "_")) in known:
            settings[name] = value
        elif key in required:  # Only warn, since the key may be meant for another command.
            warn(f"simulate does not use {key!r} of {config}.")
    settings |= {key: value for key, value in context.params.items() if key in known}
    settings["markets"] = ",".join(markets) if markets else None
    settings = {key: value for key, value in settings.items() if value is not None}
    settings |= {key.replace("-", "_"): value for key, value in pairs(assignments, "--set")}
    require_known(settings)  # Before a key can be mistaken for an argument of the function.

    with simulation_progress(stderr()) as on_progress:
        result = write(output, on_progress=on_progress, **settings)
    warn(*result.warnings)
    if as_json:
        print_json(simulation_document(result))
    else:
        show_simulation(stdout(), result)
