"""The verdict on a P&L, which weighs the P&L against its costs and its model risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from scanner.results.units import amount

VerdictKind = Literal["gains", "loses", "cannot_tell", "no_trade"]

NOT_MEASURED = "not measured"


@dataclass(frozen=True)
class Verdict:
    """Says whether a result gains or loses beyond its model risk. `str` gives the sentence.

    Attributes:
        subject: The sentence's name for the strategy, or for several strategies together.
        currency: The currency of the amounts.
        pnl: The P&L after costs.
        costs: The spreads and fees paid. Costs are negative only in a run of an earlier release.
        model_risk: A 95% bound on what errors in our own mids added to the P&L. The value is None
            for a run of an earlier release, which did not measure model risk.
        traded: Whether there was any fill.
        what_if: Whether the P&L rests on prices that the data does not have.
        why_no_trade: The reason, if the verdict is on one strategy that made no trade.
    """

    subject: str
    currency: str
    pnl: float
    costs: float
    model_risk: float | None
    traded: bool = True
    what_if: bool = False
    why_no_trade: str = ""

    @classmethod
    def together(cls, verdicts: Sequence["Verdict"]) -> "Verdict":
        """Return the verdict on several strategies' total P&L.

        The model risks are added, because the strategies may share the same errors.
        """
        if len(verdicts) == 1:
            return verdicts[0]
        risks = [each.model_risk for each in verdicts if each.model_risk is not None]
        return cls(
            subject_of([each.subject for each in verdicts]),
            verdicts[0].currency,
            _cents(sum(each.pnl for each in verdicts)),
            _cents(sum(each.costs for each in verdicts)),
            _cents(sum(risks)) if len(risks) == len(verdicts) else None,
            any(each.traded for each in verdicts),
            any(each.what_if for each in verdicts),
        )

    @property
    def gross(self) -> float:
        """Return the P&L before costs."""
        return _cents(self.pnl + self.costs)

    @property
    def kind(self) -> VerdictKind:
        """Return `gains`, `loses`, `cannot_tell` or `no_trade`."""
        if not self.traded:
            return "no_trade"
        if self.model_risk is None or not abs(self.pnl) > self.model_risk:
            return "cannot_tell"
        return "gains" if self.pnl > 0 else "loses"

    @property
    def break_even_cost_multiple(self) -> float | None:
        """Return the gross over the costs, or None unless both are above zero."""
        return self.gross / self.costs if self.gross > 0 and self.costs > 0 else None

    def as_json(self) -> dict[str, Any]:
        """Return the sentence and its figures, by their keys in JSON."""
        return {
            "verdict": str(self),
            "verdict_kind": self.kind,
            "break_even_cost_multiple": self.break_even_cost_multiple,
            "gross": self.gross,
            "costs": self.costs,
            "pnl": self.pnl,
            "model_risk": self.model_risk,
        }

    def figures(self) -> str:
        """Return the gross, the costs, the P&L and the model risk in a sentence."""
        gross, costs, pnl = map(self._money, (self.gross, self.costs, self.pnl))
        return (
            f"Gross {gross}; costs {costs}; P&L {pnl}; model risk {self._money(self.model_risk)}."
        )

    def __str__(self) -> str:
        if not self.traded:
            why = f": {self.why_no_trade}" if self.why_no_trade else "."
            return f"{self.subject} made no trade{why}"
        what_if = ", as a what-if" * self.what_if
        return f"{self.subject} {self._outcome()}{what_if}; {self._break_even()}."

    def _outcome(self) -> str:
        size, risk = self._money(abs(self.pnl)), self._money(self.model_risk)
        if self.kind == "gains":
            return f"gains {size}, beyond its model risk of {risk}"
        if self.kind == "loses":
            return f"loses {size}, which is more than its model risk of {risk}"
        why = f"that is within its model risk of {risk}"
        if self.model_risk is None:
            why = f"its model risk was {NOT_MEASURED}"
        return f"shows {self._money(self.pnl)}, but {why}, so we cannot tell if it gains or loses"

    def _break_even(self) -> str:
        if multiple := self.break_even_cost_multiple:
            times = format(multiple, ",.2f" if multiple >= 0.01 else ".2g")
            return f"it breaks even at {times} times its costs"
        if self.gross < 0:
            return "it loses even before costs"
        if self.costs < 0:
            return "it earned more in spreads than it paid in costs"
        return "it earns nothing before costs" if self.costs else "it paid no costs"

    def _money(self, value: float | None) -> str:
        return NOT_MEASURED if value is None else amount(value, self.currency)


def subject_of(strategies: Sequence[str]) -> str:
    return strategies[0] if len(strategies) == 1 else f"The book of {len(strategies)} strategies"


def measured(model_risk: float | None) -> float | None:
    """Return a model risk as a number, or None where a table has none."""
    return None if model_risk is None or math.isnan(model_risk) else float(model_risk)


def _cents(value: float) -> float:
    return round(value, 2) + 0.0
