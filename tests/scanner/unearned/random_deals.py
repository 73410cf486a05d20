"""Packages of deals with drawn terms.

Each takes a `Drawing` and gives its legs, the first of which has about the risk of one rate future
sold. It gives None if it needs a price that is not there.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from random import Random

from rates.dates.schedules import periods, spot_periods, spot_start
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, fixing_date, fx_spot_date, fx_value_date
from rates.instruments import (
    Combination,
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    ParSwap,
    RateFuture,
    TreasuryYield,
    parse_symbol,
)
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.swaps import Swap
from rates.pricing.swaptions import Swaption
from strategies import FxSwap
from strategies.context import Context

_NOTIONAL_YEARS = 250_000  # With this, a basis point is worth 25.


@dataclass(frozen=True)
class Menu:
    """What anybody could read off the screen. It says nothing of true prices or of flaws.

    Attributes:
        symbols: The quotes that can be dealt.
        months: From when to when a deal with no quote may run.
        step: About how often quotes come.
        move_bp: About how large a move is worth reacting to.
        events: The days on which meetings take effect and turns start.
    """

    currency: Currency
    overnight: bool
    symbols: tuple[str, ...]
    months: tuple[int, int]
    step: timedelta
    move_bp: float
    events: tuple[date, ...] = ()


@dataclass(frozen=True)
class Drawing:
    menu: Menu
    context: Context
    first_day: date
    random: Random

    def spot(self):
        """The date on which a deal of today starts, and its calendar."""
        return spot_start(self.menu.currency, self.context.today, overnight=self.menu.overnight)

    def span(self, months):
        """A period of this length, anywhere on the menu."""
        spot, calendar = self.spot()
        first, last = self.menu.months
        start = Tenor(self.random.randint(first, max(last - months, first))).end(spot, calendar)
        return Period(start, Tenor(months).end(start, calendar))

    def fra(self, period, settlement=None):
        drawn = settlement or self.random.choice(["discounted", "discounted", "end", "arrears"])
        overnight = self.menu.overnight
        return Fra(self.menu.currency, period, 0.0, 1.0, "end" if overnight else drawn, overnight)

    def index_months(self):
        return self.random.choice([1, 3, 3, 6, 12])

    def quarters(self):
        """Of a cap struck on the first day, those that have yet to fix."""
        menu, tenor = self.menu, Tenor(self.random.choice([12, 18, 24, 24]))
        every = spot_periods(menu.currency, self.first_day, tenor, 3, overnight=menu.overnight)
        return tuple(period for period in every if period.start > self.spot()[0])

    def cap(self, quarters, away_bp):
        """A cap or a floor, struck up to this far from the money."""
        price = quarters and self.context.price(self.fra(quarters[len(quarters) // 2], "end"))
        if not price:
            return None
        strike = round(price.mid / 100 + self.random.uniform(-away_bp, away_bp) / 1e4, 4)
        floor = self.random.random() < 0.5
        return Cap(self.menu.currency, quarters, strike, 1.0, floor, self.menu.overnight)

    def swaption(self, away_bp):
        """A payer or a receiver on a swap of the first day's quarters, or None once it expires."""
        currency, random = self.menu.currency, self.random
        first = random.randint(*(months // 3 for months in self.menu.months))
        last = first + 4 * random.randint(1, 4)
        floating = spot_periods(currency, self.first_day, Tenor(3 * last), 3, overnight=False)
        floating = tuple(floating[first:])
        halves = zip(floating[::2], floating[1::2], strict=True)
        fixed = tuple(Period(one.start, other.end) for one, other in halves)
        expiry = fixing_date(currency, floating[0].start)
        swap = Swap(currency, fixed, floating, 0.0, 1.0, False)
        if not (price := expiry > self.context.today and self.context.price(swap)):
            return None
        strike = round(price.mid / 100 + random.uniform(-away_bp, away_bp) / 1e4, 4)
        return Swaption(currency, expiry, fixed, floating, strike, receiver=random.random() < 0.5)


def notional(start, end):
    return _NOTIONAL_YEARS * 365 / (end - start).days


def _quoted_leg(symbol, today):
    instrument = parse_symbol(symbol)
    match instrument:
        case RateFuture() | Combination():
            return {symbol: -1}
        case FxFuture():
            return {symbol: 2}
        case FxSpot() | FxForward():
            return {symbol: 250_000}
        case ParSwap():
            return {symbol: _NOTIONAL_YEARS / instrument.tenor.years}
        case TreasuryYield():
            return {symbol: -_NOTIONAL_YEARS / instrument.tenor.years}
    return {symbol: notional(*instrument.period(today))}


def less(legs, others):
    return legs | {item: legs.get(item, 0) - size for item, size in others.items()}


def quoted(drawing):
    return _quoted_leg(drawing.random.choice(drawing.menu.symbols), drawing.context.today)


def quoted_pair(drawing):
    symbols = drawing.random.sample(drawing.menu.symbols, 2)
    return less(*(_quoted_leg(symbol, drawing.context.today) for symbol in symbols))


def future_against_fra(drawing):
    instruments = map(parse_symbol, drawing.menu.symbols)
    future = drawing.random.choice([each for each in instruments if isinstance(each, RateFuture)])
    return {future.symbol: -1, ImmFra(future).symbol: -1e6}


def forward(drawing):
    period = drawing.span(drawing.index_months())
    return {drawing.fra(period): notional(*period)}


def forward_spread(drawing):
    return less(forward(drawing), forward(drawing))


def fra_about_to_fix(drawing):
    """Half of them are hedged with the three-month FRA that fixes on the same day."""
    spot, calendar = drawing.spot()
    start = calendar.add_days(spot, drawing.random.randint(2, 3))
    own, hedge = (
        Period(start, Tenor(months).end(start, calendar))
        for months in (drawing.random.choice([1, 6, 6, 12, 12]), 3)
    )
    legs = {drawing.fra(own): notional(*own)}
    hedged = drawing.random.random() < 0.5
    return less(legs, {drawing.fra(hedge): notional(*hedge)}) if hedged else legs


def swap(drawing, years=None):
    menu, calendar = drawing.menu, drawing.spot()[1]
    years = years or drawing.random.randint(1, max((menu.months[1] - menu.months[0]) // 12, 1))
    span = drawing.span(12 * years)
    fixed, floating = (
        tuple(periods(span.start, Tenor(12 * years), months, calendar))
        for months in (12, drawing.random.choice([3, 3, 6]))
    )
    return {Swap(menu.currency, fixed, floating, 0.0, 1.0, menu.overnight): notional(*span)}


def swap_against_fras(drawing):
    ((deal, face),) = swap(drawing, years=1).items()
    fras = {drawing.fra(period, "end"): -face for period in deal.floating_periods}
    return {deal: face} | fras


def option(drawing):
    """Near the money, because a few paths cannot show what a rare payoff costs its seller."""
    quarters = drawing.quarters()
    if quarters and drawing.random.random() < 0.5:
        quarters = (drawing.random.choice(quarters),)
    cap = drawing.cap(quarters, away_bp=15)
    return cap and {cap: (-2e6 if cap.floor else 2e6) / len(quarters)}


def caplet_deep_in_the_money(drawing):
    """It is a forward in all but name, and has next to no vega on which to charge a spread."""
    menu = drawing.menu
    return {Cap(menu.currency, (drawing.span(3),), -0.1, 1.0, False, menu.overnight): 1e6}


def _part(cap, quarters, *, floor):
    return Cap(cap.currency, quarters, cap.strike, 1.0, floor, cap.overnight)


def cap_against_caplets(drawing):
    quarters = drawing.quarters()
    if not (cap := drawing.cap(quarters, drawing.random.choice([10, 10, 100]))):
        return None
    return less({cap: 1e6}, {_part(cap, (each,), floor=cap.floor): 1e6 for each in quarters})


def cap_against_two_shorter(drawing):
    quarters = drawing.quarters()
    if len(quarters) < 2 or not (cap := drawing.cap(quarters, away_bp=100)):
        return None
    cut = drawing.random.randrange(1, len(quarters))
    parts = quarters[:cut], quarters[cut:]
    return {cap: 1e6} | {_part(cap, part, floor=cap.floor): -1e6 for part in parts}


def cap_against_floor_and_fras(drawing):
    quarters = drawing.quarters()[-drawing.random.randint(1, 3) :]
    if not (cap := drawing.cap(quarters, away_bp=100)):
        return None
    options = {_part(cap, quarters, floor=False): 1e6, _part(cap, quarters, floor=True): -1e6}
    return options | {drawing.fra(period, "end"): -1e6 for period in quarters}


def _face(option):
    """At the money a swaption has half the risk of its swap."""
    return 2 * 12 * _NOTIONAL_YEARS / option.tenor_months


def swaption(drawing):
    option = drawing.swaption(away_bp=15)
    return option and {option: _face(option) * (-1 if option.receiver else 1)}


def straddle(drawing):
    option = drawing.swaption(away_bp=5)
    return option and {replace(option, receiver=each): _face(option) for each in (False, True)}


def straddle_spread(drawing):
    one, other = straddle(drawing), straddle(drawing)
    return one and other and less(one, other)


def swaption_against_swap(drawing):
    """Half of its swap leaves it with next to no delta."""
    option = drawing.swaption(away_bp=15)
    return option and {option: _face(option), option.swap: -_face(option) / 2}


def payer_against_receiver_and_swap(drawing):
    if not (option := drawing.swaption(away_bp=100)):
        return None
    payer, receiver = (replace(option, receiver=each) for each in (False, True))
    return {payer: _face(option), receiver: -_face(option), payer.swap: -_face(option)}


def bond(drawing):
    today, tenor = drawing.context.today, Tenor(6 * drawing.random.randint(4, 19))
    coupon_rate = drawing.random.choice([0.0, 0.02, 0.05])
    return {Bond.treasury(today, tenor, coupon_rate): -_NOTIONAL_YEARS / tenor.years}


def fx_swap(drawing):
    """An outright, or a swap from spot or from a later date."""
    today, spot = drawing.context.today, drawing.context.price("EURUSD")
    near_weeks, far_weeks = sorted(drawing.random.sample(range(1, 50), 2))
    near, far = (fx_value_date(today, Tenor(weeks=weeks)) for weeks in (near_weeks, far_weeks))
    start = drawing.random.choice([None, near, fx_spot_date(today)])
    if start is None:
        return {FxSwap.outright(far): 250_000}
    return spot and {FxSwap(start, far, 1.0, round(spot.mid, 2)): 250_000}
