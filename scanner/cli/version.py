"""`stirscan --version`."""

from typing import Annotated

import typer


def _show_version(asked: bool) -> None:
    if asked:
        from scanner.version import code_version

        print(f"stirscan {code_version()}")
        raise typer.Exit


def before_any_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            is_eager=True,
            callback=_show_version,
            help="Show the release, and a digest of its code.",
        ),
    ] = False,
) -> None:
    pass
