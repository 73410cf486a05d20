"""The buckets of a curve's three ladders, and the trade that hedges each bucket."""

from collections.abc import Iterator
from datetime import date
from itertools import count, pairwise
from typing import NamedTuple

from rates.conventions import FUTURES, INDICES, future_on
from rates.curves import CurveName
from rates.dates.schedules import coupon_dates, spot_start
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Period
from rates.instruments import ParSwap, RateFuture, TreasuryYield
from rates.instruments.rolling import contract_at, place_of
from rates.pricing.bonds import Bond
from rates.pricing.swaps import Swap
from scanner.market.policies import full_policy
from scanner.settings import Settings
from scanner.valuation.deal_names import swap_over
from scanner.valuation.market_state import MarketState
from strategies.products import Product

LADDERS = "contract", "meeting", "tenor"

_TENOR_MONTHS = (
    3,
    6,
    9,
    12,
    18,
    *(12 * years for years in (2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50, 60)),
)
_MOST_MEETINGS = 17
_YEARLY_BUCKETS, _LATER_YEARS = 7, 5  # After the contracts or the meetings.


class Bucket(NamedTuple):
    """Holds the nights from the end of the previous bucket until `end`.

    `hedge` is None if no product that we trade covers those nights. `hedge_symbol` names the hedge
    as a book would.
    """

    name: str
    end: date
    hedge: Product | None = None
    hedge_symbol: str = ""


def buckets(
    ladder: str, name: CurveName, state: MarketState, last_day: date, settings: Settings
) -> list[Bucket]:
    """Return a ladder's buckets, as far as a day.

    A curve with no meetings goes by contract, one with no futures by tenor, and one with no swaps
    by contract again.
    """
    makers = {
        "meeting": _meetings(name, state, settings),
        "contract": _contracts(name, state),
        "tenor": _tenors(name, state),
    }
    for kind in (ladder, "contract", "tenor"):
        found = []
        for bucket in makers[kind]:
            found.append(bucket)
            if bucket.end >= last_day:
                return found
        if found:
            return [*found, Bucket("Later", last_day)]
    return [Bucket("All", last_day)]


def _has_swaps(name: CurveName) -> bool:
    return bool(name.rate_index) and not INDICES[name.rate_index or ""].secondary


def _contracts(name: CurveName, state: MarketState) -> Iterator[Bucket]:
    roots = [root for root, spec in FUTURES.items() if spec.index == name.rate_index]
    usual = future_on(name.currency, overnight=name.is_overnight)
    quoted = [each for each in state.listed if isinstance(each, RateFuture) and each.root in roots]
    if not quoted:
        return
    root = usual if any(each.root == usual for each in quoted) else quoted[0].root
    assert root
    last = max(place_of(each, state.day) or 0 for each in quoted if each.root == root)
    strip = [contract_at(root, place, state.day) for place in range(last + 2)]
    for future, following in pairwise(strip):
        if future.overnight or future is not strip[0]:
            yield Bucket(future.symbol, following.period.start, future, future.symbol)
        else:  # That contract has expired.
            yield Bucket("Stub", following.period.start)
    yield from _forward_swaps(name, strip[-1].period.start)


def _meetings(name: CurveName, state: MarketState, settings: Settings) -> Iterator[Bucket]:
    if not (name.is_overnight and _has_swaps(name)):
        return
    policy = full_policy(name, settings, state.time_ns)
    known = policy.meetings if policy.steps_from(state.day) else ()
    if not (ahead := [each for each in known if each.effective > state.day][:_MOST_MEETINGS]):
        return
    tonight = spot_start(name.currency, state.day, overnight=True)[1].following(state.day)
    first = Bucket(f"To {ahead[0].decision}", ahead[0].effective)
    if tonight < first.end:
        first = _swap_bucket(name, first.name, Period(tonight, first.end))
    yield first
    for meeting, following in pairwise(ahead):
        span = Period(meeting.effective, following.effective)
        yield _swap_bucket(name, str(meeting.decision), span)
    yield from _forward_swaps(name, ahead[-1].effective)


def _forward_swaps(name: CurveName, start: date) -> Iterator[Bucket]:
    if not _has_swaps(name):
        return
    _, calendar = spot_start(name.currency, start, overnight=name.is_overnight)
    for place in count():
        end = Tenor(12 if place < _YEARLY_BUCKETS else 12 * _LATER_YEARS).end(start, calendar)
        yield _swap_bucket(name, f"{start:%b%y}-{end:%b%y}", Period(start, end))
        start = end


def _swap_bucket(name: CurveName, label: str, span: Period) -> Bucket:
    symbol = f"{name.currency}.{'OIS' if name.is_overnight else 'SWAP'} {span.start}/{span.end}"
    hedge = swap_over(name.currency, span, overnight=name.is_overnight)
    return Bucket(label, span.end, hedge, symbol)


def _tenors(name: CurveName, state: MarketState) -> Iterator[Bucket]:
    for tenor in map(Tenor, _TENOR_MONTHS):
        if _has_swaps(name):
            quote = ParSwap(name.currency, tenor, name.is_overnight)
            swap = Swap.quoted(quote, state.day, 0.0)
            yield Bucket(str(tenor), swap.fixed_periods[-1].end, swap, quote.symbol)
        elif not name.rate_index:
            bond = _par_bond(name, state, tenor)
            yield Bucket(str(tenor), bond.maturity, bond, TreasuryYield(tenor, zero=False).symbol)


def _par_bond(name: CurveName, state: MarketState, tenor: Tenor) -> Bond:
    days = coupon_dates(state.day, tenor)
    if len(days) == 1:
        return Bond.zero(state.day, days[0])
    discounts = list(map(state.rates.curves(name).forward.discount, days))
    return Bond.treasury(state.day, tenor, 2 * (1 - discounts[-1]) / sum(discounts))
