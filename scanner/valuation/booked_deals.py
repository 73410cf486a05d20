"""Turns a row of a desk's book into the products that it holds."""

import re
from bisect import bisect_right
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from feeds.position_row import PositionRow
from rates.conventions import CURRENCIES, INDICES, find_index
from rates.dates.schedules import coupon_dates, periods_between
from rates.dates.tenors import add_months
from rates.dates.value_dates import Currency, Period, fixing_calendar
from rates.errors import UnknownSymbolError, UsageError
from rates.instruments import Combination, FxSpot, ImmFra, TreasuryYield, parse_symbol
from rates.instruments.order_book import Listed
from rates.instruments.terms import PERCENT
from rates.pricing.bonds import Bond
from rates.pricing.caps import Cap
from rates.pricing.fras import Fra
from rates.pricing.swaps import ArrearsSwap
from rates.pricing.swaptions import Swaption
from scanner.valuation.deal_names import named_deal, swap_legs, swap_over
from scanner.valuation.market_state import MarketState
from scanner.valuation.pricers.combinations import CombinationPricer
from scanner.valuation.pricers.factory import product_of
from scanner.valuation.valuer import Valuer
from strategies.products import FxSwap, Product

_DATED = re.compile(r"([A-Z]{3})\.(OIS\.)?(OIS|SWAP|FRA|ARREARS|CAP|FLOOR|PAYER|RECEIVER)")
_TREASURY = "UST"
_EXERCISE_DAYS = 2  # Business days before a swaption's swap starts.


class BookedLeg(NamedTuple):
    """Holds so much of a product, at the price that its pricer counts in.

    `weight` is that of its price in its row's.
    """

    product: Product
    quantity: float
    price: float
    weight: float = 1.0


def booked_legs(row: PositionRow, valuer: Valuer, state: MarketState) -> list[BookedLeg]:
    """Return what a row holds: one product, or the futures of a spread, fly, pack or bundle.

    Raises:
        UsageError: The row names no product, or lacks or contradicts one of its terms.
    """
    if row.problem:
        raise UsageError(row.problem)
    item, price = _item(row, valuer, state), row.price
    if isinstance(item, Listed):
        if not (unit := item.terms.unit).low <= price <= unit.high:
            raise UsageError(f"its price of {price:g} is not in {unit.name}")
        if row.quantity % 1:
            raise UsageError(f"its quantity of {row.quantity:g} is no whole number of contracts")
    elif isinstance(item, Bond):
        price += accrued_percent(item, _needed(row, "trade_date"))
    elif not isinstance(item, FxSwap | ArrearsSwap) and not PERCENT.low <= price <= PERCENT.high:
        raise UsageError(f"its price of {price:g} is not in percent")
    if not isinstance(item, Combination):
        return [BookedLeg(item, row.quantity, price)]
    pricer = valuer.pricer(item)
    assert isinstance(pricer, CombinationPricer)
    if not all(leg in state.listed for leg in item.legs) and (why := pricer.refusal(state)):
        raise UsageError(f"{why}. Give each leg a row")
    prices = pricer.leg_prices(state, price)
    return [
        BookedLeg(leg, ratio * row.quantity, prices[leg], item.weights[leg])
        for leg, ratio in item.ratios.items()
    ]


def has_ended(product: Product, valuer: Valuer, state: MarketState) -> bool:
    """Return whether a product has made its last payment, or is a contract that has expired."""
    return valuer.pricer(product).has_ended(state)


def why_unpriced(product: Product, valuer: Valuer, state: MarketState) -> str:
    """Return why a held product has no value in a market, or an empty string if it has one."""
    pricer = valuer.pricer(product)
    if not valuer.exchange_rate(state, pricer.currency) > 0:
        own, other = pricer.currency, valuer.settings.currency
        return f"no exchange rate gives {own} in {other}. Ingest one, or use --currency {own}"
    return pricer.why_unmarked(state)


def _item(row: PositionRow, valuer: Valuer, state: MarketState) -> Product | Combination:
    if row.symbol == _TREASURY:
        return _treasury(row, _needed(row, "end"))
    if (match := _DATED.fullmatch(row.symbol)) and match[1] in CURRENCIES:
        span = Period(_needed(row, "start"), _needed(row, "end"))
        return _dated(row, Currency(match[1]), match[3], span, on_ois=bool(match[2]))
    today = row.trade_date or state.day
    if deal := named_deal(row.symbol, today, state.time_ns, valuer.settings):
        if "-" not in row.symbol:  # With no date in its name, it counts from the trade.
            _needed(row, "trade_date")
        return deal
    try:
        instrument = parse_symbol(row.symbol)
    except UnknownSymbolError:
        raise UsageError("its symbol is not one that docs/guides/desk.md lists") from None
    if isinstance(instrument, Listed):
        return instrument
    if isinstance(instrument, FxSpot) and row.end:
        if not row.start:
            return FxSwap.outright(row.end, instrument.pair)
        return FxSwap(row.start, row.end, 1.0, _needed(row, "near_price"), instrument.pair)
    if row.start and row.end and (match := _DATED.match(row.symbol)):  # Dates beat a tenor.
        return _dated(row, Currency(match[1]), match[3], Period(row.start, row.end), on_ois=False)
    if not isinstance(instrument, ImmFra):
        today = _needed(row, "trade_date")
    if isinstance(instrument, TreasuryYield) and not (instrument.zero or instrument.is_bill):
        _needed(row, "coupon")
        return _treasury(row, row.end or coupon_dates(today, instrument.tenor)[-1])
    return product_of(instrument, state, today)


def _dated(
    row: PositionRow, currency: Currency, kind: str, span: Period, *, on_ois: bool
) -> Product:
    term = find_index(currency, overnight=False)
    is_option = kind in ("CAP", "FLOOR", "PAYER", "RECEIVER")
    overnight = on_ois or kind == "OIS"
    overnight |= is_option and (not term or INDICES[term].last_fixing < span.start)

    def periods(months: int) -> tuple[Period, ...]:
        return periods_between(currency, span, months, overnight=overnight)

    def swaption() -> Swaption:
        calendar = fixing_calendar(currency, overnight=overnight)
        expiry = row.expiry or calendar.add_days(span.start, -_EXERCISE_DAYS)
        legs = swap_legs(currency, span, overnight=overnight)
        return Swaption(currency, expiry, *legs, strike, 1.0, kind == "RECEIVER", overnight)

    strike = _needed(row, "strike") / 100 if is_option else 0.0
    makers: dict[str, Callable[[], Product]] = {
        **dict.fromkeys(("OIS", "SWAP"), lambda: swap_over(currency, span, overnight=overnight)),
        **dict.fromkeys(("PAYER", "RECEIVER"), swaption),
        **dict.fromkeys(
            ("CAP", "FLOOR"),
            lambda: Cap(currency, periods(3), strike, 1.0, kind == "FLOOR", overnight),
        ),
        "FRA": lambda: Fra(currency, span, 0.0),
        "ARREARS": lambda: ArrearsSwap(periods(12), 0.0, currency=currency),
    }
    return makers[kind]()


def _treasury(row: PositionRow, maturity: date) -> Bond:
    """Return a Treasury from its last coupon date before the trade. With no coupon it is a zero."""
    traded = _needed(row, "trade_date")
    if maturity <= traded:
        raise UsageError("it had matured by its trade_date")
    if not row.coupon:
        return Bond.zero(traded, maturity)
    is_month_end = maturity.month != date.fromordinal(maturity.toordinal() + 1).month
    days = [maturity]
    while days[-1] > traded:
        first = add_months(maturity.replace(day=1), -6 * len(days))
        last = date.fromordinal(add_months(first, 1).toordinal() - 1)
        days.append(last if is_month_end else last.replace(day=min(maturity.day, last.day)))
    issue, *paid = reversed(days)
    return Bond(issue, tuple(paid), (row.coupon / 200,) * len(paid))


def accrued_percent(bond: Bond, day: date) -> float:
    """Return what a clean price lacks of the one that is paid."""
    days = bond.issue, *bond.payment_dates
    if (at := bisect_right(days, day)) == len(days):
        return 0.0
    return 100 * bond.coupons[at - 1] * (day - days[at - 1]) / (days[at] - days[at - 1])


def _needed(row: PositionRow, name: str) -> Any:
    if (value := getattr(row, name)) is None:
        raise UsageError(f"it needs a value in the column {name}")
    return value
