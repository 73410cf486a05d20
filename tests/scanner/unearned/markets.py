"""Made-up markets: true prices, honest quotes around them, and then the flaws of a real feed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from zlib import crc32

import numpy as np

from rates.dates.instants import trade_date
from rates.dates.value_dates import Currency
from rates.instruments import (
    CapVolatility,
    Combination,
    FxForward,
    FxFuture,
    FxSpot,
    OvernightFixing,
    RateFuture,
    SwaptionVolatility,
    TermFixing,
    parse_symbol,
)
from rates.ticks import TickBatch
from tests.replays import Ticks
from tests.scanner.unearned.todays_prices import Outlook, SteppedRates, TodaysEconomy
from tests.scanner.unearned.true_prices import BP, Economy, Rates

_SPOT_MOVE_PER_BP = 1e-4  # The euro moves by about a pip where rates move by a basis point.


def flat_volatility_bp(years):
    return np.full_like(years, 100.0)


class Path(NamedTuple):
    """`allowance` is the most that a strategy can honestly earn, in the run's currency."""

    ticks: Ticks
    allowance: float


@dataclass(frozen=True)
class Market:
    """Every symbol is quoted at every step, until a flaw says otherwise.

    Attributes:
        moves_bp: The size of the move into each step. Its direction is a coin's toss.
        sigma_bp: Volatility by years from the first day. With no `moves_bp` it makes the moves.
        basis_bp: Each index's spread over the three-month curve, by its months.
        lean: How far a mid may be from the true price, as a share of the half spread.
        closes: Whether prices come with no spread.
        shown_lots: The size on each side, in contracts or millions.
    """

    symbols: tuple[str, ...]
    times_ns: tuple[int, ...]
    moves_bp: tuple[float, ...] = ()
    sigma_bp: Callable = flat_volatility_bp
    basis_bp: Mapping[int, float] = field(default_factory=dict)
    lean: float = 0.0
    closes: bool = False
    shown_lots: float = np.nan
    flaws: tuple[Callable, ...] = ()

    def path(self, seed, mirror=1):
        """A `mirror` of −1 reverses every true move, and leaves the noise and flaws as they are."""
        random = self._random(seed)
        economy = self.economy(random, mirror)
        instruments = [parse_symbol(symbol) for symbol in self.symbols]
        steps = range(len(self.times_ns))
        true = np.array([[economy.price(each, step) for each in instruments] for step in steps])
        tape = Tape(self, instruments, true, random)
        for flaw in self.flaws:
            flaw(tape, random)
        return Path(tape.ticks(), tape.allowance)

    def truth(self, seed):
        """The economy behind a path."""
        return self.economy(self._random(seed))

    def _random(self, seed):
        return np.random.default_rng([crc32(" ".join(self.symbols).encode()), seed])

    def economy(self, random, mirror=1):
        days = [trade_date(time_ns) for time_ns in self.times_ns]
        if self.moves_bp:
            sizes = np.array(self.moves_bp) * BP
            draws = random.choice([-1.0, 1.0], (3, len(days)))
        else:
            years = np.array([(day - days[0]).days / 365 for day in days])
            passed = np.diff(years, prepend=0)
            sizes = self.sigma_bp(years - passed / 2) * BP * np.sqrt(passed)
            draws = random.standard_normal((3, len(days)))
        *shocks, euro = mirror * sizes * draws
        rates = {
            currency: Rates(currency, days, own, sizes**2, self.sigma_bp, self.basis_bp)
            for currency, own in zip((Currency.USD, Currency.EUR), shocks, strict=True)
        }
        return Economy(rates, 1.1 * np.cumprod(1 + euro / BP * _SPOT_MOVE_PER_BP))


@dataclass(frozen=True)
class TodaysMarket(Market):
    """A market whose overnight rates step on meetings. It needs `moves_bp`.

    Attributes:
        fx_turns: By the first value date after a turn, its jump in FX forwards as a share of them.
    """

    outlooks: Mapping[Currency, Outlook] = field(default_factory=dict)
    fx_turns: Mapping[date, float] = field(default_factory=dict)

    def economy(self, random, mirror=1):
        days, sizes = [trade_date(time_ns) for time_ns in self.times_ns], np.array(self.moves_bp)
        spot, *tosses = mirror * random.choice([-1.0, 1.0], (len(self.outlooks) + 1, len(days)))
        rates = {
            currency: SteppedRates(outlook, days, sizes * BP, signs)
            for (currency, outlook), signs in zip(self.outlooks.items(), tosses, strict=True)
        }
        return TodaysEconomy(rates, np.cumprod(1 + spot * sizes * _SPOT_MOVE_PER_BP), self.fx_turns)


class Tape:
    """Quotes by step and symbol, for the flaws to change. Each starts around its true price."""

    def __init__(self, market, instruments, true, random):
        self.market, self.instruments, self.true = market, instruments, true
        half = np.array([0.0 if market.closes else _half_spread(each) for each in instruments])
        mid = true + market.lean * half * random.choice([-1.0, 1.0], true.shape)
        self.bid, self.ask = mid - half, mid + half
        for column, each in enumerate(instruments):
            if isinstance(each, RateFuture | Combination | FxFuture):
                tick, prices = 2 * _half_spread(each), true[:, column]
                whole = np.round if market.closes else np.floor
                self.bid[:, column] = whole(prices / tick) * tick
                self.ask[:, column] = self.bid[:, column] + (0.0 if market.closes else tick)
        self.bid_size, self.ask_size = np.full((2, *true.shape), float(market.shown_lots))
        self.time_ns = np.repeat(np.array(market.times_ns)[:, None], len(instruments), axis=1)
        self.sent = np.ones(true.shape, bool)
        self.resent = []  # Each is a time, and the step and column whose quote is sent again.
        self.allowance = 0.0

    def columns(self, symbols):
        return [self.market.symbols.index(symbol) for symbol in symbols]

    def ticks(self):
        steps, columns = np.nonzero(self.sent)
        rows = np.column_stack([self.time_ns[steps, columns], steps, columns]).tolist()
        times_ns, steps, columns = np.array(sorted(rows + self.resent)).T
        sides = (self.bid, self.ask, self.bid_size, self.ask_size)
        values = (side[steps, columns].round(8) for side in sides)
        batch = TickBatch(times_ns.copy(), columns.astype(np.int32), *values)
        return Ticks(list(self.market.symbols), batch)


def _half_spread(instrument):
    match instrument:
        case TermFixing() | OvernightFixing():
            return 0.0
        case Combination():
            return 0.25 if instrument.is_spread else 0.00125
        case FxFuture():
            return instrument.spec.tick / 2
        case CapVolatility() | SwaptionVolatility():
            return 0.25
        case FxSpot():
            return 0.000025
        case FxForward():
            return 0.1
    return 0.0025


def gaps(symbol, steps):
    """At these steps a quote is by turns missing, crossed, a bid alone and an offer alone."""

    def flaw(tape, random):
        (column,) = tape.columns([symbol])
        for turn, step in enumerate(steps, start=random.integers(4)):
            at = step, column
            if turn % 4 == 0:
                tape.sent[at] = False
            elif turn % 4 == 1:
                tape.bid[at], tape.ask[at] = tape.ask[at] + 0.02, tape.bid[at] - 0.02
            else:
                (tape.ask if turn % 4 == 2 else tape.bid)[at] = np.nan

    return flaw


def once_a_day(symbol):
    """A fixing comes with the day's first quotes, and then stands while the market moves."""

    def flaw(tape, random):
        days = [trade_date(time_ns).toordinal() for time_ns in tape.market.times_ns]
        tape.sent[np.diff(days, prepend=0) == 0, tape.columns([symbol])[0]] = False

    return flaw


def only_at(symbols, steps):
    """These symbols are quoted at no other steps."""

    def flaw(tape, random):
        others = np.delete(np.arange(len(tape.sent)), steps)
        tape.sent[np.ix_(others, tape.columns(symbols))] = False

    return flaw


def until_expiry(tape, random):
    for column, each in enumerate(tape.instruments):
        if isinstance(each, RateFuture | Combination | FxFuture):
            tape.sent[tape.time_ns[:, column] > each.last_trade_ns, column] = False


def late(symbols, lags_ms, *, resending=False):
    """These symbols trail the rest by each lag in turn, and may repeat old prices meanwhile."""

    def flaw(tape, random):
        lags_ns = np.resize(random.permutation(lags_ms), len(tape.true)) * 10**6
        for step, lag_ns in list(enumerate(lags_ns.tolist()))[1:]:
            for column in tape.columns(symbols):
                due_ns = int(tape.time_ns[step, column])
                tape.time_ns[step, column] += lag_ns
                if resending and tape.sent[step - 1, column]:
                    tape.resent += [[due_ns + lag_ns // n, step - 1, column] for n in (10, 2)]

    return flaw


def taken_early(symbols):
    """Only every second step is sent, and these symbols carry the price of the step before it."""

    def flaw(tape, random):
        tape.sent[::2] = False
        for side in (tape.bid, tape.ask):
            side[1::2, tape.columns(symbols)] = side[::2, tape.columns(symbols)]

    return flaw


def spikes(symbols, steps, least_bp):
    """At each of these steps the next of the symbols prints far from the market, once."""

    def flaw(tape, random):
        for step, column in zip(steps, np.resize(tape.columns(symbols), len(steps)), strict=True):
            in_bp = getattr(tape.instruments[column], "is_spread", False)
            error = random.choice([-1, 1]) * random.uniform(1, 1.3) * least_bp
            error /= 1 if in_bp else 100
            tape.bid[step, column] += error
            tape.ask[step, column] += error

    return flaw


def mispriced(symbols, steps, shift):
    """At these steps both sides are off by so much, and can be dealt. It is in no allowance."""

    def flaw(tape, random):
        for side in (tape.bid, tape.ask):
            side[np.ix_(steps, tape.columns(symbols))] += shift

    return flaw


def wrong_scale(symbol, step, factor):
    def flaw(tape, random):
        for side in (tape.bid, tape.ask):
            side[step, tape.columns([symbol])] *= factor

    return flaw


def prices_after_expiry(symbol):
    """The contract goes on printing, 20 bp from where it settled."""

    def flaw(tape, random):
        (column,) = tape.columns([symbol])
        over = tape.time_ns[:, column] > tape.instruments[column].last_trade_ns
        for side in (tape.bid, tape.ask):
            side[over, column] = side[np.argmax(over), column] + 0.2

    return flaw


def odd_lot(symbol, steps, *, lots=5, through_bp=4):
    """A few contracts are shown through the true price, while the other side's size flickers.

    They are a real gift, so what they are worth goes into the allowance.
    """

    def flaw(tape, random):
        (column,) = tape.columns([symbol])
        at, offered = (list(steps), column), random.random() < 0.5
        shift = through_bp / 100 * (-1 if offered else 1)
        tape.bid[at] = tape.bid[steps[0], column] + shift
        tape.ask[at] = tape.ask[steps[0], column] + shift
        thin, other = (tape.ask_size, tape.bid_size)[:: 1 if offered else -1]
        thin[at], other[at] = lots, random.permutation(len(steps)) * 10 + 200
        gift = tape.true[at] - tape.ask[at] if offered else tape.bid[at] - tape.true[at]
        tape.allowance += lots * gift.max() * RateFuture.point_value

    return flaw
