"""Mispricings planted in the dislocated world."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from feeds.simulator import contracts, option_prices, timeline
from feeds.simulator.markets import Board, BoardTerms, dollar_root
from feeds.simulator.model import Floats
from feeds.simulator.settings import GapKind, Market, Scanner, SimulationSettings
from rates.dates.instants import HOUR_NS, MINUTE_NS, SECOND_NS
from rates.instruments import Combination, ImmFra, ListedOption, RateFuture, parse_symbol

_SIZES_BP = (4, 10)
_PARITY_CONTRACTS = 3  # Further out, the points' spreads would swallow a gap of 4 bp.
_PARITY_ROOTS: dict[Market, contracts.Root] = {
    "eur_futures": "ER",
    "estr_futures": "ESR",
    "sonia_futures": "SO3",
}
# A shorter option's butterflies are too dear to be broken by 4 bp, and a longer one's parity has
# too much model risk.
_OPTION_DAYS = 85, 400
_MONTHLY_ROOTS = ("SR1", "ZQ")


@dataclass(frozen=True)
class PlantedGap:
    """Describes a mispricing that is planted for a scanner to find.

    From `start_ns` up to `end_ns`, the scanner's `gap_bp` for `contract` is `size_bp` higher.
    """

    scanner: Scanner
    contract: str
    start_ns: int
    end_ns: int
    size_bp: float

    def shifts(self) -> dict[str, float]:
        """Return the amount by which the gap moves each quote, by symbol.

        Whatever another scanner compares with a moved quote moves too, so that the other scanner
        sees nothing. Options are the exception, because their three scanners check the same
        premiums.
        """
        contract, shift = parse_symbol(self.contract), self.size_bp / 100
        if isinstance(contract, Combination):
            return {self.contract: self.size_bp if contract.is_spread else shift}
        if isinstance(contract, ListedOption):
            put = replace(contract, is_put=True).symbol
            if self.scanner == "option-fly":  # With its put, so that parity holds.
                return {self.contract: shift, put: shift}
            # A premium is only ever raised, and so stays above zero.
            return {self.contract: shift} if shift > 0 else {put: -shift}
        assert isinstance(contract, RateFuture)
        if self.scanner != "strip":
            fra = ImmFra(contract).symbol
            return {fra: shift} if self.scanner == "basis" else {self.contract: shift, fra: -shift}
        if contract.averaged:
            return {RateFuture(_MONTHLY_ROOTS[1], contract.year, contract.month).symbol: -shift}
        # The monthly futures price an overnight rate that is off on just the quarter's days.
        start, end = contract.period
        months = [
            RateFuture(root, contract.year, contract.month).later(count)
            for root in _MONTHLY_ROOTS
            for count in range(contract.months + 1)
        ]
        return {
            each.symbol: -shift
            * (min(each.period.end, end) - max(each.period.start, start)).days
            / each.period.days
            for each in months
        }


def plan_gaps(
    settings: SimulationSettings,
    terms: BoardTerms,
    days: Sequence[date],
    random: np.random.Generator,
) -> list[PlantedGap]:
    """Return the gaps to plant: one in each equal part of a day, so that none overlap.

    The scanners take turns. So do each scanner's kinds of gap, and the gaps' signs.
    """
    scanners = settings.dislocated_scanners
    gaps: list[PlantedGap] = []
    for day in days:
        first_ns, last_ns = timeline.open_ns(day), timeline.mark_ns(day)
        if day == days[0]:  # The scanners need a quiet spell to learn the standing basis from.
            first_ns += 2 * HOUR_NS if len(days) > 1 else (timeline.close_ns(day) - first_ns) // 3
        part_ns = (last_ns - first_ns) // settings.planted_per_day
        for part in range(settings.planted_per_day):
            turn, which = divmod(len(gaps), len(scanners))
            length_ns = int(random.integers(15, 46)) * MINUTE_NS
            delay_ns = int(random.integers(MINUTE_NS, part_ns - length_ns - 5 * MINUTE_NS))
            start_ns = (first_ns + part * part_ns + delay_ns) // SECOND_NS * SECOND_NS
            size_bp = round(random.uniform(*_SIZES_BP), 1)
            kinds = [kind for kind in settings.gap_kinds if kind.scanner == scanners[which]]
            lap, place = divmod(turn, len(kinds))
            symbols = _candidates(settings, terms, kinds[place], day)
            contract = symbols[random.integers(len(symbols))]
            # An option can be any amount cheaper than its neighbours.
            is_negative = (lap + place + which) % 2 and scanners[which] != "option-fly"
            signed_bp = -size_bp if is_negative else size_bp
            gaps.append(
                PlantedGap(scanners[which], contract, start_ns, start_ns + length_ns, signed_bp)
            )
    return gaps


def apply_gaps(
    gaps: Sequence[PlantedGap], board: Board, steps: timeline.Steps, values: Floats
) -> None:
    first_ns, last_ns = steps.time_ns[[0, -1]].tolist()
    for gap in gaps:
        if gap.start_ns > last_ns or gap.end_ns <= first_ns:
            continue
        rows = slice(*np.searchsorted(steps.time_ns, [gap.start_ns, gap.end_ns]))
        for symbol, shift in gap.shifts().items():
            if symbol in board.symbols:
                shifted = board.instrument[steps.day[rows]] == board.symbols.index(symbol)
                values[rows] += shift * shifted


def _candidates(
    settings: SimulationSettings, terms: BoardTerms, kind: GapKind, day: date
) -> list[str]:
    """Return the contracts in which a kind of gap can be planted on a day."""
    root, count = dollar_root(settings.era), settings.quarterlies
    if kind.market in ("usd_options", "eur_options"):
        is_euro = kind.market == "eur_options"
        root, strikes = ("ER", terms.eur_strikes) if is_euro else (root, terms.usd_strikes)
        options = option_prices.listed_options(root, count, strikes[1:-1], day)
        shortest, longest = _OPTION_DAYS
        calls = (each for each in options if not each.is_put)
        return [each.symbol for each in calls if shortest <= (each.expiry - day).days <= longest]
    if kind.market == "combinations":
        return [each.symbol for each in contracts.combinations(root, count, day)]
    if kind.market == "sofr_months":
        root, count = "SR1", settings.monthlies
    elif kind.scanner == "parity":
        root = _PARITY_ROOTS[kind.market]
        count = count if kind.market == "eur_futures" else contracts.shorter(count)
    futures = contracts.rate_futures(root, count, day)
    if kind.scanner == "strip":
        covered = contracts.rate_futures("SR1", settings.monthlies, day)[-1].period.end
        return [f.symbol for f in futures if day < f.period.start and f.period.end <= covered]
    symbols = [each.symbol for each in futures if each.period.start > day + timedelta(days=14)]
    return symbols[:_PARITY_CONTRACTS] if kind.scanner == "parity" else symbols
