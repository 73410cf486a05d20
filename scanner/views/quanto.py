"""The view of `stirscan quanto`."""

from rich.console import Console

from scanner.api.quanto import QuantoResult


def show_quanto(console: Console, result: QuantoResult) -> None:
    console.print(
        f"The fair rate is {result.fair_percent:.4f}%: the forward of "
        f"{result.forward_percent:.4f}%, adjusted by {result.adjustment_bp:+.2f} bp."
    )
    console.print(
        f"At any correlation, the adjustment lies between {result.lowest_bp:+.2f} and "
        f"{result.highest_bp:+.2f} bp."
    )
