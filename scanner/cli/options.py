"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from rates.errors import UsageError
from scanner.cli.config_file import apply_config

DEFAULT_DB = Path("stirscan.duckdb")

Db = Annotated[Path, typer.Option("--db", envvar="STIRSCAN_DB", help="The DuckDB file.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Config = Annotated[
    Path | None,
    typer.Option(
        "--config", is_eager=True, callback=apply_config, help="A TOML file; flags win over it."
    ),
]
At = Annotated[
    str | None,
    typer.Option(
        "--at", metavar="TIME", help="In UTC; a date is its end. By default the last tick."
    ),
]
Positions = Annotated[
    Path | None,
    typer.Option("--positions", metavar="FILE", help="Start from your own book, as CSV or Excel."),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a .html, .xlsx or .csv report."),
]


def option(flag: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, **more)


def pairs(
    texts: Iterable[str] | None, flag: str, shape: str = "KEY=VALUE", *, at_last: bool = False
) -> list[tuple[str, str]]:
    """Split each KEY=VALUE text into a key and a value.

    `at_last` splits at the last equals sign, for keys such as the ticker EUR= that hold one.
    """
    found = []
    for text in texts or ():
        key, equals, value = text.rpartition("=") if at_last else text.partition("=")
        if not equals or not key.strip():
            raise UsageError(f"{flag} takes {shape}, not {text!r}.")
        found.append((key.strip(), value.strip()))
    return found
