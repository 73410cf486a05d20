"""The table of widths that a run with these settings would assume."""

from typing import Any

import pandas as pd

from scanner.configuration import configure
from scanner.cost_table import PRODUCTS


def costs(**settings: Any) -> pd.DataFrame:
    """Return the bid-ask widths that are assumed where the data has no spread.

    Args:
        **settings: Any settings, such as `costs={"swap": {"10Y": 0.4}}`. See
            docs/reference/costs.md.

    Returns:
        A row for each `product` and `tenor`, with the full bid-ask `width` after `cost_multiplier`,
        the width's `unit`, and what the product `covers`. The tenor is empty if a product has the
        same width at every tenor.

    Raises:
        UsageError: A product, a tenor or another setting is wrong.
    """
    chosen = configure([], settings, load_scanners=False).settings
    return pd.DataFrame(
        [
            (name, tenor, width * chosen.cost_multiplier, product.unit, product.covers)
            for name, product in PRODUCTS.items()
            for tenor, _, width in zip(*chosen.cost_row(name), strict=True)
        ],
        columns=["product", "tenor", "width", "unit", "covers"],
    )
