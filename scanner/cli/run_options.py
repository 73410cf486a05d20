"""The flags that every command which runs the engine shares."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from scanner.cli.config_file import SETTING_PREFIX, leftovers
from scanner.cli.model_options import MODEL_LIST
from scanner.cli.options import option, pairs

_STRATEGIES = typer.Argument(
    metavar="STRATEGY...",
    help="implied-euribor, ed-fra-basis, strip, libor-in-arrears, bond-gamma or path.py:Class.",
)
Strategies = Annotated[list[str], _STRATEGIES]
SomeStrategies = Annotated[list[str] | None, _STRATEGIES]
Name = Annotated[str, typer.Option("--name", metavar="TEXT", help="A name to find the run by.")]

# By setting: its flag, what it takes, and its help.
_FLAGS = {
    "method": ("--method", "NAME", "market (default) or textbook."),
    "model": ("--model", "NAME", f"{MODEL_LIST}. The default is hull-white."),
    "sigma_usd": ("--sigma-usd", "X", "0.01 is 100 bp a year. Estimated from the past if absent."),
    "sigma_eur": ("--sigma-eur", "X", "The same for euros."),
    "sigma_gbp": ("--sigma-gbp", "X", "The same for sterling."),
    "mean_reversion": ("--mean-reversion", "A", "A year; 0.03 by default."),
    "max_age": ("--max-age", "5m", "A quote older than this blocks its signals."),
    "record": ("--record", "auto|all|none|1m", "Which signals are stored."),
    "start": ("--from", "TIME", "The first date or time, in UTC."),
    "end": ("--to", "TIME", "The last date or time, in UTC."),
    "trade_from": ("--trade-from", "TIME", "Only watch until then, and send no order."),
    "fill_at": ("--fill-at", "WHEN", "next-close (default), or same-close as a what-if."),
    "currency": ("--currency", "CODE", "What P&L is reported in, such as USD or EUR."),
}
_SCANNER = SETTING_PREFIX + "scanner"  # So that a config file's key can still be a strategy's.
_LISTS = {
    _SCANNER: ("--scanner", "FILE.py:Class", "A scanner of your own. Repeat for more."),
    "params": ("--param", "KEY=VALUE", "Any other parameter of the model."),
    "assignments": (
        "--set",
        "KEY=VALUE",
        "A strategy's parameter, or any of docs/reference/settings.md.",
    ),
}


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the shared flags to a command, which receives them and config keys as `values`."""

    @wraps(command)
    def gather(context: typer.Context, **arguments: Any) -> None:
        from scanner.configuration import FromFile, flattened

        flags = {
            f"settings.{key}": value
            for key in _FLAGS
            if (value := arguments.pop(SETTING_PREFIX + key)) is not None
        }
        if scanners := arguments.pop(_SCANNER):
            flags["settings.scanners"] = scanners
        flags |= {f"model.{key}": value for key, value in pairs(arguments.pop("params"), "--param")}
        required, optional = map(flattened, leftovers(context))
        filed = {
            key: FromFile(value, key in optional)
            for key, value in (optional | required).items()
            if key not in flags
        }
        given = dict(pairs(arguments.pop("assignments"), "--set"))
        # Of two keys for one setting, the later wins.
        command(values=flags | filed | given, **arguments)

    added = {"context": (typer.Context, inspect.Parameter.empty)} | {
        prefix + key: (Annotated[kind, option(*described)], None)
        for prefix, kind, table in (
            (SETTING_PREFIX, str | None, _FLAGS),
            ("", list[str] | None, _LISTS),
        )
        for key, described in table.items()
    }
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters.values()
    parameters = [each.replace(kind=keyword) for each in own if each.name != "values"] + [
        inspect.Parameter(key, keyword, annotation=annotation, default=default)
        for key, (annotation, default) in added.items()
    ]
    vars(gather)["__signature__"] = inspect.Signature(parameters)
    gather.__annotations__ = {each.name: each.annotation for each in parameters}
    return gather
