"""`stirscan convexity`."""

from enum import StrEnum
from typing import Annotated, cast

import typer

from rates.errors import UsageError
from rates.models.interface import Compounding
from scanner.cli.model_options import MODEL_LIST, MeanReversion, Params, Sigma, To, model_parameters
from scanner.cli.options import DEFAULT_DB, Config, Db, Json

_MOST_MATURITIES = 1000


class _Compounding(StrEnum):
    SIMPLE = "simple"
    COMPOUNDED = "compounded"
    AVERAGED = "averaged"
    CONTINUOUS = "continuous"


def convexity(
    model: Annotated[
        str | None,
        typer.Option(
            help=f"{MODEL_LIST}; several joined by commas; or all. "
            "The default is hull-white for one period, and all for more."
        ),
    ] = None,
    price: Annotated[
        float | None, typer.Option(help="The futures price. The default is 95.")
    ] = None,
    t1: Annotated[float | None, typer.Option(help="Years until the rate's period starts.")] = None,
    t2: Annotated[
        float | None, typer.Option(help="Years until it ends. The default is a quarter later.")
    ] = None,
    years: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO[:STEP]", help="A range of t1, such as 1:10 or 0.25:3:0.25."),
    ] = None,
    sigma: Sigma = None,
    mean_reversion: MeanReversion = None,
    params: Params = None,
    compounding: Annotated[
        _Compounding | None,
        typer.Option(help="The default, simple, is Euribor's. SR3 is compounded, SR1 averaged."),
    ] = None,
    to: To = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show the futures rate less the forward rate, under one model or all.

    Give --t1 for one period or --years for a range. Otherwise the last stored futures are used.
    """
    from scanner.api import convexity as job
    from scanner.views.console import print_json, stderr, stdout
    from scanner.views.convexity import adjustments_document, show_adjustments

    parameters = model_parameters(sigma, mean_reversion, params)
    if t1 is not None and years is not None:
        raise UsageError("Give --t1 for one period or --years for a range, not both.")
    if t1 is None and t2 is not None:
        raise UsageError("--t2 needs --t1, the years until the period starts.")
    made_up = t1 is not None or years is not None or price is not None or compounding is not None
    if made_up and to is not None:
        raise UsageError("--to is for stored futures, which bring their own prices and periods.")
    if made_up or (to is None and db == DEFAULT_DB and not db.exists()):
        result = job.convexity(
            _maturities(years or "1:10") if t1 is None else t1,
            t2,
            price=95.0 if price is None else price,
            model=model or ("all" if t1 is None else "hull-white"),
            parameters=parameters,
            compounding=cast(Compounding, str(compounding or "simple")),
        )
    else:
        from scanner.api.compiling import tell_if_compiling
        from scanner.api.convexity_strip import convexity_strip

        tell_if_compiling(stderr().print)
        result = convexity_strip(model=model or "all", parameters=parameters, end=to, db=db)
    if as_json:
        print_json(adjustments_document(result, one_period=t1 is not None))
    else:
        show_adjustments(stdout(), result, one_period=t1 is not None)
    for note in result.notes:
        (stderr() if as_json else stdout()).print(note)


def _maturities(text: str) -> list[float]:
    try:
        first, last, step = [*map(float, text.split(":")), *([1.0] * (text.count(":") == 1))]
        count = int((last - first) / step + 1e-9) + 1 if step > 0 and last >= first else 0
    except (ValueError, OverflowError):
        count = 0
    if not 0 < count <= _MOST_MATURITIES:
        raise UsageError(
            f"--years takes FROM:TO or FROM:TO:STEP, rising, for at most {_MOST_MATURITIES} "
            f"maturities, such as 0.25:3:0.25; not {text!r}."
        )
    return [round(first + index * step, 10) for index in range(count)]
