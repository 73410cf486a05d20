"""Why a deal cannot be priced on a curve or an index, or only as a what-if."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date

from rates.curves import CurveName
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, Period, payment_calendar
from rates.instruments import OvernightFixing, TermFixing
from scanner.market.book import Fixing
from scanner.market.fits import forward_quotes
from scanner.market.tenor_basis import basis_quotes, has_tenor_basis
from scanner.valuation.market_state import MarketState

# A maturity is near a quoted maturity if the two differ by no more than either limit below.
_NEAR_RATIO = 1.5
_NEAR_DAYS = 366
_ROLL_DAYS = 6  # Holidays and month ends can make a period this much longer or shorter.


def months_in(period: Period) -> int:
    return round((period.end - period.start).days * 12 / 365.25)


def index_of(currency: Currency, period: Period, *, overnight: bool) -> Fixing:
    if overnight:
        return OvernightFixing(currency)
    days = (period.end - period.start).days
    tenor = Tenor(weeks=max(round(days / 7), 1)) if days < 25 else Tenor(months_in(period))
    return TermFixing(currency, tenor)


def curve_refusal(state: MarketState, name: CurveName, last_day: date) -> str:
    if not (fitted := state.rates.fitted(name)):
        return f"there is no {name} curve"
    if last_day.toordinal() > fitted.curve.grid.days[-1]:
        return f"the {name} curve ends on {fitted.curve.last_date}, and is not extrapolated"
    if not forward_quotes(fitted.inputs) and all(isinstance(q, Fixing) for q in fitted.inputs):
        return f"the {name} curve has only fixings, which no one deals at"
    return ""


def missing_basis(state: MarketState, index: Fixing | None) -> str:
    if not isinstance(index, TermFixing) or not has_tenor_basis(index):
        return ""
    if index in state.listed or basis_quotes(index, state.listed):
        return ""
    return f"it fixes on {index.symbol}, and no recent fixing or FRA gives that tenor's basis"


def index_refusal(state: MarketState, index: Fixing, periods: Iterable[Period]) -> str:
    """Return why periods cannot be priced on an index, or an empty string if they can.

    A period of another length than the index would be priced on one rate and fix on another.
    """
    if not isinstance(index, TermFixing):
        return ""
    for start, end in periods:
        if start > state.day:
            natural_end = index.tenor.end(start, payment_calendar(index.currency))
            apart = abs((end - natural_end).days)
            if apart and apart > min(_ROLL_DAYS, (end - start).days // 5):
                return f"its period from {start} to {end} is not that of {index.symbol}"
    return missing_basis(state, index)


def what_if(state: MarketState, name: CurveName, day: date) -> str:
    """Return why a deal on a curve is only a what-if, or "" if the curve has enough to go on."""
    fitted = state.rates.fitted(name)
    if fitted and not forward_quotes(fitted.inputs):
        return "WHAT-IF: with no FRA or swap quotes, they are dealt at futures less the model."
    return _thin_curve_caveat(state, name, day)


def _thin_curve_caveat(state: MarketState, name: CurveName, day: date) -> str:
    """Return a caveat if `day` is far from every node of the curve, or else an empty string.

    Far from any quote a rate only follows the neighbouring rates, so a hedge looks too good.
    """
    today = state.day.toordinal()
    wanted_days = day.toordinal() - today
    nodes = state.rates.curves(name).forward.grid.days
    after = bisect_left(nodes, day.toordinal(), 1)
    for node in nodes[max(after - 1, 1) : after + 1]:
        days = node - today
        shorter, longer = (days, wanted_days) if days < wanted_days else (wanted_days, days)
        if longer <= _NEAR_RATIO * shorter or longer <= shorter + _NEAR_DAYS:
            return ""
    return (
        f"WHAT-IF: a deal was priced far from any quote of the {name} curve. Its moves are "
        "interpolated, which flatters a hedge. Ingest more maturities."
    )
