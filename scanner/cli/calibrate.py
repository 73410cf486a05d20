"""`stirscan calibrate`."""

from typing import Annotated

import typer

from rates.errors import DataError
from scanner.cli.model_options import MODEL_LIST, MeanReversion, Params, Sigma, To, model_parameters
from scanner.cli.options import DEFAULT_DB, Config, Db, Json


def calibrate(
    model: Annotated[str, typer.Option(help=f"{MODEL_LIST}.")] = "hull-white",
    method: Annotated[
        str | None,
        typer.Option(
            "--calibration",
            "--method",
            help="realised, same-minute, ewma, atr, caps, swaptions, caps+swaptions, options, "
            "gaps, history or burghardt. The default is the model's own where its data is stored, "
            "and otherwise realised.",
        ),
    ] = None,
    currency: Annotated[str | None, typer.Option(help="Such as USD. The default is each.")] = None,
    sigma: Sigma = None,
    mean_reversion: MeanReversion = None,
    params: Params = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Use no tick before this UTC time.")
    ] = None,
    to: To = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Fit a convexity model to stored data. Any parameter that is given stays fixed."""
    from scanner.api.calibrate import calibrate as fit
    from scanner.api.compiling import tell_if_compiling
    from scanner.views.calibration import calibration_document, show_calibration
    from scanner.views.console import print_json, stderr, stdout

    tell_if_compiling(stderr().print)
    result = fit(
        model,
        method=method,
        currency=currency,
        parameters=model_parameters(sigma, mean_reversion, params),
        start=start,
        end=to,
        db=db,
    )
    if as_json:
        print_json(calibration_document(result))
    else:
        show_calibration(stdout(), result)
    if not result.fits["ok"].any():
        raise DataError(f"The fit failed. {result.fits['message'].iloc[0]}")
