"""The wait for the kernel's machine code."""

from collections.abc import Callable
from datetime import date

import numpy as np

from rates.curves import Curve, CurveName
from rates.curves.fit import CurveFit, Observed
from rates.curves.quote_table import QuoteTable
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Period
from rates.instruments import TreasuryYield
from scanner.engine.engine import Engine
from scanner.kernel.compiling import is_cached
from scanner.settings import Settings


def tell_if_compiling(tell: Callable[[str], None]) -> None:
    if not is_cached():
        tell(
            "Compiling the tick kernel, which takes a few seconds. It is done once if "
            "~/.cache, or XDG_CACHE_HOME, can be written."
        )


def load_kernel() -> None:
    """Load or compile the kernel and the curves' loops now, so that no tick waits for them."""
    day, bill, name = date(2020, 1, 2), TreasuryYield(Tenor(3), zero=False), CurveName.TREASURY
    for interpolation in "smooth", "log-linear":
        table = QuoteTable(name, day, [bill], interpolation=interpolation)
        fit = CurveFit(table, {bill: Observed(1.0)})
        fit.curve.discounts(table.grid.nodes)
        fit.growths([Period(day, fit.curve.last_date)])
        _ = fit.rises(), fit.sensitivity(table.grid.nodes, np.ones(2)), fit.curve.discount(day)
    Curve.flat(day, 0.0).discounts(table.grid.nodes)
    Engine([], Settings(), {}, lambda *_: None).feed()
