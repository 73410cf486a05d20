"""This module decides whether a quote is a bad print, without looking ahead.

The kernel lets ordinary ticks through, and pauses for suspect ticks before anything else sees them.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rates.dates.instants import MINUTE_NS, SECOND_NS, trade_date
from rates.instruments import Instrument, OvernightFixing, TreasuryYield
from rates.instruments.order_book import Listed, Trades
from rates.ticks import TickBatch
from scanner.kernel.layout import LONG_AGO_NS, Record, Records, Status
from scanner.kernel.quotes import (
    WIDEST_JUMPS,
    apply_quote,
    is_suspect,
    jump_limit,
    outright_to_points,
    review_quote,
)
from scanner.log import RunLog
from scanner.market.book import Print, QuoteCache
from scanner.market.moves import RecentMoves, direction, jump_terms, net_changes, relatives

WRONG_SCALE, SPIKE, EXPIRED = "wrong scale", "unconfirmed jump", "after expiry"

_NEIGHBOURS = 4  # The instruments, nearest in maturity, that are asked about a jump.
_CONFIRMING_SHARE = 0.4  # Of a jump, which a neighbour must have moved too to confirm it.
_DENYING_SHARE = 0.2  # A neighbour that has moved less than this of it denies it.
# Severities, which are multiples of the jump limit.
_WILD = 10.0
_WILDEST_ALONE = 3.0  # About 115 bp in a day. The crashes of 2008 and 2023 were within 2.
_WILDEST_OVERNIGHT = (
    6.0  # These fixings do spike, and deals settle on them: SOFR by 282 bp in 2019.
)
_SPARSE_NS = 15 * MINUTE_NS  # Prices this far apart are too few for a jump to wait for the next.
_SCALE_TOLERANCE = 0.06  # In powers of ten.
_SETTLED_TICKS = 3  # A level that rests on fewer may itself be the one in the wrong scale.
_MOST_NAMED = 5  # Of one symbol's bad prints. All are counted.


class _Jump(NamedTuple):
    """Holds a suspect print, and how many prints in a row have been near its price."""

    tick: Print
    is_tenfold: bool
    prints: int = 1
    counted_ns: int = 0  # Of the last that counted: a burst of ticks is one witness.


class _Believed(NamedTuple):
    """Holds a jump that was accepted with no evidence either way, and the level before."""

    tick: Print
    before: float


class _Witnesses(NamedTuple):
    """Counts the neighbours that have moved with a jump, hardly, otherwise, or had no quote."""

    confirming: int = 0
    unmoved: int = 0
    differing: int = 0
    silent: int = 0
    rescaled: int = 0  # Of the confirming, those that have changed by a power of ten themselves.


class BadPrints:
    """Sets aside prices in the wrong scale or after expiry, and jumps until they are confirmed.

    `refuted` has the instrument id and time of each price that was believed, and that the instant
    just judged has shown to be bad.
    """

    def __init__(
        self, book: QuoteCache, controls: Records, moves: RecentMoves, log: RunLog
    ) -> None:
        self._book, self._controls, self._moves, self._log = book, controls, moves, log
        self._held: dict[int, _Jump] = {}
        self._believed: dict[int, _Believed] = {}
        self.refuted: list[tuple[int, int]] = []
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first: dict[tuple[str, str], Print] = {}

    def judge(self, batch: TickBatch, set_aside: npt.NDArray[np.bool_]) -> None:
        """Mark the bad prints among the ticks of the instant that the kernel has paused before."""
        control, quotes = self._controls[0], self._book.quotes
        start, now_ns = int(control["cursor"]), int(control["now_ns"])
        stop = int(batch.time_ns.searchsorted(now_ns, "right"))
        ids = batch.instrument[start:stop].tolist()
        prices = zip(*(column[start:stop].tolist() for column in batch[2:]), strict=True)
        prints = [Print(now_ns, *each) for each in prices]
        self._drop_overtaken()

        jumps: list[int] = []
        self.refuted = []
        latest = {index: held.tick for index, held in self._held.items()}
        # By symbol, so that the order of a file's rows changes nothing.
        for row in sorted(range(len(ids)), key=lambda row: self._symbol(ids[row])):
            index, tick = ids[row], prints[row]
            if self._refutes(index, tick) or not is_suspect(
                quotes[index], now_ns, tick.bid, tick.ask
            ):
                is_whole = tick.ask >= tick.bid or isinstance(self._book.instruments[index], Trades)
                latest |= {index: tick} if is_whole else {}
            elif reason := self._certain_fault(quotes[index], tick):
                set_aside[start + row] = True
                self._count(index, reason, tick)
            else:
                latest[index] = tick
                jumps.append(row)

        for row in jumps:
            index, jump = ids[row], self._continued(ids[row], prints[row])
            if self._is_real(index, jump, latest):
                self._held.pop(index, None)
            elif self._must_be_believed(index, jump, latest):
                self._give_up(index)
                self._believed[index] = _Believed(jump.tick, float(quotes["level"][index]))
                self._book.unconfirmed_ns[index] = now_ns
            else:
                set_aside[start + row] = True
                self._give_up(index)
                self._held[index], self._book.held[index] = jump, jump.tick
        for row, index in enumerate(ids):
            if set_aside[start + row] and now_ns <= quotes["expires_ns"][index]:
                # The quote before is no longer on the screen, whatever has replaced it.
                quotes["good_until_ns"][index], quotes["fault"][index] = (
                    LONG_AGO_NS,
                    Status.BAD_PRINT,
                )
        for index in sorted(self._held.keys() - ids, key=self._symbol):
            if self._is_confirmed(index, self._held[index].tick, latest):
                self._accept_late(index, self._held.pop(index).tick)
        control["judged"] = True

    def record(self) -> None:
        """Store how many prints of each symbol were set aside, and why."""
        self._drop_overtaken()
        for index in sorted(self._held, key=self._symbol):
            self._give_up(index)
        for (symbol, reason), count in sorted(self._counts.items()):
            first = self._first[symbol, reason]
            row = {"symbol": symbol, "reason": reason, "prints": count, "first_ns": first.time_ns}
            self._log.add("bad_prints", row | {"first_price": _price(first)})

    def _certain_fault(self, quote: Record, tick: Print) -> str:
        if tick.time_ns > quote["expires_ns"]:
            return EXPIRED
        sides = [side for side in (tick.bid, tick.ask) if not math.isnan(side)]
        if min(sides) < quote["lowest"] or max(sides) > quote["highest"]:
            return WRONG_SCALE
        if tick.ask - tick.bid > WIDEST_JUMPS * quote["jump_floor"]:
            return WRONG_SCALE
        # Zero stands for a missing value, and no market moves a hundredfold at once.
        is_blank = tick.bid == tick.ask == 0
        return WRONG_SCALE if is_blank or abs(_powers_of_ten(quote, tick)) > 1 else ""

    def _refutes(self, index: int, tick: Print) -> bool:
        """Return whether a print is back where the market was before a jump that was believed."""
        if not (believed := self._believed.get(index)):
            return False
        quote, (jumped, before) = self._book.quotes[index], believed
        near = _DENYING_SHARE * abs(jumped.mid - before)
        is_next = quote["mark_ns"] == jumped.time_ns and tick.time_ns <= quote["expires_ns"]
        if not (is_next and tick.ask >= tick.bid and abs(tick.mid - before) <= near):
            return False
        del self._believed[index]
        self.refuted.append((index, jumped.time_ns))
        self._count(index, SPIKE, jumped)
        return True

    def _must_be_believed(self, index: int, jump: _Jump, latest: dict[int, Print]) -> bool:
        """Return whether a close that no other quote can speak to is within what markets do."""
        quote, tick = self._book.quotes[index], jump.tick
        is_close = tick.bid == tick.ask or quote["is_snapshot"]
        if jump.is_tenfold or not is_close or tick.time_ns - quote["mark_ns"] < _SPARSE_NS:
            return False
        is_alone = _is_bill(self._book.instruments[index]) or not any(
            self._witnesses(index, tick, latest)
        )
        return is_alone and self._severity(index, tick) <= _WILDEST_ALONE

    def _continued(self, index: int, tick: Print) -> _Jump:
        """Return a print's jump, which repeats the held jump if the print is near or beyond it."""
        held, quote = self._held.get(index), self._book.quotes[index]
        jump = _Jump(tick, bool(_powers_of_ten(quote, tick)), 1, tick.time_ns)
        if held is None:
            return jump
        step, first = tick.mid - held.tick.mid, held.tick.mid - quote["level"]
        goes_on = step * first > 0 and not jump.is_tenfold
        if abs(step) > jump_limit(quote, tick.time_ns - held.tick.time_ns) and not goes_on:
            return jump
        if tick.time_ns - held.counted_ns < SECOND_NS:
            return jump._replace(prints=held.prints, counted_ns=held.counted_ns)
        return jump._replace(prints=held.prints + 1)

    def _is_real(self, index: int, jump: _Jump, latest: dict[int, Print]) -> bool:
        """Return whether a jump is confirmed, by its neighbours, its trades or its own repeats.

        The larger the jump, the more repeats it needs.
        """
        if self._is_confirmed(index, jump.tick, latest):
            return True
        if jump.is_tenfold:
            return False
        if self._was_traded(index, jump.tick, latest):
            return True
        severity, seen = self._severity(index, jump.tick), self._witnesses(index, jump.tick, latest)
        if isinstance(self._book.instruments[index], OvernightFixing):
            return severity <= _WILDEST_OVERNIGHT or jump.prints > 1
        is_denied = seen.unmoved >= 2 and not seen.confirming + seen.differing
        if severity <= 1 and not is_denied:
            return True
        is_alone = not any(seen)
        return jump.prints >= (2 if is_alone and severity <= _WILD else max(severity, 2))

    def _was_traded(self, index: int, tick: Print, latest: dict[int, Print]) -> bool:
        """Return whether the contract has traded at a suspect price since its last sound quote."""
        book, quote = self._book, self._book.records[index]
        contract = book.instruments[index]
        # An inferred quote is that trade itself.
        if not isinstance(contract, Listed) or tick.time_ns <= quote.inferred_until_ns:
            return False
        trades = book.ids.get(Trades(contract), -1)
        trade = latest.get(trades) or book.records[trades]
        price = trade.ask if math.isnan(trade.bid) else trade.bid
        is_there = abs(price - tick.mid) <= min(quote.jump_floor, abs(price - quote.level))
        return bool(tick.ask > tick.bid and trade.time_ns > quote.mark_ns and is_there)

    def _is_confirmed(self, index: int, tick: Print, latest: dict[int, Print]) -> bool:
        seen = self._witnesses(index, tick, latest)
        against = seen.unmoved + (seen.silent if self._severity(index, tick) > _WILD else 0)
        # A whole file's rates can be in the wrong unit, so those in it too are no witnesses.
        return seen.confirming > seen.rescaled and seen.confirming >= against

    def _severity(self, index: int, tick: Print) -> float:
        quote = self._book.quotes[index]
        limit = jump_limit(quote, tick.time_ns - int(quote["mark_ns"]))
        return abs(tick.mid - float(quote["level"])) / limit

    def _witnesses(self, index: int, tick: Print, latest: dict[int, Print]) -> _Witnesses:
        """Count how the neighbours have moved since the instrument's last sound quote."""
        book, now_ns = self._book, int(self._controls["now_ns"][0])
        own, quotes, listed = book.instruments[index], book.quotes, book.listed(now_ns, "mark_ns")
        since_ns = int(quotes["mark_ns"][index])
        changes = net_changes(self._moves.after(since_ns), len(quotes), "level_change")
        jump = _in_family_units(own, tick.mid - quotes["level"][index])
        counts: Counter[str] = Counter()
        for other in _neighbours(own, relatives(own, tuple(listed), trade_date(now_ns))):
            quote, change = quotes[listed[other]], changes[listed[other]]
            quoted_ns, is_rescaled = quote["mark_ns"], False
            if (theirs := latest.get(listed[other])) and theirs.time_ns > since_ns:
                change += theirs.mid - quote["level"]
                quoted_ns, is_rescaled = theirs.time_ns, bool(_powers_of_ten(quote, theirs))
            share = _in_family_units(other, change) / jump
            if share >= _CONFIRMING_SHARE:
                counts.update(confirming=1, rescaled=is_rescaled)
            elif 2 * quoted_ns <= since_ns + tick.time_ns:  # Most likely before the jump.
                counts["silent"] += 1
            else:
                counts["unmoved" if share < _DENYING_SHARE else "differing"] += 1
        return _Witnesses(**counts)

    def _accept_late(self, index: int, tick: Print) -> None:
        control, quotes, moves = (
            records.view(np.recarray)
            for records in (self._controls, self._book.quotes, self._moves.records)
        )
        quote = quotes[index]
        apply_quote(quote, tick.time_ns, tick.bid, tick.ask)
        quote.bid_size, quote.ask_size = tick.bid_size, tick.ask_size
        if quote.is_outright:
            outright_to_points(quote, quotes[quote.spot])
        review_quote(control[0], quote, index, moves)

    def _drop_overtaken(self) -> None:
        """Count each held jump that a sound quote has since shown to be a lone spike."""
        for index in sorted(self._held, key=self._symbol):
            if self._book.quotes["mark_ns"][index] >= self._held[index].tick.time_ns:
                self._give_up(index)

    def _give_up(self, index: int) -> None:
        if held := self._held.pop(index, None):
            self._count(index, WRONG_SCALE if held.is_tenfold else SPIKE, held.tick)

    def _count(self, index: int, reason: str, tick: Print) -> None:
        symbol, expires_ns = self._symbol(index), int(self._book.quotes["expires_ns"][index])
        self._counts[symbol, reason] += 1
        self._first.setdefault((symbol, reason), tick)
        # A last day's close is stamped after the contract's last trade, and is no news.
        is_last_close = reason == EXPIRED and trade_date(tick.time_ns) == trade_date(expires_ns)
        quote = self._book.records[index]
        if is_last_close and tick.ask >= tick.bid and quote.sound_ticks and not quote.kind:
            is_near = self._severity(index, tick) <= _WILDEST_ALONE
            self._book.final_closes |= {self._book.instruments[index]: tick.mid} if is_near else {}
        if self._counts[symbol, reason] <= _MOST_NAMED and not is_last_close:
            message = f"{symbol} at {_price(tick):.10g} was set aside: {reason}."
            self._log.event("bad print", message, time_ns=tick.time_ns)

    def _symbol(self, index: int) -> str:
        return self._book.instruments[index].symbol


def _neighbours(own: Instrument, kin: list[Instrument]) -> list[Instrument]:
    """Return the relatives nearest in maturity, and some of the instrument's own kind.

    Relatives of the same kind are needed because swaps and futures close hours apart.
    """
    kin = [each for each in kin if not isinstance(each, OvernightFixing)]
    alike = [each for each in kin if type(each) is type(own)]
    return list(dict.fromkeys(kin[:_NEIGHBOURS] + alike[: _NEIGHBOURS // 2]))


def _is_bill(instrument: Instrument) -> bool:
    """Return whether an instrument is a Treasury bill, which a flight to cash can move alone."""
    return isinstance(instrument, TreasuryYield) and instrument.is_bill


def _powers_of_ten(quote: Record, tick: Print) -> int:
    """Return the power of ten by which a print is off the last sound one, or 0 if by none."""
    level = float(quote["level"])
    if quote["sound_ticks"] < _SETTLED_TICKS or not tick.mid * level > 0:
        return 0
    power = math.log10(tick.mid / level)
    return round(power) if abs(power - round(power)) < _SCALE_TOLERANCE else 0


def _in_family_units(instrument: Instrument, change: float) -> float:
    return float(direction(instrument) * change / jump_terms(instrument).per_root_year)


def _price(tick: Print) -> float:
    return next((price for price in (tick.mid, tick.bid) if not math.isnan(price)), tick.ask)
