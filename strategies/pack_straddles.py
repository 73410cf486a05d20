"""A pack against its swap and listed straddles, when the two imply different volatilities."""

import math
from collections.abc import Callable
from statistics import fmean
from typing import Literal

from rates.dates.instants import HOUR_NS
from rates.instruments import Combination
from strategies.context import Context
from strategies.ed_fra_basis import EdFraBasis
from strategies.observations import ScannerName, Signal
from strategies.option_convexity import ImpliedByOptions
from strategies.pack_signals import PackSignals
from strategies.packs import curve_name, forward_swap
from strategies.parameters import Count, NonNegative
from strategies.products import Tradable
from strategies.vol_hedges import OptionKind, straddles


class OptionImpliedPacks(PackSignals):
    """Prices strips against their swaps, with the adjustment that listed options imply."""

    def __init__(
        self,
        context: Context,
        scanner: ScannerName,
        other_costs_bp: Callable[[Combination], float],
        risk_share: float,
    ) -> None:
        super().__init__(context, scanner, other_costs_bp)
        self._adjustment_risk_share = risk_share
        self.implied = ImpliedByOptions(context).of
        self._recorded_ns: dict[Combination, int] = {}

    def gap(self, strip: Combination) -> Signal | None:
        context = self._context
        if not (signal := super().gap(strip)) or not (market := context.market(curve_name(strip))):
            return None
        adjustment_bp, sigma = self.implied(strip)
        if not adjustment_bp > 0:
            return None
        forward = fmean(market.curve.forward(leg.period, leg.currency) for leg in strip.legs)
        fair = 100 - 100 * forward - adjustment_bp / 100
        gap_bp = 100 * (signal.market_price - fair)
        if context.now_ns - self._recorded_ns.get(strip, 0) >= HOUR_NS:
            self._recorded_ns[strip] = context.now_ns
            share = max(1 - gap_bp / adjustment_bp, 0.0)  # An adjustment goes with the variance.
            context.record(f"{strip.symbol} pack_vol_bp", 1e4 * sigma * math.sqrt(share))
            context.record(f"{strip.symbol} options_vol_bp", 1e4 * sigma)
        return signal._replace(implied_price=fair, convexity_bp=adjustment_bp, gap_bp=gap_bp)

    def _risk_share(self, strip: Combination, gap_bp: float) -> float:
        """Return the share of the adjustment that is model risk, with the swap's own."""
        price = self._context.price(forward_swap(strip))
        swap_bp = 100 * price.model_risk if price else math.inf
        return math.hypot(self._adjustment_risk_share, swap_bp / self.implied(strip).adjustment_bp)


class PackStraddles(EdFraBasis):
    """Sells a pack's convexity and buys straddles when the pack implies the higher volatility.

    To sell convexity is to buy the futures and pay fixed. When the options imply the higher
    volatility it does the opposite. The run's own convexity model plays no part in the choice.
    """

    vol_hedge: Literal["none", OptionKind] = "listed"
    vol_roll_days: Count = 182  # Straddles lose their vega as the futures leave the strike.
    # Options do not show how closely the rates of different dates move together.
    adjustment_risk_share: NonNegative = 0.15

    def on_start(self) -> None:
        self.pack = self.pack or (None if self.bundle else "greens")
        self._costs_bp: dict[Combination, tuple[int, float]] = {}
        super().on_start()

    def strip_signals(self) -> OptionImpliedPacks:
        self.by_options = OptionImpliedPacks(
            self.context, self.scanner, self.other_costs_bp, self.adjustment_risk_share
        )
        return self.by_options

    def on_stop(self) -> None:
        """Leave it to `why_no_trade` to say what was missing."""

    def options_for(self, strip: Combination, bought: float) -> dict[Tradable, float] | None:
        if self.vol_hedge == "none":
            return {}
        return straddles(
            self.context,
            strip,
            bought,
            self.vol_hedge,
            lambda pack: self.by_options.implied(pack).adjustment_bp,
        )

    def other_costs_bp(self, strip: Combination) -> float:
        """Return the fees and the options' spreads, which are looked at once an hour."""
        seen_ns, cost_bp = self._costs_bp.get(strip, (0, math.nan))
        if math.isnan(cost_bp) or self.context.now_ns - seen_ns >= HOUR_NS:
            _, cost_bp = self._costs_bp[strip] = self.context.now_ns, super().other_costs_bp(strip)
        return cost_bp

    def _never_saw(self) -> str:
        return super()._never_saw() + ", and with listed options on them"
