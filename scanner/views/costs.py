"""The view of `stirscan costs`."""

from itertools import groupby
from operator import itemgetter

import pandas as pd
from rich.console import Console

from scanner.views.tables import plain_table


def show_costs(console: Console, table: pd.DataFrame) -> None:
    """Print a line for each range of a product's tenors that share one width."""
    runs = groupby(table.to_dict("records"), itemgetter("product", "covers", "width", "unit"))
    rows = (
        (product, covers, " ".join(each["tenor"] for each in run), f"{width:g}", unit)
        for (product, covers, width, unit), run in runs
    )
    console.print(plain_table("Product,Covers,Tenors,>Width,Unit", rows))
    console.print("A fill pays half of a width. A quoted spread wins over it.")
    console.print("Set a row with --set costs.swap=0.4, or one tenor with costs.swap.10Y=0.4.")
