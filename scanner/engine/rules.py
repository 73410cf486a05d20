"""Strategies' per-quote rules: compiling them, and laying them out for the kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from rates.errors import UsageError
from rates.instruments import Instrument
from rates.instruments.order_book import BookDetail
from scanner.kernel.layout import RULE, UNWATCHED, Records, RuleAnswer
from scanner.kernel.rules import ARGUMENTS
from scanner.market.book import QuoteCache
from strategies.observations import RuleQuote


@dataclass
class Rule:
    """Holds a strategy's compiled rule, and the rule's `answer` until the strategy is told."""

    function: Callable[..., Any]
    machine_code: Any
    state: Records
    instruments: tuple[Instrument, ...]
    answer: int = RuleAnswer.SLEEP

    def watches(self, instrument: Instrument) -> bool:
        if self.instruments:
            return instrument in self.instruments
        return not isinstance(instrument, BookDetail)


def make_rule(function: Any, state: Any, instruments: tuple[Instrument, ...]) -> Rule:
    is_floats = isinstance(state, np.ndarray) and (state.dtype, state.ndim) == (np.float64, 1)
    if not (is_floats and state.flags.carray):
        raise UsageError("A rule's state is a plain array of floats, such as numpy.zeros(2).")
    try:
        if is_jitted(function):
            return Rule(function.py_func, _compiled_once(function), state, instruments)
        return Rule(function, _compile(function), state, instruments)
    except (NumbaError, TypeError) as error:
        lines = [line for line in str(error).splitlines() if line.strip()]
        cause = next((line for line in lines if not line.startswith("Failed in")), "")
        raise UsageError(f"Numba cannot compile the rule: {cause.strip()}") from None


class RuleTable:
    """Lays out the rules in force for the kernel."""

    def __init__(self, book: QuoteCache) -> None:
        self._book = book
        self._rules: Sequence[Rule] = ()
        self.records: Records = np.zeros(0, RULE)
        self.legs = np.zeros((0, len(book.quotes)), np.int64)

    def install(self, rules: Sequence[Rule]) -> None:
        book = self._book
        is_same = list(map(id, rules)) == list(map(id, self._rules))
        if is_same and self.legs.shape[1] == len(book.quotes):
            return
        self._rules = rules
        records = [(r.machine_code.address, r.state.ctypes.data, len(r.state), 0) for r in rules]
        self.records = np.array(records, RULE)
        self.legs = np.full((len(rules), len(book.quotes)), UNWATCHED, np.int64)
        for legs, rule in zip(self.legs, rules, strict=True):
            for instrument, index in book.ids.items():
                if rule.watches(instrument):
                    legs[index] = rule.instruments.index(instrument) if rule.instruments else -1

    def collect_answers(self) -> None:
        if self._rules:
            for rule, answer in zip(self._rules, self.records["answer"].tolist(), strict=True):
                rule.answer = answer
            self.records["answer"] = RuleAnswer.SLEEP


@intrinsic  # type: ignore[untyped-decorator]
def _as_pointer(_: Any, address: Any) -> Any:
    pointer = numba.types.CPointer(numba.types.float64)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(pointer))

    return pointer(numba.types.uint64), generate


@cache
def _compiled_once(jitted: Any) -> Any:
    return _compile(jitted.py_func)


def _compile(function: Callable[..., Any]) -> Any:
    # With checked bounds, a wrong index is an error and not a read of the kernel's memory.
    rule = numba.njit(boundscheck=True)(function)
    wake, sleep, failed = (int(RuleAnswer[name]) for name in ("WAKE", "SLEEP", "FAILED"))

    @numba.njit  # type: ignore[untyped-decorator]
    def guarded(state: Any, quote: Any) -> int:
        try:
            return wake if rule(state, quote) else sleep
        except Exception:
            return failed

    def call(
        address: int,
        size: int,
        time_ns: int,
        leg: int,
        bid: float,
        ask: float,
        bid_size: float,
        ask_size: float,
    ) -> Any:
        state = numba.carray(_as_pointer(address), size)
        return guarded(state, RuleQuote(time_ns, leg, bid, ask, bid_size, ask_size))

    return numba.cfunc(numba.types.int64(*ARGUMENTS))(call)
