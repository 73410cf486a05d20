"""`stirscan quanto`."""

from dataclasses import asdict
from typing import Annotated

import typer

from scanner.cli.options import Config, Json


def quanto(
    forward: Annotated[float, typer.Option(help="The rate's ordinary forward, in percent.")],
    years: Annotated[float, typer.Option(help="Years until the rate is fixed.")],
    fx_sigma: Annotated[
        float, typer.Option(help="The exchange rate's lognormal volatility: 0.08 is 8% a year.")
    ],
    correlation: Annotated[
        float, typer.Option(help="Between the rate and the price of the rate's own currency.")
    ],
    sigma: Annotated[
        float | None, typer.Option(help="The rate's normal volatility: 0.01 is 100 bp a year.")
    ] = None,
    black_sigma: Annotated[
        float | None, typer.Option(help="The rate's lognormal volatility, in place of --sigma.")
    ] = None,
    shift: Annotated[float, typer.Option(help="The shift for --black-sigma, in percent.")] = 0.0,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Price a rate that is paid in another currency, such as Euribor in dollars."""
    from scanner.api.quanto import quanto as price
    from scanner.views.console import print_json, stdout
    from scanner.views.quanto import show_quanto

    result = price(
        forward,
        years,
        fx_sigma=fx_sigma,
        correlation=correlation,
        sigma=sigma,
        black_sigma=black_sigma,
        shift_percent=shift,
    )
    if as_json:
        print_json(asdict(result))
    else:
        show_quanto(stdout(), result)
