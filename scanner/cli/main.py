"""The entry point: the table of commands, and errors turned into messages and exit codes."""

import atexit
import gc
import os
import sys
from importlib import import_module

import typer

from rates.errors import StirscanError, UsageError
from scanner.cli.encoding import tolerate_any_encoding
from scanner.cli.interrupts import unwinding_on_signals
from scanner.cli.version import before_any_command

# Each command is a function in a module, and both have the command's name.
COMMANDS = (
    "demo",
    "simulate",
    "ingest",
    "data",
    "imports",
    "risk",
    "sheet",
    "scan",
    "backtest",
    "live",
    "runs",
    "report",
    "export",
    "backup",
    "check",
    "compact",
    "sweep",
    "costs",
    "curve",
    "vols",
    "convexity",
    "quanto",
    "calibrate",
    "study",
)

_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_OBJECTS_OF_LIBRARIES = 400_000  # A few more than a replay has once it has started.


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Backtest and scan interest-rate convexity and FX parity.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(before_any_command)
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"scanner.cli.{name}"), name))
    return app


def _spare_the_collector() -> None:
    """Stop the garbage collector from walking the libraries' objects again and again."""

    def after_the_first(*_: object) -> None:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.callbacks.remove(after_the_first)

    gc.set_threshold(_OBJECTS_OF_LIBRARIES)
    gc.callbacks.append(after_the_first)
    atexit.register(gc.freeze)


def main() -> None:
    _spare_the_collector()
    tolerate_any_encoding()
    try:
        with unwinding_on_signals():
            build_app()(prog_name="stirscan")
    except StirscanError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Keep the final flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
