"""Suspect data in one symbol's ticks: gaps, crossed and frozen quotes, and spikes."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rates.conventions import PAIRS, pip_scale
from rates.dates.instants import DAY_NS, HOUR_NS, MINUTE_NS
from rates.instruments import ListedOption, OvernightFixing, parse_symbol
from rates.instruments.options import PREMIUM
from rates.instruments.order_book import contract_symbol
from rates.instruments.units import unit_of

Ints = npt.NDArray[np.int64]
Floats = npt.NDArray[np.float64]

KINDS = ("gaps", "crossed", "one_sided", "frozen", "spikes")
FINDINGS_KEPT = 20  # Of each kind, for each symbol. All are counted.

_STRETCH_TICKS = 8192  # What is usual for a symbol is judged over at least this many ticks.
_FROZEN_TICKS = 5
# By unit: a move under the first is never a spike, and one over the second always can be.
_SPIKE_BOUNDS = {"index points": (0.03, 0.5), "percent": (0.03, 0.5), PREMIUM.name: (0.03, 0.5)}
_SPIKE_BOUNDS |= {"pips": (2, 50), "basis points": (3, 50), "basis points or percent": (2, 50)}
_FX_SPIKE_PIPS = (10, 300)


class Finding(NamedTuple):
    symbol: str
    kind: str
    time_ns: int
    detail: str


class Inspector:
    """Finds suspect data in one symbol's ticks, given in time order, using constant memory."""

    def __init__(self, symbol: str) -> None:
        self.symbol, self.ticks, self.first_ns, self.last_ns = symbol, 0, 0, 0
        self.counts: Counter[str] = Counter()
        self.findings: list[Finding] = []
        unit, pair = unit_of(symbol).name, getattr(parse_symbol(symbol), "pair", "")
        self._is_fx_rate = unit not in _SPIKE_BOUNDS
        self._spike_bounds = _SPIKE_BOUNDS.get(unit) or [
            n * PAIRS[pair].pip * pip_scale(pair) for n in _FX_SPIKE_PIPS
        ]
        self._pending: list[tuple[Ints, Floats, Floats]] = []
        self._inspected = 0
        self._carried = 0  # Ticks at the head of `_pending` that the last stretch ended with.
        self._run = (0, 0, False)  # The open run of equal quotes: start, ticks, already reported.

    def add(self, time_ns: Ints, bid: Floats, ask: Floats) -> None:
        self.first_ns = self.first_ns if self.ticks else int(time_ns[0])
        self.last_ns = int(time_ns[-1])
        self.ticks += len(time_ns)
        if contract_symbol(self.symbol) != self.symbol:  # Prints and deep levels come in bursts.
            self._inspected = self.ticks
            return
        self._pending.append((time_ns, bid, ask))
        if self.ticks - self._inspected >= _STRETCH_TICKS:
            self.flush()

    def flush(self) -> None:
        if self.ticks == self._inspected:
            return
        time_ns, bid, ask = (np.concatenate(part) for part in zip(*self._pending, strict=True))
        new = slice(self._carried, None)
        self._sides(time_ns[new], bid[new], ask[new])
        steps = np.diff(_weekday_ns(time_ns))
        usual_step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
        since_last = slice(max(self._carried - 1, 0), None)
        self._gaps(time_ns[since_last], usual_step)
        self._frozen(time_ns[since_last], bid[since_last], ask[since_last], usual_step)
        self._spikes(time_ns, (bid + ask) / 2)
        self._pending = [(time_ns[-2:].copy(), bid[-2:].copy(), ask[-2:].copy())]
        self._inspected, self._carried = self.ticks, min(len(time_ns), 2)

    def _report(self, kind: str, time_ns: Ints, template: str, *figures: Floats | Ints) -> None:
        for row in range(min(len(time_ns), FINDINGS_KEPT - self.counts[kind])):
            detail = template.format(*(figure[row] for figure in figures))
            self.findings.append(Finding(self.symbol, kind, int(time_ns[row]), detail))
        self.counts[kind] += len(time_ns)

    def _sides(self, time_ns: Ints, bid: Floats, ask: Floats) -> None:
        at = bid > ask
        self._report("crossed", time_ns[at], "bid {:.8g} over ask {:.8g}", bid[at], ask[at])
        self._report("one_sided", time_ns[np.isnan(bid) | np.isnan(ask)], "a side is empty")

    def _gaps(self, time_ns: Ints, usual_step: float) -> None:
        weekday_ns = _weekday_ns(time_ns)
        steps = np.diff(weekday_ns)
        if usual_step > 12 * HOUR_NS:
            at = steps > max(3.5 * DAY_NS, 2.5 * usual_step)  # Easter skips two weekdays.
        else:
            overnight = (np.diff(weekday_ns // DAY_NS) > 0) | (weekday_ns[:-1] % DAY_NS == 0)
            at = (steps > max(30 * MINUTE_NS, 20 * usual_step)) & ~(overnight & (steps < DAY_NS))
        hours = np.diff(time_ns)[at] / HOUR_NS
        self._report("gaps", time_ns[:-1][at], "no tick for {:,.1f} hours", hours)

    def _frozen(self, time_ns: Ints, bid: Floats, ask: Floats, usual_step: float) -> None:
        if isinstance(parse_symbol(self.symbol), OvernightFixing | ListedOption):
            return  # Policy holds the one still for weeks, and the other can be at its least tick.
        starts = np.flatnonzero(np.append(True, (bid[1:] != bid[:-1]) | (ask[1:] != ask[:-1])))
        ticks = np.diff(starts, append=len(bid))
        start_ns, end_ns = time_ns[starts], time_ns[starts + ticks - 1]
        run_ns, run_ticks, reported = self._run
        if run_ticks:
            start_ns[0], ticks[0] = run_ns, run_ticks + ticks[0] - 1
        limit = HOUR_NS if self._is_fx_rate else max(DAY_NS, 9 * usual_step)
        frozen = (ticks >= _FROZEN_TICKS) & (_weekday_ns(end_ns) - _weekday_ns(start_ns) >= limit)
        frozen[0] |= reported
        self._run = (int(start_ns[-1]), int(ticks[-1]), bool(frozen[-1]))
        frozen[0] &= not reported
        detail = "{:.8g} for {:,} ticks"
        self._report("frozen", start_ns[frozen], detail, bid[starts][frozen], ticks[frozen])

    def _spikes(self, time_ns: Ints, mid: Floats) -> None:
        moves = np.diff(mid)
        sizes = np.abs(moves)
        if not (sizes > 0).any():
            return
        limit = np.clip(10 * np.median(sizes[sizes > 0]), *self._spike_bounds)
        height = np.minimum(sizes[:-1], sizes[1:])
        at = np.flatnonzero((height > limit) & (np.abs(moves[:-1] + moves[1:]) < height / 2)) + 1
        detail = "{:.8g} between {:.8g} and {:.8g}"
        self._report("spikes", time_ns[at], detail, mid[at], mid[at - 1], mid[at + 1])


def _weekday_ns(time_ns: Ints) -> Ints:
    """Return instants on a clock that stops at weekends.

    The clock's days start at 22:00 UTC, when markets change date.
    """
    weeks, into_week = np.divmod(time_ns + 3 * DAY_NS + 2 * HOUR_NS, 7 * DAY_NS)
    return np.asarray(weeks * 5 * DAY_NS + np.minimum(into_week, 5 * DAY_NS))
