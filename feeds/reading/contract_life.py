"""Leaves out the prices that a contract cannot have had: before its listing, or after its end."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feeds.fields.numbers import Floats
from feeds.fields.stamps import Ints, Mask
from feeds.fields.tickers import GRACE
from feeds.reading.import_stats import ImportStats
from feeds.reading.rows import RowFilter
from feeds.reading.symbol_mapping import Codes
from rates.dates.instants import DAY_NS, iso_utc, midnight_ns
from rates.instruments import Combination, FxFuture, ListedOption, RateFuture, parse_symbol
from rates.instruments.futures import EURODOLLAR_CONVERSION_DATE
from rates.instruments.order_book import contract_symbol

_OUTSIDE_LIFE = "outside the contract's life"
_LAST_DAYS_NS = 5 * DAY_NS
_SETTLES_WITHIN_BP = 5  # Of the last price, for a final settlement that is dated after the end.
_MOST_NAMED = 3


class Life(NamedTuple):
    """Holds when a contract is listed, when its last day ends, and when its grace ends.

    The grace is the few days after the last trade in which a final settlement may be dated.
    """

    start_ns: int = -(2**62)
    end_ns: int = 2**62
    settled_ns: int = 2**62
    settles_within: float = np.inf
    launch: date = date.min  # When the root was first listed.


@lru_cache(maxsize=1 << 15)
def life_of(symbol: str) -> Life:
    contract = parse_symbol(contract_symbol(symbol))
    first = contract.legs[0] if isinstance(contract, Combination) else contract
    if not isinstance(first, RateFuture | FxFuture | ListedOption):
        return Life()
    spec, last_day = first.spec, first.last_trade_date
    start_ns = midnight_ns(last_day) - spec.listed_years * 366 * DAY_NS
    if spec.first_listed.year > 1:  # An exchange sets first settlements some days before.
        start_ns = max(start_ns, midnight_ns(spec.first_listed - GRACE))
    if isinstance(first, RateFuture) and first.converts_to:
        last_day = EURODOLLAR_CONVERSION_DATE
    end_ns = midnight_ns(last_day) + DAY_NS
    within = _SETTLES_WITHIN_BP / 100 if isinstance(contract, RateFuture) else np.inf
    return Life(start_ns, end_ns, end_ns + GRACE.days * DAY_NS, within, spec.first_listed)


class LifeCheck:
    """Checks one table's quotes against the lives of their contracts.

    The quotes' codes index `symbols`, which grows as the table is read.
    """

    def __init__(self, stats: ImportStats, symbols: list[str]) -> None:
        self._stats, self._symbols = stats, symbols
        self._last: dict[int, float] = {}  # Each contract's price on its last days.
        self._final: dict[int, float] = {}  # Each contract's latest price, until its grace ends.
        self._strays: dict[str, None] = {}

    def sift(
        self,
        time_ns: Ints,
        codes: Codes,
        prices: Floats,
        rows: RowFilter,
        *,
        exempt: Mask,
        reused: Mask,
        own_tickers: bool,
    ) -> None:
        """Leave out prices from outside a contract's life.

        A row with its own ticker is a stray print, and is skipped. If one name serves a whole
        column, the name is taken to be wrong, unless the rows only repeat the final price. `reused`
        marks the rows whose ticker passes to a new contract when the old contract ends.
        """
        starts, ends, settled = np.array([life_of(symbol)[:3] for symbol in self._symbols]).T
        if starts.max() <= time_ns.min() and time_ns.max() < ends.min() - _LAST_DAYS_NS:
            return
        judged = rows.wanted & ~exempt
        early = judged & (time_ns < starts.take(codes))
        ending = judged & (time_ns >= ends.take(codes) - _LAST_DAYS_NS)
        late = judged & (time_ns >= settled.take(codes))
        rows.skip(late & np.isnan(prices), "no value")
        for code in np.unique(codes[ending]).tolist():
            its = ending & (codes == code) & ~np.isnan(prices)
            self._sift_ending(code, time_ns, prices, its, reused, rows)

        def detail(row: int) -> str:
            symbol, day = self._symbols[codes[row]], iso_utc(int(time_ns[row]))[:10]
            if not early[row]:
                return f"{symbol} had expired on {day}"
            launch = life_of(symbol).launch
            cause = f", as such contracts began on {launch}" * (day < str(launch))
            return f"{symbol} was not yet listed on {day}{cause}"

        strays = (early | late) & rows.wanted
        for code in np.unique(codes[strays]).tolist() if own_tickers else ():
            self._skip(strays & (codes == code), code, rows)
        rows.reject(strays, _OUTSIDE_LIFE, detail)

    def finish(self) -> None:
        if names := list(self._strays):
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            verb = (
                "has prices outside its life"
                if len(names) == 1
                else "have prices outside their lives"
            )
            self._stats.warn(f"{', '.join(names[:_MOST_NAMED])}{more} {verb}. They are left out.")

    def _sift_ending(
        self, code: int, time_ns: Ints, prices: Floats, its: Mask, reused: Mask, rows: RowFilter
    ) -> None:
        """Keep only a possible final settlement from the days of grace, and no repeats."""
        life = life_of(self._symbols[code])
        alive, late = its & (time_ns < life.end_ns), its & (time_ns >= life.settled_ns)
        if alive.any():
            self._last[code] = prices[alive][time_ns[alive].argmax()]
        miss = np.abs(prices - self._last.get(code, np.nan))
        unlike = miss > life.settles_within if code in self._last else reused
        self._skip(its & ~alive & ~late & unlike, code, rows)
        if (kept := its & ~late & rows.wanted).any():
            self._final[code] = prices[kept][time_ns[kept].argmax()]
        is_final = prices == self._final.get(code, np.nan)
        rows.skip(late & is_final, "repeated after expiry", self._symbols[code])

    def _skip(self, strays: Mask, code: int, rows: RowFilter) -> None:
        if strays.any():
            self._strays[self._symbols[code]] = None
            rows.skip(strays, _OUTSIDE_LIFE, self._symbols[code])
