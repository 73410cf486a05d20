"""The wait for the kernel's machine code."""

from collections.abc import Callable
from datetime import date

import numpy as np

from rates.curves import Curve, CurveName
from rates.curves.fit import CurveFit, Observed
from rates.curves.quote_table import QuoteTable
from rates.curves.selection import select_inputs
from rates.dates.instants import HOUR_NS, MINUTE_NS, midnight_ns
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Period
from rates.instruments import TreasuryYield
from rates.ticks import TickBatch
from scanner.engine.engine import Engine
from scanner.kernel.compiling import is_cached
from scanner.settings import Settings
from strategies.base import Strategy
from strategies.observations import Quote

_DAY = date(2020, 1, 2)
_MIDS = {"UST.PAR.2Y": 1.5, "USD.SWAP.5Y": 1.5, "USD.LIBOR.12M": 1.5, "EDZ2020": 98.5}


class _Rehearsal(Strategy):
    """Deals and marks one product of each kind, so that all the books' code gets compiled."""

    def on_start(self) -> None:
        self.context.watch_quotes("EDZ2020")

    def on_quote(self, quote: Quote) -> None:
        self.context.order({"UST.PAR.2Y": 1e6, "USD.ARREARS.2Y": 1e6})
        self.context.order({"EDZ2020": 1}, limits={"EDZ2020": 98.0})
        self.context.order({"UST.PAR.2Y": 1e6}, limits={"UST.PAR.2Y": 90.0})
        self.context.book_risk()


def tell_if_compiling(tell: Callable[[str], None]) -> None:
    if not is_cached():
        tell(
            "Compiling the tick kernel, which takes a few seconds. It is done once if "
            "~/.cache, or XDG_CACHE_HOME, can be written."
        )


def load_kernel() -> None:
    """Load or compile the kernel, the curves and the books now, so that no tick has to wait."""
    bill, name = TreasuryYield(Tenor(3), zero=False), CurveName.TREASURY
    for interpolation in "smooth", "log-linear":
        table = QuoteTable(name, _DAY, [bill], interpolation=interpolation)
        fit = CurveFit(table, {bill: Observed(1.0)})
        fit.curve.discounts(table.grid.nodes)
        fit.growths([Period(_DAY, fit.curve.last_date)])
        fit.rises()
    select_inputs(name, _DAY, [bill], futures=False, fixings_percent={})
    Curve.flat(_DAY, 0.0).discounts(table.grid.nodes)
    minutes, ids = np.divmod(np.arange(3 * len(_MIDS)), len(_MIDS))
    times_ns, mids = midnight_ns(_DAY) + 15 * HOUR_NS + minutes * MINUTE_NS, [*_MIDS.values()]
    bids, sizes = np.array(mids)[ids], np.full(len(ids), 100.0)
    engine = Engine([*_MIDS], Settings(), {"rehearsal": _Rehearsal()}, lambda *_: None)
    engine.feed(TickBatch(times_ns, ids.astype(np.int32), bids, bids + 0.005, sizes, sizes))
    engine.finish()
