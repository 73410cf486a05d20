"""The basis of a whole pack or bundle against its forward swap, as signals like a scanner's."""

import math
from collections.abc import Callable, Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

from rates.dates.instants import HOUR_NS
from rates.instruments import Combination, Instrument, RateFuture
from strategies.context import Context
from strategies.observations import BestEdge, ScannerName, Signal
from strategies.packs import curve_name, forward_swap

_SOUND = ("ok", "opportunity", "unconfirmed", "indicative")
_OLDEST_QUOTE_NS = 12 * HOUR_NS  # So that yesterday's close is never set against today's.


class _Wanted(NamedTuple):
    edge_bp: float
    below_bp: float
    above_bp: float


class PackSignals:
    """Prices strips against their swaps, and takes conditions as `Context.watch_signal` does.

    The scanner's signals cannot simply be added up, because one swap costs far less to deal than
    its quarters would one by one. The scanner's signals only say whether the quotes are sound, and
    how much model risk the adjustment has.

    Args:
        context: The strategy's context.
        scanner: The name of the scanner that compares each future with its forward.
        other_costs_bp: Returns a strip's costs other than the strip's and the swap's spreads.
    """

    def __init__(
        self, context: Context, scanner: ScannerName, other_costs_bp: Callable[[Combination], float]
    ) -> None:
        self._context, self._scanner, self._other_costs_bp = context, scanner, other_costs_bp
        self._wanted: dict[Instrument | str | None, _Wanted] = {}
        self._sightings: dict[Combination, tuple[int, float]] = {}  # When, and the signed edge.
        self.has_compared = False
        self.best: BestEdge | None = None
        self.best_lacks_swap = False  # Whether that edge fell short before the swap was priced.

    def watch_signal(
        self,
        scanner: ScannerName,
        contract: Instrument | str | None = None,
        *,
        edge_bp: float = math.inf,
        z_score: float = 0.0,
        below_bp: float = -math.inf,
        above_bp: float = math.inf,
    ) -> None:
        self._wanted[contract] = _Wanted(edge_bp, below_bp, above_bp)

    def unwatch_signal(
        self, scanner: ScannerName, contract: Instrument | str | None = None
    ) -> None:
        self._wanted.pop(contract, None)

    def look(self, new: Iterable[Combination], held: Iterable[Combination]) -> Iterator[Signal]:
        """Yield the signals that meet their conditions. A held strip's signal has only a gap."""
        strips = dict.fromkeys(new, True) | dict.fromkeys(held, False)
        self._sightings = {each: seen for each, seen in self._sightings.items() if strips.get(each)}
        for strip, is_new in strips.items():
            if not (signal := self.gap(strip)):
                continue
            self.has_compared = True
            if is_new:
                signal = self._confirmed(strip, self.with_edge(strip, signal))
            wanted = self._wanted.get(strip.symbol) or self._wanted[None]
            has_edge = signal.status == "ok" and signal.net_edge_bp >= wanted.edge_bp
            if has_edge or not wanted.below_bp < signal.gap_bp < wanted.above_bp:
                yield signal

    def gap(self, strip: Combination) -> Signal | None:
        """Return a strip's gap with no edge yet, or None if a quote is missing or unsound."""
        context = self._context
        # Once its first quarter has begun, it has no forward swap to be compared with.
        sources = self._sources(strip) if strip.period.start > context.today else []
        if not sources or not (market := context.market(curve_name(strip))):
            return None
        prices = [price for leg in strip.legs if (price := context.price(leg))]
        if len(prices) < len(strip.legs) or strip.period.end > market.curve.last_date:
            return None
        mid, fair = fmean(each.mid for each in prices), fmean(each.fair for each in prices)
        if math.isnan(fair):
            return None
        forward = fmean(market.curve.forward(leg.period, leg.currency) for leg in strip.legs)
        return Signal(
            time_ns=context.now_ns,
            scanner=self._scanner,
            contract=strip,
            period=strip.period,
            status="ok",
            market_price=mid,
            implied_price=fair,
            convexity_bp=100 * (100 - fair) - 1e4 * forward,
            gap_bp=100 * (mid - fair),
            basis_bp=0.0,
            z_score=math.nan,
            edge_bp=math.nan,
            model_risk_bp=math.nan,
            cost_bp=math.nan,
            legs=dict.fromkeys(sources, 0.0) | dict.fromkeys(strip.legs, -1.0),
        )

    def with_edge(self, strip: Combination, signal: Signal) -> Signal:
        """Return the signal with its cost, edge and model risk, or unchanged if it has no edge."""
        context, swap = self._context, forward_swap(strip)
        risk_bp = abs(signal.convexity_bp) * self._risk_share(strip, signal.gap_bp)
        if not (own := context.price(strip)):
            return signal
        mid = signal.market_price  # The legs' mean, from which a pack's own quote may differ.
        cost_bp = 100 * max(mid - own.bid, own.ask - mid)
        # A swap's dealing price is slow to work out.
        if not abs(signal.gap_bp) - risk_bp > cost_bp:
            self._note(signal, cost_bp, risk_bp, lacks_swap=True)
            return signal
        if not (price := context.price(swap)):
            return signal
        swap_cost = (price.ask - price.mid) * price.point_value
        hedged_bp = abs(context.risk(swap).dv01) * strip.bp_value / context.risk(strip).dv01
        cost_bp += swap_cost / hedged_bp + self._other_costs_bp(strip)
        self._note(signal, cost_bp, risk_bp, lacks_swap=False)
        edge_bp = abs(signal.gap_bp) - cost_bp
        return signal._replace(cost_bp=cost_bp, edge_bp=edge_bp, model_risk_bp=risk_bp)

    def _note(self, signal: Signal, cost_bp: float, risk_bp: float, *, lacks_swap: bool) -> None:
        edge_bp = abs(signal.gap_bp) - cost_bp
        if edge_bp - risk_bp > (self.best.net_edge_bp if self.best else -math.inf):
            self.best = BestEdge(
                signal.time_ns, signal.scanner, signal.contract, edge_bp, risk_bp, cost_bp
            )
            self.best_lacks_swap = lacks_swap

    def _confirmed(self, strip: Combination, signal: Signal) -> Signal:
        """Return the signal, marked as unconfirmed until its edge has lasted.

        An edge has lasted once every leg has been quoted since an edge of at least half the size
        was seen. Closes are taken hours apart and feeds lag, so most edges are gone at the next
        prices.
        """
        if not signal.net_edge_bp > 0:
            self._sightings.pop(strip, None)
            return signal
        side = math.copysign(1.0, signal.gap_bp)
        seen_ns, seen_bp = self._sightings.get(strip, (0, 0.0))
        if side * seen_bp < signal.net_edge_bp / 2:
            seen_ns, _ = self._sightings[strip] = signal.time_ns, side * signal.net_edge_bp
        quotes = map(self._context.quote, signal.legs)
        is_confirmed = all(quote and quote.time_ns > seen_ns for quote in quotes)
        return signal if is_confirmed else signal._replace(status="unconfirmed")

    def _sources(self, strip: Combination) -> list[Instrument]:
        """Return the instruments behind a strip's gap, or nothing if any quote is unsound."""
        context = self._context
        for quote in map(context.quote, strip.legs):
            if not quote or not quote.bid <= quote.ask:
                return []
            if context.now_ns - quote.time_ns > _OLDEST_QUOTE_NS:
                return []
        signals = [each for leg in strip.legs if (each := context.signal(self._scanner, leg))]
        # The scanner skips quarters before its curve's first quote. A later quarter shares inputs.
        signals = signals or self._signals(strip)[:1]
        if any(each.status not in _SOUND for each in signals):
            return []
        return [leg for each in signals for leg in each.legs]

    def _signals(self, strip: Combination) -> list[Signal]:
        """Return the latest signal of each future of a strip's root, by date."""
        context, root = self._context, strip.legs[0].root
        listed = (each for each in context.listed() if isinstance(each, RateFuture))
        signals = (context.signal(self._scanner, each) for each in listed if each.root == root)
        return sorted(filter(None, signals), key=lambda each: each.period)

    def _risk_share(self, strip: Combination, gap_bp: float) -> float:
        """Return the model risk as a share of the model's adjustment, on the side of a gap.

        The share is the same for every contract. But a signal's model risk also counts the curve's
        shape, which the swap's price allows for already. So the smallest of the signals' shares is
        nearest to the truth.
        """
        shares = (
            each.model_risk_bp / each.convexity_bp
            for each in self._signals(strip)
            if each.status in _SOUND and each.gap_bp * gap_bp > 0 and each.convexity_bp > 0
        )
        return min(shares, default=math.inf)
