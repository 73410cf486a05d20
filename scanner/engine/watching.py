"""The time before `trade_from`, in which a strategy is called as usual and no order is sent."""

from contextlib import suppress
from copy import deepcopy
from typing import Any

from strategies.base import Strategy

_UNCHECKED = (
    "it sent an order without looking at its positions, and so may take it for filled. To keep "
    "what it has seen, use context.target, or test context.is_trading before ordering"
)


class Watching:
    """Follows a strategy before `trade_from`, to tell whether it can keep its state to trade.

    Attributes:
        looked_ns: When the strategy last asked for its positions. An order that is worked out from
            the positions leaves the strategy's state right even if the order is not sent.
        has_started: Whether `on_start` has returned. Orders sent in `on_start` would be lost.
        why_afresh: Why the strategy must start again at `trade_from`, or an empty string.
    """

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._unstarted = {name: _copied(value) for name, value in _own(strategy).items()}
        self.looked_ns = -1
        self.has_started = self.has_failed = self.has_ordered = False
        self.why_afresh = ""

    def note_order(self, now_ns: int) -> None:
        self.has_ordered = True
        if not self.has_started:
            self.why_afresh = "it orders in on_start"
        elif self.looked_ns != now_ns:
            self.why_afresh = self.why_afresh or _UNCHECKED

    def note_failure(self, cause: str) -> None:
        self.has_failed, self.why_afresh = True, f"it failed before then. {cause.removesuffix('.')}"

    def forget(self) -> None:
        """Restore the attributes that the strategy had before `on_start`."""
        for name in _own(self._strategy):
            delattr(self._strategy, name)
        vars(self._strategy).update(self._unstarted)


def _own(strategy: Strategy) -> dict[str, Any]:
    return {name: value for name, value in vars(strategy).items() if name != "context"}


def _copied(value: Any) -> Any:
    with suppress(Exception):  # An open file, for one, can only be shared.
        return deepcopy(value)
    return value
