"""The quote board, which holds each market's instruments, pricing and bid-ask widths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from feeds.simulator import contracts, monthly_prices, option_prices, prices, term_prices
from feeds.simulator.model import Floats, Integers
from feeds.simulator.path import PathState
from feeds.simulator.settings import Era, Market
from rates.conventions import FUTURES
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import (
    ArrearsSpread,
    CapVolatility,
    FxForward,
    FxSpot,
    ImmFra,
    Instrument,
    ParSwap,
    RateFuture,
    TreasuryYield,
)

NEVER_NS = np.iinfo(np.int64).max

# The width of forward points in pips, at tenors in years.
_POINTS_YEARS, _POINTS_WIDTH = (1 / 12, 0.25, 0.5, 1, 2, 10), (0.1, 0.2, 0.4, 1.0, 1.6, 12.0)


class Listing(NamedTuple):
    symbol: str
    grid: float  # Prices are multiples of this.
    width: int  # Ask less bid, in steps of the grid.
    depth: int  # The typical displayed size: contracts, or millions of notional over the counter.
    activity: float = 0.0005  # The share of the ticks that the model's steps do not force.
    stop_ns: int = NEVER_NS


class QuoteGroup(NamedTuple):
    """Lists and prices some neighbouring columns of the board.

    Only futures and FRAs change from day to day.
    """

    listings: Callable[[date], Sequence[Listing]]
    fair: Callable[[PathState], Floats]


@dataclass(frozen=True)
class Board:
    """Holds what is quoted, in arrays with a row for each day and a column for each listing."""

    sections: tuple[QuoteGroup, ...]
    symbols: tuple[str, ...]
    instrument: Integers
    grid: Floats
    width: Integers
    depth: Integers
    activity: Floats
    stop_ns: Integers

    def fair(self, state: PathState) -> Floats:
        return np.hstack([section.fair(state) for section in self.sections])


class BoardTerms(NamedTuple):
    """Holds the settings that decide which instruments are listed and how dealers price them."""

    era: Era
    quarterlies: int
    monthlies: int
    naive: bool
    usd_strikes: tuple[float, ...] = ()
    eur_strikes: tuple[float, ...] = ()


@lru_cache(maxsize=4)
def build_board(terms: BoardTerms, markets: tuple[Market, ...], days: tuple[date, ...]) -> Board:
    sections = [section for market in markets for section in _sections(market, terms, days[0])]
    rows = [[each for section in sections for each in section.listings(day)] for day in days]
    distinct: dict[Listing, int] = {}
    cells = np.array([[distinct.setdefault(each, len(distinct)) for each in row] for row in rows])
    symbols = tuple(dict.fromkeys(each.symbol for each in distinct if each.stop_ns))
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    table = [(numbers.get(each.symbol, -1), *each[1:]) for each in distinct]
    columns = (np.array(column)[cells] for column in zip(*table, strict=True))
    return Board(tuple(sections), symbols, *columns)


def dollar_root(era: Era) -> contracts.Root:
    return "ED" if era == "libor" else "SR3"


def _sections(market: Market, terms: BoardTerms, first: date) -> list[QuoteGroup]:
    era, count, monthlies, naive, usd_strikes, eur_strikes = terms
    overnight, fewer = era == "sofr", contracts.shorter(count)
    match market:
        case "usd_futures":
            return [_futures(dollar_root(era), count, first)]
        case "eur_futures":
            return [_futures("ER", count, first)]
        case "fras":
            return [_fras(root, count, first, naive) for root in (dollar_root(era), "ER")]
        case "fx_futures":
            return [_fx_futures("6E", count)]
        case "fx_points":
            return [_spot_and_points("EURUSD", count, Tenor(weeks=1), *map(Tenor, range(1, 6)))]
        case "swaps":
            swaps = [ParSwap(Currency.USD, t, overnight) for t in _tenors(term_prices.SWAP_YEARS)]
            rates = term_prices.ois_rates if overnight else term_prices.swap_rates
            return [_constant(swaps, 0.0025, 2, 500, partial(rates, naive=naive))]
        case "arrears":
            spreads = [ArrearsSpread(tenor) for tenor in _tenors(term_prices.ARREARS_YEARS)]
            fair = partial(term_prices.arrears_spreads, naive=naive)
            return [_constant(spreads, 0.1, 10, 500, fair)]
        case "caps":
            caps = [CapVolatility(Currency.USD, t, False) for t in _tenors(term_prices.CAP_YEARS)]
            volatilities = partial(term_prices.cap_volatilities, overnight=overnight)
            return [_constant(caps, 0.1, 40, 500, volatilities)]
        case "treasuries":
            yields = [
                TreasuryYield(tenor, zero)
                for zero, years in ((False, term_prices.PAR_YEARS), (True, term_prices.ZERO_YEARS))
                for tenor in (*map(Tenor, term_prices.BILL_MONTHS), *_tenors(years))
            ]
            fair = partial(term_prices.treasury_yields, naive=naive)
            return [_constant(yields, 0.001, 2, 250, fair)]
        case "fixings":
            return []
        case "sofr_months":
            return [_futures("SR1", monthlies, first.replace(day=1))]
        case "fed_funds":
            return [_futures("ZQ", monthlies, first.replace(day=1))]
        case "combinations":
            return [_combinations(dollar_root(era), count)]
        case "estr_futures":
            return [_futures("ESR", fewer, first)]
        case "sonia_futures":
            return [_futures("SO3", fewer, first)]
        case "eur_ois":
            return [_foreign_ois(Currency.EUR, naive), _fras("ESR", fewer, first, naive)]
        case "gbp_ois":
            return [_foreign_ois(Currency.GBP, naive), _fras("SO3", fewer, first, naive)]
        case "gbp_points":
            return [_spot_and_points("GBPUSD", fewer, Tenor(1), Tenor(3))]
        case "gbp_fx_futures":
            return [_fx_futures("6B", fewer)]
        case "usd_options":
            return [_options(dollar_root(era), count, usd_strikes)]
        case "eur_options":
            return [_options("ER", count, eur_strikes)]


def _tenors(years: Integers) -> list[Tenor]:
    return [Tenor(12 * count) for count in years.tolist()]


def _constant(
    instruments: Sequence[Instrument],
    grid: float,
    width: int,
    depth: int,
    fair: Callable[[PathState], Floats],
) -> QuoteGroup:
    listings = [Listing(instrument.symbol, grid, width, depth) for instrument in instruments]
    return QuoteGroup(lambda day: listings, fair)


def _stop_ns(future: RateFuture, first_day: date) -> int:
    """Return when a future stops being quoted, or 0 if the future is never quoted.

    A future whose period began before the first day would need fixings that nobody has.
    """
    return future.last_trade_ns if future.period.start >= first_day else 0


def _futures(root: contracts.Root, count: int, first_day: date) -> QuoteGroup:
    def listings(day: date) -> list[Listing]:
        return [
            Listing(each.symbol, each.tick_size(day), 1, 1500, 0.5, _stop_ns(each, first_day))
            for each in contracts.rate_futures(root, count, day)
        ]

    averaged = FUTURES[root].accrual == "averaged"
    fair = monthly_prices.averaged_prices if averaged else prices.futures_prices
    return QuoteGroup(listings, partial(fair, root=root, count=count))


def _combinations(root: contracts.Root, count: int) -> QuoteGroup:
    def listings(day: date) -> list[Listing]:
        return [
            Listing(each.symbol, each.tick_size(day), 1, 3000 if each.is_spread else 300, 0.1)
            for each in contracts.combinations(root, count, day)
        ]

    return QuoteGroup(listings, partial(prices.combination_prices, root=root, count=count))


def _options(root: contracts.Root, count: int, strikes: tuple[float, ...]) -> QuoteGroup:
    def listings(day: date) -> list[Listing]:
        return [
            Listing(each.symbol, each.tick_size(day), 1, 500, 0.01, each.last_trade_ns)
            for each in option_prices.listed_options(root, count, strikes, day)
        ]

    fair = partial(option_prices.option_prices, root=root, count=count, strikes=strikes)
    return QuoteGroup(listings, fair)


def _foreign_ois(currency: Currency, naive: bool) -> QuoteGroup:
    swaps = [ParSwap(currency, tenor, True) for tenor in term_prices.FOREIGN_OIS_TENORS]
    fair = partial(term_prices.foreign_ois_rates, currency=currency, naive=naive)
    return _constant(swaps, 0.0025, 2, 500, fair)


def _fras(root: contracts.Root, count: int, first_day: date, naive: bool) -> QuoteGroup:
    @lru_cache
    def listing(future: RateFuture) -> Listing:
        return Listing(ImmFra(future).symbol, 0.0025, 3, 1000, stop_ns=_stop_ns(future, first_day))

    return QuoteGroup(
        lambda day: [listing(future) for future in contracts.rate_futures(root, count, day)],
        partial(prices.fra_rates, root=root, count=count, naive=naive),
    )


def _fx_futures(root: str, count: int) -> QuoteGroup:
    def listings(day: date) -> list[Listing]:
        return [
            Listing(each.symbol, each.tick_size(day), 1, 100, 2 / rank**2, each.last_trade_ns)
            for rank, each in enumerate(contracts.fx_futures(root, count, day), start=1)
        ]

    return QuoteGroup(listings, partial(prices.fx_futures_prices, root=root, count=count))


def _spot_and_points(pair: str, count: int, *short_tenors: Tenor) -> QuoteGroup:
    tenors = (*short_tenors, *map(Tenor, range(6, 3 * count + 7, 3)))
    listings = [Listing(FxSpot(pair).symbol, 0.00001, 4, 10, activity=4)]
    for tenor in tenors:
        width = round(100 * np.interp(tenor.years, _POINTS_YEARS, _POINTS_WIDTH))
        listings.append(Listing(FxForward(tenor, True, pair).symbol, 0.01, width, 500, 0.1))
    return QuoteGroup(
        lambda day: listings, partial(prices.spot_and_points, pair=pair, tenors=tenors)
    )
