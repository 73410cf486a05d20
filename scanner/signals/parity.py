"""The parity scanner: which rates and FX quotes imply each rate of a pair's other currency."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from rates.conventions import DEFAULT_PAIR, FX_FUTURES, PAIRS, find_index, future_on
from rates.dates.durations import format_duration
from rates.dates.instants import YEAR_NS, trade_date, years_until
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Period, days_in_year, fx_spot_date, fx_value_date
from rates.instruments import (
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    Instrument,
    RateFuture,
    RollingFra,
    TermFixing,
)
from rates.instruments.futures import THREE_MONTHS
from rates.instruments.fx import pair_currencies
from rates.parity import TEXTBOOK_PERIOD_DAYS, TEXTBOOK_PERIOD_YEARS, interpolation_weights
from rates.pricing.fx_futures import fx_futures_log_adjustment
from scanner.kernel.layout import NEVER_NS, Formula
from scanner.market.costs import assumed_spread, fee_per_lot
from scanner.market.fits import MarketBoard
from scanner.market.fx_curve import FxCurve, Weights, futures_curve, points_curve
from scanner.settings import Settings
from scanner.signals.interface import Plan, PlanInputs, Quoted, Scanner
from scanner.signals.parity_coverage import (
    parity_coverage,
    parity_obstacles,
    parity_sides,
    quarterlies,
)
from scanner.signals.specs import Leg, SignalSpec, rate_leg

_LONGEST_STRIP_STEP_DAYS = 100  # Between two futures that a FRA's rate is drawn from.
_DAY, _LONGEST_ROLL_DAYS = timedelta(1), 45
_MILLION = 1e6
_QUARTER_BP_VALUE = 25.0  # Of a million for three months.

SourceRates = list[tuple[Instrument, Period, float]]  # With the weight of each.
Comparison = tuple[Instrument, Period, SourceRates]


class ParityScanner(Scanner):
    """Compares a currency's rates with those that dollar rates and FX forwards imply."""

    name = "parity"
    title = "Parity"
    gap = "the market price less the FX-implied price"
    applies_convexity = True
    _first_day: date | None = None

    def plan(self, inputs: PlanInputs) -> Plan:
        self._first_day = self._first_day or trade_date(inputs.now_ns)
        return ParityPlan(inputs, self._first_day)

    def coverage(self, day: date, quoted: Quoted) -> tuple[int, str]:
        return parity_coverage(day, quoted, tradable=False)

    def obstacles(self, day: date, quoted: Quoted) -> dict[Instrument, str]:
        return parity_obstacles(day, quoted)

    def assumptions(self, spec: SignalSpec, settings: Settings) -> dict[str, str]:
        if settings.basis_bp is not None:
            basis = f"given as {settings.basis_bp:g} bp"
        else:
            basis = f"its trailing mean (half-life {format_duration(settings.basis_half_life)})"
        return {"standing basis": f"The parity gap's standing basis is {basis}."}


class ParityPlan(Plan):
    """Holds the specs for one trade date, from the instruments that have ticked by now."""

    def __init__(self, inputs: PlanInputs, first_day: date) -> None:
        listed = inputs.listed
        quoted = {each.pair for each in listed if isinstance(each, FxSpot | FxFuture)}
        # A contract has one row, so a pair against the dollar comes before a cross.
        pairs = sorted(
            filter(quoted.__contains__, PAIRS), key=lambda pair: parity_sides(pair).is_cross
        )
        self._pairs = [_PairPlan(pair, inputs, listed, first_day) for pair in pairs]
        self._specs: dict[str, SignalSpec] = {}
        for spec in (spec for pair in self._pairs for spec in pair.specs()):
            self._specs.setdefault(spec.contract, spec)
        legs = (leg for spec in self._specs.values() for leg in spec.legs)
        self.suits_any_models = not any(isinstance(leg.instrument, FxFuture) for leg in legs)

    def specs(self) -> list[SignalSpec]:
        return list(self._specs.values())

    def control_fields(self) -> dict[str, Any]:
        return {name: value for pair in self._pairs for name, value in pair.bend_fields().items()}


class _PairPlan:
    """Writes the specs of one FX pair, in which the `source` currency's rates imply the other's."""

    def __init__(
        self, pair: str, inputs: PlanInputs, listed: dict[Instrument, int], first_day: date
    ) -> None:
        self._pair, self._listed, self._now_ns = pair, listed, inputs.now_ns
        self._book, self._models, self._settings = inputs.book, inputs.models, inputs.settings
        self._today = trade_date(inputs.now_ns)
        # The day of the trailing basis's mean age.
        age_days = min(self._settings.basis_half_life / _DAY / math.log(2), _LONGEST_ROLL_DAYS)
        self._basis_day = max(self._today - timedelta(math.ceil(age_days)), first_day)
        self._currency, self._source, self._is_inverted, _ = parity_sides(pair)
        learnt = self._models.scanners_learnt
        board = MarketBoard(self._now_ns, self._today, self._book.quotes, listed, {}, learnt)
        self._forwards = points_curve(pair, board, self._settings, ahead=True)
        self._futures = futures_curve(pair, listed, self._forward_over_futures, from_imm_date=True)
        # The textbook's rule is for its own market's tenors.
        has_bend = self._settings.method == "textbook" and pair == DEFAULT_PAIR
        self._bend_nodes = self._find_bend_nodes() if has_bend else []

    def specs(self) -> list[SignalSpec]:
        comparisons = (*self._on_term_rate(), *self._on_overnight_rate())
        return [spec for each in comparisons if (spec := self._spec(*each))]

    def bend_fields(self) -> dict[str, Any]:
        """Return what the kernel needs to work out the textbook's 21M point."""
        if not self._bend_nodes:
            return {}
        at_18m, at_21m, at_24m = (self._ordinal(months) for months in (18, 21, 24))
        ids = (self._listed[node] for node in self._bend_nodes)
        fields: dict[str, Any] = dict(zip(("bend_15m", "bend_18m", "bend_24m"), ids, strict=True))
        return fields | {"bend_share": (at_21m - at_18m) / (at_24m - at_18m)}

    def _source_futures(self, *, overnight: bool) -> dict[date, RateFuture]:
        """Return a future for each month: on the same kind of rate while one trades."""
        futures = quarterlies(self._listed, self._source)
        return {
            each.period.start: each
            for each in sorted(futures, key=lambda each: each.overnight == overnight)
            if each.period.start > self._today
        }

    def _on_overnight_rate(self) -> Iterator[Comparison]:
        sources = self._source_futures(overnight=True)
        if sources and (root := future_on(self._currency, overnight=True)):
            # A currency with a term future shows its implied prices as that one's.
            needs_quote = future_on(self._currency, overnight=False)
            own = sorted(quarterlies(self._listed, self._currency), key=lambda each: each.symbol)
            for _, source in sorted(sources.items()):
                usual = RateFuture(root, source.year, source.month)
                quoted = [each for each in own if each.overnight and each.period == usual.period]
                for future in quoted or [usual] * (not needs_quote):
                    yield future, future.period, [(source, source.period, 1.0)]

    def _on_term_rate(self) -> Iterator[Comparison]:
        if not find_index(self._currency, overnight=False):
            return
        sources, listed = self._source_futures(overnight=False), self._listed
        kinds = {each.overnight for each in quarterlies(listed, self._currency)}
        if sources and (root := future_on(self._currency, overnight=False)):
            for _, source in sorted(sources.items()):
                future = RateFuture(root, source.year, source.month)
                market = next((each for each in (future, ImmFra(future)) if each in listed), None)
                if market or kinds != {True}:
                    yield market or future, future.period, [(source, source.period, 1.0)]
        for fra in listed:
            if isinstance(fra, ImmFra) and fra.currency is self._currency:
                if not fra.future.overnight and fra.future.period.start not in sources:
                    yield from self._against_source_fra(fra)
            elif isinstance(fra, RollingFra) and fra.currency is self._currency:
                period = fra.period(self._today)
                if rates := self._source_rates_for(fra, period, sources):
                    yield fra, period, rates
        own, other = (TermFixing(each, THREE_MONTHS) for each in (self._currency, self._source))
        if own in listed and other in listed:
            # A holiday can part the deposits' dates from the swap's, which are the ones quoted.
            end = fx_value_date(self._today, THREE_MONTHS, self._pair)
            period = Period(fx_spot_date(self._today, self._pair), end)
            yield own, period, [(other, period, 1.0)]

    def _against_source_fra(self, fra: ImmFra) -> Iterator[Comparison]:
        future = fra.future
        for root in (future_on(self._source, overnight=each) for each in (False, True)):
            twin = root and ImmFra(RateFuture(root, future.year, future.month))
            if twin and twin in self._listed:
                yield fra, future.period, [(twin, twin.future.period, 1.0)]
                return

    def _source_rates_for(
        self, fra: RollingFra, period: Period, sources: dict[date, RateFuture]
    ) -> SourceRates:
        twin = RollingFra(self._source, fra.start_months, fra.end_months)
        if twin in self._listed:
            return [(twin, twin.period(self._today), 1.0)]
        starts = sorted(sources)
        weights = interpolation_weights(
            [day.toordinal() for day in starts], period.start.toordinal()
        )
        if weights is None or fra.end_months - fra.start_months != 3:
            return []
        around = [sources[starts[index]] for index in weights]
        step_days = (around[-1].period.start - around[0].period.start).days
        if step_days > _LONGEST_STRIP_STEP_DAYS or around[0].root != around[-1].root:
            return []
        return [(each, each.period, w) for each, w in zip(around, weights.values(), strict=True)]

    def _spec(self, market: Instrument, period: Period, sources: SourceRates) -> SignalSpec | None:
        textbook = self._settings.method == "textbook" and isinstance(market, RateFuture)
        start = period.start.toordinal()
        end = start + TEXTBOOK_PERIOD_DAYS if textbook else period.end.toordinal()
        for curve in (self._forwards, self._futures):
            at_start, at_end = curve.weights(start), curve.weights(end)
            if at_start and at_end:
                break
        else:
            return None

        spot = self._value(curve.nodes[0], fallback=1.0)
        in_source = 1 / spot if self._is_inverted else spot  # A unit of the market's currency.
        bp_value = _bp_value(market)
        # A rate by ACT/365 is the larger for the same interest, and a basis point of it worth less.
        by_days = 1.0 if textbook else days_in_year(self._currency) / days_in_year(self._source)
        rates = [rate_leg(market, self._listed.get(market, -1), period, 0.0, -1.0)]
        for each, its_period, share in sources:
            weight = share * by_days
            lots = weight * in_source * (bp_value / _bp_value(each))
            rates.append(rate_leg(each, self._listed[each], its_period, weight, lots))
        if textbook:
            rates = [leg._replace(accrual_years=TEXTBOOK_PERIOD_YEARS) for leg in rates]
        # The kernel divides the first FX rate by the second, which an inverted pair swaps.
        ends = (at_end, at_start) if self._is_inverted else (at_start, at_end)
        legs = rates + self._fx_legs(*ends, spot, rates[0])

        is_dated = isinstance(market, RateFuture | ImmFra)
        fields: dict[str, float] = {"rate_legs": len(sources)}
        if curve is self._forwards:
            model_risk = self._turn_risk(curve, start, end, is_dated=is_dated)
            fields["turn_risk_bp"] = 1e4 * model_risk / (spot * rates[0].accrual_years)
            fields["fx_dealer_half_spread"] = self._dealer_half_spread(period)
        if textbook and self._bend_nodes and curve is self._forwards:
            bends = {
                "start_21m_weight": self._hat_weight(start),
                "end_21m_weight": self._hat_weight(end),
            }
            if any(bends.values()):
                fields |= bends
                legs += [Leg(node, self._listed[node]) for node in self._bend_nodes]
        if self._settings.basis_bp is not None:
            fields["given_basis_bp"] = self._settings.basis_bp

        fees = [abs(leg.lots) * fee_per_lot(leg.instrument, self._settings) for leg in legs]
        # An FX leg's fee is in the pair's quote currency.
        own_fees = fees[0] + self._is_inverted * sum(fees[len(rates) :])
        first = sources[0][0]
        kind = first.root if isinstance(first, RateFuture) else "forward"
        fx = (root for root, spec in FX_FUTURES.items() if spec.pair == self._pair)
        return SignalSpec(
            scanner=ParityScanner.name,
            formula=Formula.TEXTBOOK if textbook else Formula.PARITY,
            currency=self._currency,
            period=period,
            legs=legs,
            source=f"{kind} and {'forwards' if curve is self._forwards else next(fx)}",
            expires_ns=self._expiry_ns(rates) if is_dated else NEVER_NS,
            tradable=not isinstance(market, TermFixing),
            fee_bp=(own_fees + (sum(fees) - own_fees) / in_source) / bp_value,
            source_currency=self._source,
            fields=fields,
            listed=self._listed,
            fx_rate=spot,
        )

    def _turn_risk(self, curve: FxCurve, start: float, end: float, *, is_dated: bool) -> float:
        """Return the model risk of a swap's points, less any that the standing basis takes in."""
        is_trailing = self._settings.basis_bp is None
        stays_quoted = start in curve.days and end in curve.days and not (is_trailing and is_dated)
        if stays_quoted or (is_trailing and self._basis_day == self._today):
            return 0.0
        errors = curve.errors(end) - curve.errors(start)
        if is_trailing:
            # The basis has the errors as they were, before the tenors rolled on.
            then = self._then if end <= self._then.days[-1] else curve.as_on(self._basis_day, end)
            rolled = 0 if is_dated else curve.days[0] - then.days[0]
            errors -= then.errors(end - rolled) - then.errors(start - rolled)
        return math.sqrt(errors @ errors)

    @cached_property
    def _then(self) -> FxCurve:
        return self._forwards.as_on(self._basis_day)

    def _dealer_half_spread(self, period: Period) -> float:
        """Return half the table's width for a swap as long as a period, in the pair's units."""
        swap = FxForward(Tenor(max(round(12 * period.days / 365), 1)), True, self._pair)
        spread = assumed_spread(swap, self._settings)
        assert spread
        return spread[1] / 2 * PAIRS[self._pair].pip

    def _fx_legs(self, above: Weights, below: Weights, spot: float, market: Leg) -> list[Leg]:
        fx_above, fx_below = self._value(above, spot), self._value(below, spot)
        rate = market.intercept + market.scale * self._book.mark(market.id)
        growth = 1.0 if math.isnan(rate) else 1 + market.accrual_years * rate
        # What one contract is worth, in the quote currency, for a unit change in the log ratio.
        in_quote_currency = 1.0 if self._is_inverted else spot
        exposure = 1e4 * _bp_value(market.instrument) * in_quote_currency * growth
        exposure /= market.accrual_years
        legs, pip = [], PAIRS[self._pair].pip
        years = (market.end_ns - market.start_ns) / YEAR_NS
        for quote in above | below:
            weight, end_weight = above.get(quote, 0.0), below.get(quote, 0.0)
            per_unit = exposure * (end_weight / fx_below - weight / fx_above)
            if isinstance(quote, FxSpot):
                lots = 0.0  # The swap's two ends cancel it.
            elif isinstance(quote, FxFuture):
                lots = per_unit / quote.point_value
            else:
                lots = per_unit / (pip * _MILLION)
            length = quote.tenor.years / years / pip if isinstance(quote, FxForward) else 0.0
            legs.append(Leg(quote, self._listed[quote], weight, end_weight, lots, scale=length))
        return legs

    def _expiry_ns(self, rates: list[Leg]) -> int:
        expiries = self._book.quotes["expires_ns"]
        return min(rates[0].start_ns, *(int(expiries[leg.id]) for leg in rates if leg.id >= 0))

    def _sum(self, weights: Weights) -> float:
        return sum(w * self._book.mark(self._listed[quote]) for quote, w in weights.items())

    def _value(self, weights: Weights, fallback: float) -> float:
        """Return an FX rate to size legs by. A quote that was never sound blocks the signal."""
        value = self._sum(weights)
        return value if value > 0 else fallback

    def _forward_over_futures(self, future: FxFuture) -> float:
        settings = self._settings
        if not settings.fx_futures_adjustment:
            return 1.0
        records = dict(zip(self._models.trackers, self._models.records, strict=True))
        base, quote = (records[currency] for currency in pair_currencies(self._pair))
        return math.exp(
            -fx_futures_log_adjustment(
                years_until(self._now_ns, future.delivery_date),
                quote["sigma"],
                base["sigma"],
                quote["mean_reversion"],
                settings.fx_sigma,
                settings.usd_eur_correlation,
                settings.fx_usd_correlation,
            )
        )

    def _find_bend_nodes(self) -> list[Instrument]:
        """Return the 15M, 18M and 2Y quotes, if nothing is quoted between the last two."""
        by_day = dict(zip(self._forwards.days, self._forwards.nodes, strict=True))
        days = [self._ordinal(months) for months in (15, 18, 24)]
        if any(day not in by_day for day in days) or any(days[1] < d < days[2] for d in by_day):
            return []
        return [each for day in days for each in by_day[day] if isinstance(each, FxForward)]

    def _hat_weight(self, ordinal: float) -> float:
        """Return the weight that a node at 21M has on a date."""
        nodes = [self._ordinal(months) for months in (18, 21, 24)]
        return (interpolation_weights(nodes, ordinal) or {}).get(1, 0.0)

    def _ordinal(self, months: int) -> int:
        return fx_value_date(self._today, Tenor(months), self._pair).toordinal()


def _bp_value(rate: Instrument) -> float:
    """Return what a basis point is worth on one contract, or on a million of a FRA."""
    return rate.bp_value if isinstance(rate, RateFuture) else _QUARTER_BP_VALUE
