"""This module keeps the layout of a table of quotes for as long as the same instruments are quoted.

A day's dates come as one list of slots: for each deal in turn, its start and then its payments.
Swaps that differ only in length share the slots of the longest swap.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rates.compiling import compiled_when_called
from rates.curves.algebra import distinct, order_of
from rates.curves.learning import UnknownKind
from rates.curves.loops import Flags, Floats, Ordinals
from rates.curves.moves import band_of
from rates.curves.quote_legs import is_plain_rate, shared_leg
from rates.curves.selection import CurveName, clear_of_clashes, curve_of, rank_of
from rates.instruments import ImmFra, Instrument, OvernightFixing, RateFuture, TermFixing

_CLASH_DAYS = 20  # A term fixing gives way to a quote that ends this near it.
_MONEY_MARKET_DAYS = 195  # Six months from spot, with room for holidays.
# The ranks of what does not compete with the quotes that can be dealt at.
_NIGHT, _TERM_FIXING, _FUTURE, _EXACT_FUTURE, _UNUSABLE = range(-5, 0)
_START, _END, _RANK = range(3)


class CurveQuotes(NamedTuple):
    """Names the quotes of one curve, in order of their symbols.

    Attributes:
        indices: The overnight fixings.
        quotes: All the other quotes.
        longest: For each of `quotes`, the quote whose dates it shares, and the number shared.
        dated: The quotes whose dates have to be worked out.
        imm_fras: The IMM FRAs, which may be too near their end to be exact.
    """

    indices: tuple[OvernightFixing, ...]
    quotes: tuple[Instrument, ...]
    longest: dict[Instrument, tuple[Instrument, int]]
    dated: tuple[Instrument, ...]
    imm_fras: tuple[ImmFra, ...]


@lru_cache(maxsize=64)
def quotes_of(name: CurveName, available: tuple[Instrument, ...]) -> CurveQuotes:
    own = [each for each in available if curve_of(each) is name]
    quotes = [each for each in own if not isinstance(each, OvernightFixing)]
    quotes.sort(key=lambda each: each.symbol)
    legs = {each: leg for each in quotes if (leg := shared_leg(each))}
    leaders: dict[Hashable, Instrument] = {
        legs[each][0]: each for each in sorted(legs, key=lambda each: legs[each][1])
    }
    longest: dict[Instrument, tuple[Instrument, int]] = {
        each: (leaders[leg], count) for each, (leg, count) in legs.items()
    }
    return CurveQuotes(
        tuple(each for each in own if isinstance(each, OvernightFixing)),
        tuple(quotes),
        longest,
        tuple(each for each in own if each in quotes and longest.get(each, (each,))[0] is each),
        tuple(each for each in quotes if isinstance(each, ImmFra)),
    )


class Lineup(NamedTuple):
    """Holds a table's inputs in order, with all that follows from the order.

    Attributes:
        instruments: The overnight fixing of each night, and then the quotes by maturity.
        slots: The slots of each input's start and last payment.
        is_exact: Whether the curve reprices each input.
        has_dealable: Whether a swap, FRA or bond is exact. The longest of them ends the curve.
        kinds: The kind of each input's own error.
        adjusted: The places of the inputs whose quote is not simply a rate in percent.
        rows: The inputs' flows on a single curve, with slots for points.
        amount_slots: The slot that has each row's amount, or −1 for a repayment.
    """

    instruments: tuple[Instrument, ...]
    slots: list[list[int]]
    is_exact: Flags
    has_dealable: bool
    kinds: Ordinals
    adjusted: list[int]
    rows: Ordinals
    amount_slots: Ordinals


class Roster:
    """Says which slots each quote has, and ranks the quotes.

    Args:
        name: The curve.
        available: The instruments that are quoted.
        nights: The overnight fixing of each recent night. Their slots come first.
        payments: Each dated quote that is not left out, with its number of payments.
        unusable: The FRAs that cannot be exact.
        futures_are_exact: Whether the futures are.
    """

    def __init__(
        self,
        name: CurveName,
        available: tuple[Instrument, ...],
        nights: tuple[Instrument, ...],
        payments: tuple[tuple[Instrument, int], ...],
        unusable: tuple[Instrument, ...],
        futures_are_exact: bool,
    ) -> None:
        own, slot, slots = quotes_of(name, available), 2 * len(nights), {}
        for each, count in payments:
            slots[each], slot = (slot, slot + count), slot + count + 1
        for each, (longest, count) in own.longest.items():
            slots[each] = slots[longest][0], slots[longest][0] + count
        quotes = [each for each in own.quotes if each in slots]
        terms = [(2 * night, 2 * night + 1, _NIGHT) for night in range(len(nights))]
        for each in quotes:
            if isinstance(each, RateFuture):
                rank = _EXACT_FUTURE if futures_are_exact else _FUTURE
            elif isinstance(each, TermFixing):
                rank = _TERM_FIXING
            else:
                rank = _UNUSABLE if each in unusable else rank_of(each)
            terms.append((*slots[each], rank))
        self._instruments, self._terms = (*nights, *quotes), np.array(terms)
        self._lineups: dict[bytes, Lineup] = {}

    def line_up(self, days: Ordinals, today: int) -> tuple[Lineup, Floats, Ordinals, Ordinals]:
        """Return one day's lineup, each input's years to run, the curve's nodes and its free days.

        The forward rate is free to change on the free days.
        """
        order, years, nodes, ends = _line_up(self._terms, days, today)
        if (lineup := self._lineups.get(key := order.tobytes())) is None:
            lineup = self._lineups[key] = self._lineup(*order)
        return lineup, years, nodes, ends

    def _lineup(self, order: Ordinals, is_exact: Ordinals, kinds: Ordinals) -> Lineup:
        instruments = tuple(self._instruments[each] for each in order)
        slots, rows, amount_slots = self._terms[order, :_RANK].tolist(), [], []
        for at, (start, end) in enumerate(slots):
            payments = range(start + 1, end + 1)
            rows += [(2 * at, start, -1, -1), (2 * at, end, -1, -1)]
            rows += [(2 * at + 1, slot, -1, -1) for slot in payments]
            amount_slots += [start, -1, *payments]
        return Lineup(
            instruments,
            slots,
            is_exact.astype(bool),
            bool(is_exact[self._terms[order, _RANK] >= 0].any()),
            kinds.copy(),
            [at for at, each in enumerate(instruments) if not is_plain_rate(each)],
            np.array(rows),
            np.array(amount_slots),
        )


roster_of = lru_cache(maxsize=64)(Roster)


@compiled_when_called
def _line_up(
    terms: Ordinals, days: Ordinals, today: int
) -> tuple[Ordinals, Floats, Ordinals, Ordinals]:
    """Do the work of `Roster.line_up`. The lineup is rows of the order, `is_exact` and `kinds`."""
    count = len(terms)
    ranks, keys = np.zeros(count, np.int64), np.zeros(count)
    starts, ends = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for quote in range(count):
        ranks[quote] = terms[quote, _RANK]
        starts[quote] = days[terms[quote, _START]] - today
        ends[quote] = days[terms[quote, _END]] - today
        keys[quote] = -np.inf if ranks[quote] == _NIGHT else ends[quote]
    is_exact, is_dealable = clear_of_clashes(ranks, starts, ends), False
    for quote in range(count):
        is_dealable |= is_exact[quote]
    order, lineup, years = order_of(keys), np.zeros((3, count), np.int64), np.zeros(count)
    # Where swaps or FRAs are quoted, futures give the curve its shape but not its reach.
    reaches = np.full(count + 1, float(ends[order[-1]]))
    nodes = np.zeros(count + 1)
    for at in range(count):
        quote = order[at]
        rank, years[at] = ranks[quote], ends[quote] / 365
        exact = is_exact[quote] or rank in (_EXACT_FUTURE, _TERM_FIXING)
        for other in range(count if rank == _TERM_FIXING else 0):
            exact &= not is_exact[other] or abs(ends[quote] - ends[other]) >= _CLASH_DAYS
        kind = UnknownKind.FORWARD.value
        if rank == _NIGHT:
            kind = UnknownKind.FIXING.value
        elif _FUTURE <= rank <= _EXACT_FUTURE:
            kind = UnknownKind.FUTURE.value + band_of(years[at])
        elif ends[quote] <= _MONEY_MARKET_DAYS:
            kind = UnknownKind.MONEY_MARKET.value
        lineup[0, at], lineup[1, at], lineup[2, at] = quote, exact, kind
        if rank != _NIGHT and (exact or not is_dealable):
            reaches[at], nodes[at] = ends[quote], max(ends[quote], 0)
    return lineup, years, _days_from(today, nodes), _days_from(today, reaches)


@compiled_when_called
def _days_from(today: int, days_ahead: Floats) -> Ordinals:
    days_ahead = distinct(days_ahead)
    days = np.zeros(len(days_ahead), np.int64)
    for at in range(len(days)):
        days[at] = today + int(days_ahead[at])
    return days
