"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DB = Path("stirscan.duckdb")

Db = Annotated[Path, typer.Option("--db", envvar="STIRSCAN_DB", help="The DuckDB file.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
