"""The verdict with which a result opens on the terminal."""

from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from scanner.results.verdict import Verdict
from scanner.views.console import printable

_STYLES = {"gains": "bold green", "loses": "bold red"}


def show_verdict(console: Console, verdict: Verdict, details: Sequence[str] = ()) -> None:
    style = "bold yellow" if verdict.what_if else _STYLES.get(verdict.kind, "bold")
    console.print(Text(printable(verdict), style))
    for line in details:
        console.print(Padding(Text(printable(line)), (0, 0, 0, 2), expand=False))
