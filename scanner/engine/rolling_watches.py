"""Watches that were set on rolling symbols, and that move to the next contracts at each roll."""

from datetime import date
from typing import Any, Literal, NamedTuple

from rates.instruments import Instrument
from rates.instruments.rolling import RollingSymbol
from scanner.engine.watches import Band, Watches

WatchKind = Literal["prices", "quotes", "signals"]


class Followed(NamedTuple):
    """Names one watch on a rolling symbol: of `prices`, `quotes` or a scanner's `signals`."""

    kind: WatchKind
    symbol: RollingSymbol
    scanner: str = ""


class RollingWatches(dict[Followed, Instrument]):
    """Maps each watch on a rolling symbol to the contract that the symbol means now."""

    def roll(self, watches: Watches, day: date) -> None:
        """Move each watch to its symbol's contract on `day`. A moved price watch starts afresh."""
        moved = {each: new for each, old in self.items() if (new := each.symbol.on(day)) is not old}
        # Remove all the watches first: one watch's new contract may be another's old contract.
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
    """Remove a watch and return its terms, or None if the strategy has removed the watch."""
    if followed.kind == "quotes":
        watches.streamed.discard(contract)
        return True
    if followed.kind == "prices":
        return watches.bands.pop(contract, None)
    return watches.signals.pop((followed.scanner, contract.symbol), None)
