"""FRAs and swaps, priced in percent. A positive notional pays fixed."""

from abc import abstractmethod
from dataclasses import replace
from datetime import date

from rates.curves import CurveName
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, fixing_date
from rates.instruments import (
    ImmFra,
    Instrument,
    OvernightFixing,
    ParSwap,
    RateFuture,
    RollingFra,
    TermFixing,
)
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from scanner.market.book import Fixing
from scanner.valuation.factors import Factors
from scanner.valuation.fixings import Fixings
from scanner.valuation.pricers.base import (
    MILLION,
    Dealing,
    Flow,
    Pricer,
    Source,
    Worth,
    curve_quotes_around,
    dealing_around_mark,
    quoted_dealing,
    thin_curve_caveat,
)
from scanner.valuation.scene import Scene


def months_in(period: Period) -> int:
    return round((period.end - period.start).days * 12 / 365.25)


def index_of(currency: Currency, period: Period, *, overnight: bool) -> Fixing:
    return (
        OvernightFixing(currency) if overnight else TermFixing(currency, Tenor(months_in(period)))
    )


class _RateDealPricer(Pricer):
    """Dealt at its own quote if it has one, and otherwise at the curve."""

    def __init__(
        self, deal: Fra | Swap, index: Fixing, span: Period, like: Instrument, half_spread: float
    ) -> None:
        self._deal, self._index, self._span = deal, index, span
        self._like, self._assumed_half_spread = like, half_spread
        self.currency = deal.currency
        self._curve = CurveName.of(deal.currency, overnight=deal.overnight)

    @abstractmethod
    def _own_quote(self, scene: Scene) -> Instrument | None: ...

    def curves(self, scene: Scene) -> dict[Currency, CurveName]:
        return {self.currency: self._curve}

    def offset(self, scene: Scene, last: float) -> float:
        own = self._own_quote(scene)
        return scene.mark(own) - self.fair(scene)[0].price if own else 0.0

    def sources(self, scene: Scene) -> list[Source]:
        if own := self._own_quote(scene):
            return [Source(scene.listed[own], 1 / MILLION)]
        return [Source(scene.listed[each]) for each in self._neighbours(scene)]

    def dealing(self, scene: Scene) -> Dealing:
        if own := self._own_quote(scene):
            return quoted_dealing(scene, own)
        quoted = (dealing_around_mark(scene, each) for each in self._neighbours(scene))
        half_spread = max(
            [self._assumed_half_spread, *(q.half_spread for q in quoted if not q.assumed)]
        )
        caveat = (
            thin_curve_caveat(scene, self._curve, self._span.end)
            or "FRAs and swaps with no quote of their own are dealt at the curve's rate."
        )
        if any(isinstance(each, RateFuture) for each in self._neighbours(scene)):
            caveat = (
                "WHAT-IF: with no FRA or swap quotes, they are dealt at futures less the model."
            )
        return Dealing(self._mid(scene), half_spread, (self._like,), caveat)

    def flows(
        self, quantity: float, cost: float, after: date, until: date, fixings: Fixings
    ) -> list[Flow]:
        if not self._deal.cash_flows(after, until, fixings.due_by(self._index, until)):
            return []
        deal = replace(self._deal, notional=quantity, fixed_rate=cost / quantity / 100)
        paid = deal.cash_flows(after, until, fixings.due_by(self._index, until))
        return [(self.currency, flow.amount) for flow in paid]

    def _neighbours(self, scene: Scene) -> list[Instrument]:
        start, end = self._span
        return curve_quotes_around(scene, self._curve, *([start] if start > scene.day else []), end)


class FraPricer(_RateDealPricer):
    _deal: Fra

    def __init__(self, fra: Fra, assumed_half_spread: float) -> None:
        index = index_of(fra.currency, fra.period, overnight=fra.overnight)
        like = RollingFra(fra.currency, 3, 6)
        super().__init__(fra, index, fra.period, like, assumed_half_spread)
        self.last_payment = fra.payment_date
        self.uses_volatility = fra.settlement == "arrears"
        start, end = fra.period
        euro = fra.currency is Currency.EUR
        imm = ImmFra(
            RateFuture("ER" if euro else "SR3" if fra.overnight else "ED", start.year, start.month)
        )
        self._imm = imm if Fra.quoted(imm, start, 0.0, 1.0) == fra else None
        kind = "OIS" if fra.overnight else "FRA"
        self.symbol = imm.symbol if self._imm else f"{fra.currency}.{kind} {start}/{end}"

    def worth(self, factors: Factors, curves: dict[Currency, CurveName], offset: float) -> Worth:
        fra, volatility = self._deal, None
        if self.uses_volatility:
            years = (fra.period.start - factors.day).days / 365
            volatility = factors.volatilities().normal(self.currency, years)
        market = factors.market(self._curve, self._index, volatility)
        rate = fra.par_rate(market) + offset / 100
        paid = fra.period.accrual_years * market.discounting.discount(fra.payment_date)
        if fra.settlement == "discounted":
            paid /= 1 + fra.period.accrual_years * rate
        return Worth(100 * rate, paid / 100)

    def is_over(self, now_ns: int, today: date) -> bool:
        if self._imm:
            return now_ns > self._imm.future.last_trade_ns
        if self._deal.overnight:
            return today >= self.last_payment
        return today >= fixing_date(self.currency, self._deal.period.start)

    def _own_quote(self, scene: Scene) -> Instrument | None:
        if self._imm in scene.listed:
            return self._imm
        for each in scene.listed:
            if isinstance(each, RollingFra) and Fra.quoted(each, scene.day, 0.0, 1.0) == self._deal:
                return each
        return None


class SwapPricer(_RateDealPricer):
    _deal: Swap

    def __init__(self, swap: Swap, assumed_half_spread: float) -> None:
        span = Period(swap.fixed_periods[0].start, swap.fixed_periods[-1].end)
        index = index_of(swap.currency, swap.floating_periods[-1], overnight=swap.overnight)
        self._spot_start = ParSwap(swap.currency, Tenor(months_in(span)), swap.overnight)
        super().__init__(swap, index, span, self._spot_start, assumed_half_spread)
        self.last_payment = span.end
        self.symbol = f"{self._spot_start.symbol} {span.start}"

    def worth(self, factors: Factors, curves: dict[Currency, CurveName], offset: float) -> Worth:
        market = factors.market(self._curve, self._index)
        annuity = self._deal.annuity(market)
        return Worth(100 * self._deal.value(market) / annuity + offset, annuity / 100)

    def _own_quote(self, scene: Scene) -> Instrument | None:
        quote = self._spot_start
        is_new = quote in scene.listed and scene.day <= self._span.start
        return quote if is_new and Swap.quoted(quote, scene.day, 0.0) == self._deal else None
