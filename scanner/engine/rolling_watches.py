"""Watches that were set on rolling symbols, and that move to the next contracts at each roll."""

from datetime import date
from typing import Any, Literal, NamedTuple

from rates.instruments import Instrument
from rates.instruments.rolling import RollingSymbol
from scanner.engine.watches import Band, Watches

WatchKind = Literal["prices", "quotes", "signals"]


class Followed(NamedTuple):
    """Names one watch: of `prices`, of `quotes`, or of the `signals` of a scanner."""

    kind: WatchKind
    symbol: RollingSymbol
    scanner: str = ""


class RollingWatches(dict[Followed, Instrument]):
    """Holds the contract that each such watch is on now."""

    def roll(self, watches: Watches, day: date) -> None:
        """Move each watch to what its symbol means on a day. A watch on a price starts afresh."""
        moved = {each: new for each, old in self.items() if (new := each.symbol.on(day)) is not old}
        # All are taken off first, since one's new contract may be another's old.
        terms = {each: _take_off(watches, each, self[each]) for each in moved}
        for each, new in moved.items():
            self[each], watches.changed = new, True
            if (own := terms[each]) is None:
                del self[each]
            elif each.kind == "quotes":
                watches.streamed.add(new)
            elif each.kind == "prices":
                watches.bands[new] = Band(own.move, own.every_ns)
            else:
                watches.signals[each.scanner, new.symbol] = own


def _take_off(watches: Watches, followed: Followed, contract: Instrument) -> Any:
    """Remove a watch and return its terms, or None if the strategy has removed it already."""
    if followed.kind == "quotes":
        watches.streamed.discard(contract)
        return True
    if followed.kind == "prices":
        return watches.bands.pop(contract, None)
    return watches.signals.pop((followed.scanner, contract.symbol), None)
