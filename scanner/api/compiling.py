"""The wait for the kernel's machine code."""

from collections.abc import Callable
from datetime import date

from rates.curves import CurveName, build_curve
from rates.dates.tenors import Tenor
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
    day, bill = date(2020, 1, 2), TreasuryYield(Tenor(3), zero=False)
    curve = build_curve(CurveName.TREASURY, day, {bill: 1.0}).curve
    curve.discounts(curve.grid.nodes)
    Engine([], Settings(), {}, lambda *_: None).feed()
