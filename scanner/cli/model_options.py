"""The flags that set a convexity model's parameters."""

from typing import Annotated

import typer

from scanner.cli.options import pairs

# Importing the registry would load NumPy for `--help`, so a test holds the two lists together.
MODEL_LIST = (
    "ho-lee, hull-white, hull-white-2f, hull-white-sv, hjm, vasicek, cir, black-karasinski, "
    "burghardt, campbell-temel, smile or FILE.py:Class"
)

Sigma = Annotated[
    float | None,
    typer.Option("--sigma", help="The short rate's normal volatility: 0.01 is 100 bp a year."),
]
MeanReversion = Annotated[
    float | None,
    typer.Option("--mean-reversion", help="The speed of mean reversion a year, such as 0.03."),
]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="Any other parameter of the model."),
]
To = Annotated[
    str | None,
    typer.Option("--to", metavar="TIME", help="Use no tick after this UTC time or date."),
]


def model_parameters(
    sigma: float | None, mean_reversion: float | None, params: list[str] | None
) -> dict[str, float | str]:
    parameters: dict[str, float | str] = {
        key.replace("-", "_"): value for key, value in pairs(params, "--param")
    }
    named = {"sigma": sigma, "mean_reversion": mean_reversion}
    return parameters | {key: value for key, value in named.items() if value is not None}
