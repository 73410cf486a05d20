"""Alerts that the user asks for: on a level, on a z-score, or on the book's risk."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import Combination, Instrument, RateFuture, parse_symbol
from rates.instruments.terms import JUMP_FLOOR_BP
from scanner.engine.engine import Engine
from scanner.live.alerts import Alert
from scanner.live.live_strips import LiveStrips

_FORM = re.compile(r"\s*(?:(z)\((.+)\)|(.+?))\s*([<>])\s*([-+]?[\d_]*\.?\d+)\s*", re.IGNORECASE)
_RISKS: dict[str, Callable[[Engine], float]] = {
    "dv01": lambda engine: sum(each.account.ledger.dv01 for each in engine.runners),
    "pnl": lambda engine: sum(each.account.ledger.pnl for each in engine.runners),
    "margin": lambda engine: sum(each.account.ledger.margin for each in engine.runners),
}
_REARM_SHARE = 0.02  # A risk alert re-arms once its figure is back by this share of the limit.
_REARM_Z, _REARM_BP = 0.25, 1.0


class Threshold(NamedTuple):
    """Holds one alert's condition. With no `instrument`, `subject` names a figure of the book."""

    text: str
    kind: str
    subject: str
    instrument: Instrument | None
    side: int  # 1 for above, and −1 for below.
    limit: float


def parse_threshold(text: str) -> Threshold:
    """Return the condition that a text such as `SR3Z2026>96.5` or `z(SR3Z2026)<-2` spells."""
    if not (match := _FORM.fullmatch(text)):
        raise UsageError(
            f"An alert cannot be {text!r}. Write SR3Z2026>96.5, z(SR3Z2026-SR3Z2027)<-2 or "
            "dv01>50000."
        )
    subject, side, limit = (match[2] or match[3]).strip(), 1 if match[4] == ">" else -1, match[5]
    if not match[1] and subject.lower() in _RISKS:
        return Threshold(text.strip(), "risk", subject.lower(), None, side, float(limit))
    try:
        instrument = parse_symbol(subject)
    except UnknownSymbolError:
        raise UsageError(
            f"The alert {text!r} is on no symbol, and not on {', '.join(_RISKS)}."
        ) from None
    if match[1] and not isinstance(instrument, RateFuture | Combination):
        raise UsageError(
            f"The alert {text!r} needs a line of the sheet, such as a future or a fly."
        )
    kind = "z_score" if match[1] else "level"
    return Threshold(text.strip(), kind, instrument.symbol, instrument, side, float(limit))


class DeskAlerts:
    """Raises one alert when a figure passes its limit, and re-arms once the figure retreats."""

    def __init__(self, thresholds: Sequence[Threshold], strips: LiveStrips) -> None:
        self._strips = strips
        self._is_past = dict.fromkeys(thresholds, False)

    def review(self, engine: Engine) -> Iterator[Alert]:
        for threshold, was_past in self._is_past.items():
            value, margin = self._figure(threshold, engine)
            beyond = round(threshold.side * (value - threshold.limit), 9)
            if not was_past and beyond > 0:
                self._is_past[threshold] = True
                text = (
                    f"{threshold.text}: it is {value:z,.{2 if threshold.kind != 'level' else 4}f}."
                )
                details = {"value": value, "limit": threshold.limit}
                yield Alert(engine.log.now_ns, threshold.kind, threshold.subject, text, details)
            elif beyond <= -margin:
                self._is_past[threshold] = False

    def _figure(self, threshold: Threshold, engine: Engine) -> tuple[float, float]:
        """Return a figure, or NaN if unknown, and the retreat that re-arms the figure's alert."""
        item, book = threshold.instrument, engine.book
        if item is None:
            return _RISKS[threshold.subject](engine), _REARM_SHARE * abs(threshold.limit)
        if threshold.kind == "z_score":
            assert isinstance(item, RateFuture | Combination)
            row = self._strips.row(item)
            return row.z_score if row else math.nan, _REARM_Z
        listed = book.listed(engine.log.now_ns, "mark_ns")
        weights = (
            item.weights if isinstance(item, Combination) and item not in listed else {item: 1}
        )
        level = sum(
            weight * book.mark(listed[leg]) if leg in listed else math.nan
            for leg, weight in weights.items()
        )
        return level, _REARM_BP * item.terms.jump.floor / JUMP_FLOOR_BP
