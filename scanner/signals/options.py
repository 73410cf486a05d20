"""The scanners of listed options: put-call parity, butterflies and boxes."""

from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np

from rates.curves.interpolation import Floats
from rates.dates.instants import SECOND_NS
from rates.instruments import ListedOption
from scanner.kernel.layout import Formula
from scanner.market.costs import fee_per_lot
from scanner.settings import Settings
from scanner.signals.interface import READY, FixedPlan, Plan, PlanInputs, Quoted, Scanner
from scanner.signals.option_rules import Chain, Comparisons, chains_of
from scanner.signals.specs import Leg, SignalSpec

# Of each scanner, followed between two plans. Closes are all looked at as each day's come.
_MOST_LIVE, _MOST_CLOSES = 2000, 40
_FEW_OPTIONS, _PLAN_NS_AN_OPTION = 50, SECOND_NS // 200


@dataclass(frozen=True)
class _OptionsPlan(FixedPlan):
    stands_ns: int = 0
    suits_any_models: bool = True


_NO_OPTIONS = _OptionsPlan([])


class OptionScanner(Scanner):
    """Checks one rule between options, at the strikes that are nearest to breaking the rule."""

    is_of_options = True
    needs: ClassVar[str]
    is_ceiling: ClassVar[bool] = False  # Whether the contract may be any amount below its price.

    def __init__(self) -> None:
        self._specs: dict[
            tuple[float, ...], SignalSpec
        ] = {}  # The last plan's, which may serve again.

    @abstractmethod
    def comparisons(self, chain: Chain) -> list[Comparisons]: ...

    @abstractmethod
    def has_legs(self, options: list[ListedOption], quoted: Quoted) -> bool: ...

    def plan(self, inputs: PlanInputs) -> Plan:
        if not inputs.book.has_options:
            return _NO_OPTIONS
        quotes = inputs.book.quotes
        chains = chains_of(inputs.listed, quotes["mark"], inputs.now_ns)
        if not (parts := [each for chain in chains for each in self.comparisons(chain)]):
            return _NO_OPTIONS
        found = Comparisons._make(map(np.concatenate, zip(*parts, strict=True)))
        edges = self._edges(found, inputs)
        order = np.argsort(np.where(edges > 0, -edges, found.distances), kind="stable")
        are_closes = quotes["is_snapshot"][found.ids[order]].sum(axis=1) > 0
        live, closes = order[~are_closes], order[are_closes]
        for its, most in ((live, _MOST_LIVE), (closes, _MOST_CLOSES)):
            if len(its) > most:
                inputs.log.assume(
                    f"{self.name} strikes",
                    f"The {self.name} scanner looks at every strike at least once a day. Between "
                    f"those looks it follows {most:,}: any with an edge, and those nearest the "
                    "money.",
                )
        kept = np.sort(np.concatenate([live[:_MOST_LIVE], closes[:_MOST_CLOSES]]))
        rows = zip(*(column[kept].tolist() for column in found[:4]), strict=True)
        old, self._specs = self._specs, {}
        for ids, weights, constant, model_risk in rows:
            key = *ids, *weights, constant, model_risk
            self._specs[key] = old.get(key) or self._spec(
                inputs, ids, weights, constant, model_risk
            )
        # Each option's first quote asks for a plan, and a chain has thousands.
        stands_ns = _PLAN_NS_AN_OPTION * len(order) * (len(order) > _FEW_OPTIONS)
        return _OptionsPlan(list(self._specs.values()), stands_ns, len(kept) == len(order))

    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        options = [each for each in quoted if isinstance(each, ListedOption)]
        if self.has_legs(options, quoted):
            return READY, ""
        return int(bool(options)), f"Needs {self.needs}, quoted at the same time."

    def assumptions(self, spec: SignalSpec, settings: Settings) -> dict[str, str]:
        if not spec.fields["curve_risk_bp"]:
            return {}
        return {
            "option parity": "Between calls and puts, the interest on a premium is at the futures' "
            "rates, and early exercise is valued in the normal model. Errors in both are model "
            "risk."
        }

    def _edges(self, found: Comparisons, inputs: PlanInputs) -> Floats:
        """Return each gap less spreads and model risk, in points, or NaN if a leg is stale."""
        quotes = inputs.book.quotes
        mids = np.where(quotes["good_until_ns"] >= inputs.now_ns, quotes["mid"], np.nan)[found.ids]
        half_spreads = quotes["half_spread"][found.ids]
        gaps = mids[:, 0] - (mids[:, 1:] * found.weights).sum(axis=1) - found.constants
        costs = half_spreads[:, 0] + (half_spreads[:, 1:] * np.abs(found.weights)).sum(axis=1)
        edges: Floats = (gaps if self.is_ceiling else np.abs(gaps)) - costs - found.model_risks
        return edges

    def _spec(
        self,
        inputs: PlanInputs,
        ids: list[int],
        weights: list[float],
        constant: float,
        model_risk: float,
    ) -> SignalSpec:
        instruments, quotes = inputs.book.instruments, inputs.book.records
        option = instruments[ids[0]]
        assert isinstance(option, ListedOption)
        # The kernel sums a decimal rate, which is 1 − price / 100.
        legs = [Leg(option, ids[0], lots=-1.0, intercept=1.0, scale=-0.01)] + [
            Leg(instruments[index], index, -weight / 100, lots=weight)
            for index, weight in zip(ids[1:], weights, strict=True)
        ]
        fees = sum(abs(leg.lots) for leg in legs) * fee_per_lot(option, inputs.settings)
        return SignalSpec(
            scanner=self.name,
            formula=Formula.LINEAR,
            currency=option.currency,
            period=option.future.period,
            legs=legs,
            source=" ".join(leg.instrument.symbol.split(".", 2)[-1] for leg in legs[1:]),
            expires_ns=quotes[ids[0]].expires_ns,
            tradable=True,
            fee_bp=fees / option.bp_value,
            fields={
                "forward_intercept": 1 - constant / 100,
                "given_basis_bp": 0.0,
                "curve_risk_bp": 100 * model_risk,
                "is_ceiling": self.is_ceiling,
            },
        )


class OptionParityScanner(OptionScanner):
    """Compares a call with the put of its strike and the future."""

    name = "option-parity"
    title = "Put-call parity"
    gap = "the call's premium less what its put and the future make it"
    needs = "a listed call and put of one strike, with their future"

    def comparisons(self, chain: Chain) -> list[Comparisons]:
        return chain.parities()

    def has_legs(self, options: list[ListedOption], quoted: Quoted) -> bool:
        return any(future in quoted for future, _ in _paired_strikes(options))


class OptionFlyScanner(OptionScanner):
    """Finds an option that costs more than its two neighbours, which pay at least as much."""

    name = "option-fly"
    title = "Option butterflies"
    gap = "the premium less the line between those of the strikes on either side"
    needs = "three listed calls, or three puts, of one future and expiry"
    is_ceiling = True

    def comparisons(self, chain: Chain) -> list[Comparisons]:
        return chain.butterflies()

    def has_legs(self, options: list[ListedOption], quoted: Quoted) -> bool:
        counts = Counter((each.future, each.expiry, each.is_put) for each in options)
        return max(counts.values(), default=0) >= 3


class OptionBoxScanner(OptionScanner):
    """Compares a call spread and its put spread with the distance between their strikes."""

    name = "option-box"
    title = "Option boxes"
    gap = "the price of the box with the next strike up, less what it pays"
    needs = "listed calls and puts at two strikes of one future and expiry"

    def comparisons(self, chain: Chain) -> list[Comparisons]:
        return chain.boxes()

    def has_legs(self, options: list[ListedOption], quoted: Quoted) -> bool:
        return max(_paired_strikes(options).values(), default=0) >= 2


def _paired_strikes(options: list[ListedOption]) -> Counter[tuple[object, date]]:
    """Count, by future and expiry, the strikes that have both a call and a put."""
    sides = Counter((each.future, each.expiry, each.strike) for each in options)
    return Counter(key[:2] for key, count in sides.items() if count == 2)
