"""Observed adjustments, against markets that QuantLib makes from a known curve and volatility."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from rates.calibration.fits import Observation
from rates.dates.instants import HOUR_NS, midnight_ns
from rates.instruments import RateFuture, parse_symbol
from scanner.model_study.closes import DayClose
from scanner.model_study.packs import PACKS, observe_packs, sample_future
from tests.rates.quantlib_bridge import from_ql, ql_libor, to_ql

DAY = date(2019, 5, 7)
SIGMA = 0.012
TENORS = ("6M", "1Y", "18M", "2Y", "3Y", "4Y", "5Y", "6Y", "7Y", "10Y")


def steep_curve(day, shift=0.0):
    days = np.arange(0, 4200, 7)
    years = days / 365
    # Forwards go from 2% to 7%, and start level, as those of a natural spline do.
    logs = -(0.07 + shift) * years + 0.05 * 6 * np.tanh(years / 6)
    dates = [to_ql(day) + int(each) for each in days]
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve(dates, np.exp(logs).tolist(), ql.Actual365Fixed())
    )


def ois_quotes(currency, index, spot_days):
    swaps = {each: ql.MakeOIS(ql.Period(each), index, settlementDays=spot_days) for each in TENORS}
    return {f"{currency}.OIS.{tenor}": 100 * swap.fairRate() for tenor, swap in swaps.items()}


def libor_quotes(curve, discounting):
    index = ql_libor("3M", curve)
    quotes = {"USD.LIBOR.3M": 100 * index.fixing(to_ql(DAY), True)}
    for tenor in TENORS[1:]:
        swap = ql.MakeVanillaSwap(
            ql.Period(tenor),
            index,
            0.01,
            ql.Period(0, ql.Days),
            fixedLegTenor=ql.Period("6M"),
            fixedLegDayCount=ql.Thirty360(ql.Thirty360.BondBasis),
            discountingTermStructure=discounting,
        )
        quotes[f"USD.SWAP.{tenor}"] = 100 * swap.fairRate()
    return quotes


def imm_dates(day):
    days = [ql.IMM.nextDate(to_ql(day) + 2)]
    while len(days) < 21:
        days.append(ql.IMM.nextDate(days[-1]))
    return days


def close_of(quotes, day=DAY):
    time_ns = midnight_ns(day) + 20 * HOUR_NS
    seen = {parse_symbol(key): Observation(mid, time_ns, mid, mid) for key, mid in quotes.items()}
    return DayClose(day, time_ns, seen)


def market(root, *, dual=False):
    """Quotes whose futures carry Ho-Lee convexity, and each pack's adjustment in bp."""
    ql.Settings.instance().evaluationDate = to_ql(DAY)
    curve = steep_curve(DAY)
    discounting = steep_curve(DAY, -0.03) if dual else curve
    quotes = {
        "ED": lambda: libor_quotes(curve, discounting),
        "SR3": lambda: ois_quotes("USD", ql.Sofr(curve), 2),
        "ESR": lambda: ois_quotes("EUR", ql.Estr(curve), 2),
        "SO3": lambda: ois_quotes("GBP", ql.Sonia(curve), 0),
    }[root]()
    if dual:
        quotes |= ois_quotes("USD", ql.Sofr(discounting), 2)
    days = imm_dates(DAY)
    years = np.array([(each - to_ql(DAY) - 20 / 24) / 365 for each in days])
    accruals = np.diff([each.serialNumber() for each in days]) / (365 if root == "SO3" else 360)
    factors = np.array([curve.discount(each) for each in days])
    forwards = (factors[:-1] / factors[1:] - 1) / accruals
    rates = []
    for day, t1, t2, forward, accrual in zip(
        days, years, years[1:], forwards, accruals, strict=False
    ):
        exponent = SIGMA**2 * (t2 - t1) * t1 * (t2 - t1 / 2)
        exponent += SIGMA**2 * (t2 - t1) ** 3 / 3 * (root != "ED")
        rates.append(((1 + accrual * forward) * np.exp(exponent) - 1) / accrual)
        quotes[RateFuture(root, day.year(), day.month()).symbol] = 100 - 100 * rates[-1]
    weights = (accruals * [discounting.discount(each) for each in days[1:]]).reshape(5, 4)
    swaps = np.average(forwards.reshape(5, 4), axis=1, weights=weights)
    return quotes, 1e4 * (np.reshape(rates, (5, 4)).mean(axis=1) - swaps)


@pytest.mark.parametrize(
    ("root", "dual"), [("ED", False), ("ED", True), ("SR3", False), ("ESR", False), ("SO3", False)]
)
def test_a_pack_is_its_futures_less_the_forward_swap_and_implies_their_sigma(root, dual):
    quotes, expected_bp = market(root, dual=dual)
    frame = observe_packs(sample_future(root), [close_of(quotes)]).frame
    assert tuple(frame["pack"]) == PACKS
    # The spline only approximates the curve, and least well at its short end.
    assert frame["observed_bp"].tolist() == pytest.approx(expected_bp, abs=0.15)
    assert frame["observed_bp"][2:].tolist() == pytest.approx(expected_bp[2:], abs=0.03)
    assert frame["implied_sigma"][2:].tolist() == pytest.approx([SIGMA] * 3, rel=0.005)
    # Yearly OIS cannot place the meetings' steps within the whites.
    assert frame["sparse"].tolist() == [sample_future(root).overnight, False, False, False, False]


def test_no_sigma_explains_futures_below_the_swaps():
    quotes, _ = market("ED")
    quotes = {key: mid + 0.1 * key.startswith("ED") for key, mid in quotes.items()}
    frame = observe_packs(sample_future("ED"), [close_of(quotes)]).frame
    assert frame["implied_sigma"].isna().tolist() == [True, True, True, False, False]


@pytest.mark.parametrize("day", ["2019-06-14", "2019-06-17", "2019-06-20", "2019-12-16"])
def test_the_whites_start_on_the_first_imm_date_more_than_two_days_away(day):
    day = date.fromisoformat(day)
    packs = observe_packs(sample_future("SR3"), [close_of(market("SR3")[0], day)])
    first_days = (from_ql(imm_dates(day)[0]) - day).days
    assert packs.contracts[0][0].t1 == pytest.approx((first_days - 20 / 24) / 365)


def without(quotes, *symbols):
    return close_of({key: mid for key, mid in quotes.items() if key not in symbols})


def test_a_pack_needs_all_four_futures_and_a_curve_to_its_end():
    close = without(market("ED")[0], "EDZ2020", "USD.SWAP.6Y", "USD.SWAP.7Y", "USD.SWAP.10Y")
    frame = observe_packs(sample_future("ED"), [close]).frame
    assert frame["pack"].tolist() == ["whites", "greens", "blues"]


def test_a_day_without_a_usual_quote_has_no_figure_until_that_is_usual():
    quotes, _ = market("ED")
    closes = [close_of(quotes)] * 10 + [without(quotes, "USD.SWAP.4Y")] * 7
    packs = observe_packs(sample_future("ED"), closes)
    assert packs.frame["close"].unique().tolist() == [*range(10), 15, 16]
    assert packs.skipped == {"USD.SWAP.4Y was missing": 5}


def test_packs_under_a_wide_gap_between_swaps_are_sparse():
    close = without(market("ED")[0], "USD.SWAP.1Y", "USD.SWAP.18M")
    frame = observe_packs(sample_future("ED"), [close]).frame
    assert frame["sparse"].tolist() == [True, True, False, False, False]
