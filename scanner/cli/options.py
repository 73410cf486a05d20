"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
